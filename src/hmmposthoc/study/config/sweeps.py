"""Expand a scenario with lists of values into one scenario for each combination."""

import itertools
import re
from typing import Any, NamedTuple

from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.support.settings import unknown_key

SWEEPABLE = [key for key in Scenario.model_fields if key not in ("name", "description", "batch_size")]


class Sweep(NamedTuple):
    name: str
    description: str
    points: dict[str, dict[str, str]]  # scenario → swept key → the label of its value


def _label(value: Any) -> str:
    if isinstance(value, list):
        return "[" + ", ".join(map(_label, value)) + "]"
    if isinstance(value, dict):
        return ", ".join(f"{key} {_label(item)}" for key, item in value.items())
    return (
        f"{value:.12g}" if isinstance(value, float) else str(value).lower() if isinstance(value, bool) else str(value)
    )


def _slug(label: str) -> str:
    signed = re.sub(r"(?<![\w.])[-−](?=\.?\d)", "minus", label)
    return re.sub(r"[^A-Za-z0-9._]+", "-", signed).strip("-")


def labelled_values(key: Any, values: Any) -> list[tuple[str, Any]]:
    """A list of values labels itself; a mapping gives each value a label."""
    if key not in SWEEPABLE:
        raise ValueError(unknown_key(key, SWEEPABLE))
    if not isinstance(values, list | dict) or not values:
        raise ValueError(f"{key} needs a list of values, or a mapping from labels to values; got {values!r}")
    if isinstance(values, dict):
        return [(_label(label), value) for label, value in values.items()]
    return [(_label(value), value) for value in values]


def combinations(name: str, sweep: Any) -> list[tuple[str, dict[str, str], dict[str, Any]]]:
    """The name, the labels and the values of each combination."""
    if not isinstance(sweep, dict) or not sweep:
        raise ValueError("must map keys to lists of values, such as {determinant: [0, 0.1]}")
    found = []
    for choice in itertools.product(*(labelled_values(key, values) for key, values in sweep.items())):
        labels = {key: label for key, (label, _) in zip(sweep, choice, strict=True)}
        values = {key: value for key, (_, value) in zip(sweep, choice, strict=True)}
        found.append(("_".join([name, *(f"{key}-{_slug(label)}" for key, label in labels.items())]), labels, values))
    return found
