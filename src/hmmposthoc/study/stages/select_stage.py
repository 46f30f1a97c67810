"""The select stage."""

import numpy as np

from hmmposthoc.selection.policies import build_policy
from hmmposthoc.selection.policy_inputs import Evidence
from hmmposthoc.selection.policy_notation import COHORT_POLICIES, uses
from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.study.generators.streams import POLICIES, stream
from hmmposthoc.study.stages.fit_stage import Arrays, every_fit, message_of, with_permutations


def select_runs(scenario: Scenario, runs: range, data: Arrays, fits: Arrays) -> Arrays:
    """`masks` [run, policy, position], and `errors` [run, policy], which are empty where the policy worked."""
    policies = [build_policy(text) for text in scenario.policies]
    masks = np.zeros((len(runs), len(policies), data["x"].shape[1]), dtype=bool)
    errors = np.full(masks.shape[:2], "", dtype=object)
    for index, fitted in every_fit(scenario, data, fits):
        if uses(scenario.policies, *COHORT_POLICIES):
            fitted = with_permutations(fitted, scenario, data, runs[index], checked=False)
        evidence = Evidence.of(fitted, data["theta"][index], stream(scenario, runs[index], POLICIES), scenario.beta)
        for place, policy in enumerate(policies):
            try:
                masks[index, place] = policy.masks(evidence)[0]
            except Exception as error:
                errors[index, place] = message_of(error)
    return {"masks": masks, "errors": errors.astype(str)}


def select_batch(scenario: Scenario, data: Arrays, fits: Arrays) -> np.ndarray:
    """The masks alone, of runs that are numbered from 0."""
    return select_runs(scenario, range(len(data["x"])), data, fits)["masks"]
