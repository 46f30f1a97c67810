"""What a study of methods needs beside its rates: contrasts on the same runs, failures and times."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from hmmposthoc.study.config.scenario import Scenario, measure_name
from hmmposthoc.study.summaries.measures import margins, mean_and_error, powers, sides_of

CONTRAST_COLUMNS = [
    *("scenario", "policy", "bound", "reference", "side", "measure", "runs"),
    *("value", "reference_value", "difference", "difference_mcse"),
]
FAILURE_COLUMNS = ["scenario", "run", "bound", "policy", "stage", "message"]
TIMING_COLUMNS = ["scenario", "bound", "runs", "seconds", "seconds_mcse", "seconds_median"]


def _paired(
    own: pd.DataFrame, other: pd.DataFrame, side: str, measures: list[str]
) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    first = margins(own, side)
    second = margins(other, side)
    yield "violation_rate", 1.0 * (first < 0), 1.0 * (second < 0)
    yield "delta_mean", first, second
    if side == "upper":
        both_hold = (first >= 0) & (second >= 0)
        yield "power", powers(own[both_hold]), powers(other[both_hold])
        for name in measures:
            both = own[name].notna() & other[name].notna()
            yield f"{name}_mean", own.loc[both, name].to_numpy(), other.loc[both, name].to_numpy()


def contrast_rows(scenario: Scenario, runs: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    """Each bound less the reference, on the runs in which something was selected and neither failed."""
    bounds = {bound.name: bound for bound in scenario.all_bounds}
    reference = scenario.reference_bound
    sides = {name: sides_of(bound, runs) for name, bound in bounds.items()}
    measures = list(map(measure_name, scenario.measures))
    kept = runs.loc[runs["size"] > 0, ["policy", "bound", "run", "size", "nulls", "fdp", "lower", "upper", *measures]]
    cells = dict(list(kept.set_index("run").groupby(["policy", "bound"])))
    for policy, name in ((policy, name) for policy in scenario.policies for name in bounds if name != reference):
        if reference and (policy, name) in cells and (policy, reference) in cells:
            first, second = cells[policy, name].align(cells[policy, reference], join="inner", axis=0)
            for side in (side for side in sides[name] if side in sides[reference]):
                for measure, own, other in _paired(first, second, side, measures):
                    values = own.size, mean_and_error(own)[0], mean_and_error(other)[0], *mean_and_error(own - other)
                    yield scenario.name, policy, name, reference, side, measure, *values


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


def refuse_broken(methods: list[tuple[str, str | None]]) -> None:
    working = {name for name, error in methods if error is None}
    for name, error in methods:
        if name not in working:
            raise ValueError(f"{name} failed in every run. {error}")
