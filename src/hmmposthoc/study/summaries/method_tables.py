"""What a study of methods needs beside its rates: swept keys as columns, contrasts, timings and failures."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from hmmposthoc.study.config.scenario import Scenario, measure_name
from hmmposthoc.study.summaries.measures import mean_and_error, sides_of
from hmmposthoc.study.summaries.scores import scores
from hmmposthoc.support.user_code import is_reference

# ----------------------------------------------------------------------------------------------------------------------
# The swept keys as columns of a table, and the methods whose parameters they set.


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


# ----------------------------------------------------------------------------------------------------------------------
# What a study of methods needs beside its rates: contrasts on the same runs, failures and times.


CONTRAST_COLUMNS = [
    *("scenario", "policy", "bound", "reference", "side", "measure", "runs"),
    *("value", "reference_value", "difference", "difference_mcse"),
]
FAILURE_COLUMNS = ["scenario", "run", "bound", "policy", "stage", "message"]
TIMING_COLUMNS = ["scenario", "bound", "runs", "seconds", "seconds_mcse", "seconds_median"]


def _contrasted(rows: pd.DataFrame, side: str, measures: list[str]) -> pd.DataFrame:
    """Each run's values, under the names that their means have in the summary."""
    scored = scores(rows, side)
    columns = {"violation_rate": scored["violation"], "delta_mean": scored["delta"]}
    if side == "upper":
        columns["power"] = scored["power"]
        columns |= {f"{name}_mean": rows[name] for name in measures}
    return pd.DataFrame(columns)


def _paired(own: pd.DataFrame, other: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    for measure in own:
        pairs = pd.concat([own[measure], other[measure]], axis=1, join="inner").dropna()
        first, second = pairs.to_numpy(float).T
        yield measure, len(pairs), mean_and_error(first)[0], mean_and_error(second)[0], *mean_and_error(first - second)


def contrast_rows(scenario: Scenario, runs: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    """Each bound less the reference, on the runs in which the measure is defined for both."""
    bounds = {bound.name: bound for bound in scenario.all_bounds}
    reference = scenario.reference_bound
    sides = {name: sides_of(bound, runs) for name, bound in bounds.items()}
    measures = list(map(measure_name, scenario.measures))
    indexed = runs.set_index(["policy", "bound", "run"])
    by_method = {
        (*method, side): values.droplevel(["policy", "bound"])
        for side in ("upper", "lower")
        for method, values in _contrasted(indexed, side, measures).groupby(["policy", "bound"])
    }
    for policy, name in ((policy, name) for policy in scenario.policies for name in bounds if name != reference):
        if reference and (policy, name, "upper") in by_method and (policy, reference, "upper") in by_method:
            for side in (side for side in sides[name] if side in sides[reference]):
                for values in _paired(by_method[policy, name, side], by_method[policy, reference, side]):
                    yield scenario.name, policy, name, reference, side, *values


def timing_rows(attempts: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    for keys, seconds in attempts[attempts["message"] == ""].groupby(["scenario", "bound"], sort=False)["seconds"]:
        yield *keys, len(seconds), *mean_and_error(seconds), seconds.median()


def methods_of(scenario: Scenario, runs: pd.DataFrame, failures: pd.DataFrame) -> Iterator[tuple[str, str | None]]:
    """Each generator, policy and bound that was seen to work, with None, and each that failed, with its first error."""
    yield from ((f"the bound {name}", None) for name in runs.loc[runs["size"] > 0, "bound"].unique())
    yield from ((f"the policy {name}", None) for name in runs["policy"].unique())
    if failures.loc[failures["stage"] == "simulate", "run"].nunique() < scenario.runs:
        yield f"the generator {scenario.generator}", None
    for row in failures[failures["stage"] != "fit"].drop_duplicates(["stage", "policy", "bound"]).itertuples():
        method = {"simulate": f"generator {scenario.generator}", "select": f"policy {row.policy}"}.get(row.stage)
        yield f"the {method or f'bound {row.bound}'}", f"In scenario {row.scenario}, run {row.run}: {row.message}"


def estimators_of(scenario: Scenario, fits: pd.DataFrame) -> Iterator[tuple[str, str | None]]:
    """The same for a user's estimator."""
    if is_reference(scenario.estimator):
        for row in fits.drop_duplicates("error").itertuples():
            error = f"In scenario {row.scenario}, run {row.run}: {row.error}" if row.error else None
            yield f"the estimator {scenario.estimator}", error


def refuse_broken(methods: list[tuple[str, str | None]]) -> None:
    working = {name for name, error in methods if error is None}
    for name, error in methods:
        if name not in working:
            raise ValueError(f"{name} failed in every run. {error}")
