"""The select stage."""

import numpy as np

from hmmposthoc.selection.policies import build_policy
from hmmposthoc.selection.policy_inputs import Evidence
from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.study.stages.fit_stage import Arrays, restored_fits


def select_batch(scenario: Scenario, data: Arrays, fits: Arrays) -> np.ndarray:
    """Masks [run, policy, position]."""
    policies = [build_policy(text) for text in scenario.policies]
    masks = np.zeros((len(data["x"]), len(policies), data["x"].shape[1]), dtype=bool)
    for index, fitted in restored_fits(scenario, data, fits):
        evidence = Evidence.of(fitted, data["theta"][index])
        masks[index] = [policy.masks(evidence)[0] for policy in policies]
    return masks
