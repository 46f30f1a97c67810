"""The swept keys as columns of a table, and the methods whose parameters they set."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

Swept = dict[str, dict[str, str]]  # scenario → swept key → the label of its value
PARAMETER = r"(\b{}=)(?:\[[^]]*\]|[^,)]*)"


def as_number(label: str) -> Any:
    """The label itself if it is none."""
    for kind in (int, float):
        with suppress(ValueError):
            if "_" not in label and np.isfinite(float(label)):
                return kind(label)
    return label


def as_cell(label: str) -> Any:
    """As it was typed, but a negative number that stayed text would get a spreadsheet's apostrophe."""
    return as_number(label) if label.startswith("-") else label


def with_factors(table: pd.DataFrame, swept: Swept, convert: Callable[[str], Any] = as_cell) -> pd.DataFrame:
    """With a column for each swept key, at the end. Three keys would take another column's name."""
    values = {name: {key: convert(label) for key, label in labels.items()} for name, labels in swept.items()}
    factors = pd.DataFrame.from_dict(values, "index", object)
    factors = factors.rename(columns=lambda key: f"sweep.{key}" if key in ("side", "runs", "reference") else key)
    return table.join(factors, on="scenario") if swept else table


def _common_name(method: str, keys: list[str]) -> str:
    for key in keys:
        if key == "delta":
            method = re.sub(r"^(boot\d)\(.*", r"\1(δ=…)", method)
        elif "." in key and not key.startswith("generator_args."):
            method = re.sub(PARAMETER.format(key.rpartition(".")[2]), r"\1…", method)
    return method


def common_names(summary: pd.DataFrame, column: str, keys: list[str]) -> dict[str, str]:
    """For each `bound` or `policy` of one sweep, the name that it keeps while its parameter is swept."""
    scenarios = summary.groupby(column, sort=False)["scenario"].nunique()
    # A method that only shares the parameter's name has one value at every point, and keeps it.
    is_swept = scenarios < summary["scenario"].nunique()
    names = pd.Series(
        {method: _common_name(method, keys) if is_swept[method] else method for method in scenarios.index}
    )
    # Two methods of one scenario never become one.
    methods = summary[["scenario", column]].drop_duplicates()
    methods["common"] = methods[column].map(names)
    clashing = methods.loc[methods.duplicated(["scenario", "common"], keep=False), "common"]
    return {method: method if name in set(clashing) else name for method, name in names.items()}


def with_one_delta(table: pd.DataFrame) -> pd.DataFrame:
    """Where δ = 0.5 is there, it stands for the others, which lie close to it."""
    middle = table["bound"].str.replace(r"^(boot\d)\(.*", r"\1(0.5)", regex=True)
    return table[(table["bound"] == middle) | ~middle.isin(table["bound"])]


def entry_names(manifest: dict[str, Any]) -> dict[str, str]:
    """Each scenario's entry of the config: its sweep's name, or its own."""
    own = {settings["name"]: settings["name"] for settings in manifest["scenarios"]}
    return own | {point: sweep["name"] for sweep in manifest["sweeps"] for point in sweep["points"]}
