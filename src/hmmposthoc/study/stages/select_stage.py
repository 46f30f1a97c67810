"""The select stage."""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache, partial

import numpy as np

from hmmposthoc.moved import forwarder
from hmmposthoc.selection.policies import build_policy
from hmmposthoc.selection.policy_inputs import Evidence
from hmmposthoc.selection.policy_notation import COHORT_POLICIES, MODEL_POLICIES, uses
from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.study.generators.base import Arrays
from hmmposthoc.study.stages.stored_runs import (
    evidence_of_rows,
    in_blocks,
    runs_with_statistics,
    statistics_of,
    with_permutations,
)
from hmmposthoc.study.streams import POLICIES, stream
from hmmposthoc.study.supervision import IN_THIS_PROCESS, Failure, Supervisor, outcome_of

__getattr__ = forwarder(__name__)


def select_runs(
    scenario: Scenario, runs: range, data: Arrays, fits: Arrays, supervisor: Supervisor = IN_THIS_PROCESS
) -> Arrays:
    """`masks` [run, policy, position]; and each `Failure` [run, policy], as `errors` and `fit_failed`.

    The error is empty where the policy worked.
    """
    masks = np.zeros((len(runs), len(scenario.policies), data["x"].shape[1]), dtype=bool)
    errors = np.full(masks.shape[:2], "", dtype=object)
    fit_failed = np.zeros(masks.shape[:2], dtype=bool)
    usable = runs_with_statistics(runs, data)
    policy_of = cache(build_policy)
    needs_permutations = uses(scenario.policies, *COHORT_POLICIES)

    def record(text: str, rows: Sequence[int], outcome: np.ndarray | Failure) -> None:
        place = rows, scenario.policies.index(text)
        if isinstance(outcome, Failure):
            errors[place] = outcome.message
            fit_failed[place] = outcome.fit_failed
        else:
            masks[place] = outcome

    @lru_cache(maxsize=1)
    def evidence_of(run: int) -> Evidence:
        index = runs.index(run)
        statistics = statistics_of(scenario, data, fits, index)
        if needs_permutations:
            statistics = with_permutations(statistics, scenario, data, run, checked=False)
        return Evidence.of(statistics, data["theta"][index], stream(scenario, run, POLICIES), scenario.beta)

    def prepare(text: str, run: int) -> Callable[[], np.ndarray]:
        return partial(policy_of(text).masks, evidence_of(run))

    own = scenario.own_methods("select")
    built_in = [text for text in scenario.policies if text not in own]
    costly = [text for text in built_in if scenario.estimate_null or uses([text], *MODEL_POLICIES, *COHORT_POLICIES)]
    cheap = [text for text in built_in if text not in costly]
    for rows in in_blocks(scenario, [runs.index(run) for run in usable]) if cheap else ():
        evidence = evidence_of_rows(scenario, data, rows)
        for text in cheap:
            record(text, rows, outcome_of(partial(policy_of(text).masks, evidence)))
    # Run by run, so that these share each run's model and permutations.
    for run in usable:
        for text in costly:
            record(text, [runs.index(run)], outcome_of(prepare(text, run)))
    for text in own:
        for run, outcome in supervisor.each_run(f"the policy {text}", usable, partial(prepare, text)).items():
            record(text, [runs.index(run)], outcome)
    return {"masks": masks, "errors": errors.astype(str), "fit_failed": fit_failed}
