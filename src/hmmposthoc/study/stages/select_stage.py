"""The select stage."""

import itertools
from collections.abc import Callable
from functools import cache, lru_cache, partial

import numpy as np

from hmmposthoc.selection.policies import build_policy
from hmmposthoc.selection.policy_inputs import Evidence
from hmmposthoc.selection.policy_notation import COHORT_POLICIES, uses
from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.study.generators.streams import POLICIES, stream
from hmmposthoc.study.stages.fit_stage import Arrays, restored_fit, runs_with_statistics, with_permutations
from hmmposthoc.study.supervision import IN_THIS_PROCESS, Failure, Supervisor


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

    @lru_cache(maxsize=1)
    def evidence_of(run: int) -> Evidence:
        index = runs.index(run)
        fitted = restored_fit(scenario, data, fits, index)
        if uses(scenario.policies, *COHORT_POLICIES):
            fitted = with_permutations(fitted, scenario, data, run, checked=False)
        return Evidence.of(fitted, data["theta"][index], stream(scenario, run, POLICIES), scenario.beta)

    def prepare(text: str, run: int) -> Callable[[], np.ndarray]:
        return partial(policy_of(text).masks, evidence_of(run))

    def apply(text: str, chosen: list[int], by: Supervisor) -> None:
        for run, outcome in by.each_run(f"the policy {text}", chosen, partial(prepare, text)).items():
            place = runs.index(run), scenario.policies.index(text)
            if isinstance(outcome, Failure):
                errors[place] = outcome.message
                fit_failed[place] = outcome.fit_failed
            else:
                masks[place] = outcome[0]

    own = scenario.own_methods("select")
    # Run by run, so that the package's own policies share each run's evidence.
    for run, text in itertools.product(usable, [text for text in scenario.policies if text not in own]):
        apply(text, [run], IN_THIS_PROCESS)
    for text in own:
        apply(text, usable, supervisor)
    return {"masks": masks, "errors": errors.astype(str), "fit_failed": fit_failed}


def select_batch(scenario: Scenario, data: Arrays, fits: Arrays) -> np.ndarray:
    """The masks alone, of runs that are numbered from 0."""
    return select_runs(scenario, range(len(data["x"])), data, fits)["masks"]
