"""The bound stage."""

import warnings

import numpy as np
import pandas as pd

from hmmposthoc.bounds.case import Case, Request
from hmmposthoc.bounds.recommendation import recommend
from hmmposthoc.bounds.results import COLUMNS, bound_rows, replicates_of
from hmmposthoc.selection.policies import build_policy
from hmmposthoc.selection.sets import Selections
from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.study.generators.simulation import nominal_model
from hmmposthoc.study.generators.streams import BOOTSTRAP, stream
from hmmposthoc.study.stages.fit_stage import Arrays, restored_fits, with_permutations

RUN_COLUMNS = [
    "scenario",
    "run",
    *COLUMNS,
    "nulls",
    "fdp",
    "replicates",
    "replicate_steps",
    "replicates_unconverged",
    "recommended",
    "signals",
    "design_findings",
]


def bound_batch(
    scenario: Scenario, runs: range, data: Arrays, fits: Arrays, masks: np.ndarray, threads: int = 1
) -> pd.DataFrame:
    """One row for each run, policy and bound, with the truth beside it."""
    policies = {text: build_policy(text) for text in scenario.policies}
    request = Request(
        scenario.all_bounds, scenario.beta, scenario.n_boot, scenario.null_draws, threads, False, em=scenario.em
    )
    oracle = nominal_model(scenario) if scenario.has_oracle else None
    rows = []
    with warnings.catch_warnings(record=True, action="always") as heard:
        for index, fitted in restored_fits(scenario, data, fits):
            if scenario.has_permutations:
                fitted = with_permutations(fitted, scenario, data, runs[index])
            selected = dict(zip(policies, masks[index], strict=True))
            seed = stream(scenario, runs[index], BOOTSTRAP)
            case = Case(fitted, Selections(selected, fitted.series), policies, request, seed, oracle)
            try:
                found, refits = bound_rows(case), replicates_of(case)
            except ValueError as error:
                raise ValueError(f"scenario {scenario.name}, run {runs[index]}: {error}") from None
            effort = (refits.n_iter.size, refits.n_iter.sum(), (~refits.converged).sum()) if refits else (0, 0, 0)
            nulls = {name: int((mask & ~data["theta"][index]).sum()) for name, mask in selected.items()}
            advised = case.once_a_fit(recommend).bound if "recommended" in scenario.bounds else ""
            about = (
                advised,
                int(data["theta"][index].sum()),
                " ".join(fitted.permuted.findings if fitted.permuted else ()),
            )
            for row in found:
                policy, _, size = row[:3]
                rows.append(
                    (scenario.name, runs[index], *row, nulls[policy], nulls[policy] / max(size, 1), *effort, *about)
                )
    for message in dict.fromkeys(str(warning.message) for warning in heard):
        print(f"Warning: {message}")
    return pd.DataFrame(rows, columns=RUN_COLUMNS)
