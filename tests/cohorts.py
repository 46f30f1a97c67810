"""Small spiked cohorts with a known truth."""

import numpy as np

import hmmposthoc as hp
from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.study.generators.spiking import spiked_groups


def spiked(seed, signal="regions", m=1000, n=99, **settings):
    """The states, the statistics and n permutations."""
    scenario = Scenario(**{"name": "a", "cohort": "segments", "samples": 60, "m": m, "signal": signal} | settings)
    theta, first, second = spiked_groups(scenario, np.empty(0), np.random.default_rng(seed))
    return theta, hp.wilcoxon_statistics(first, second), hp.permuted_statistics(first, second, n, seed)


def errors(fitted, theta, bounds):
    """Upper bound less true FDP, as [policy, bound]."""
    masks = {str(k): policy.select(fitted) for k, policy in enumerate((hp.PValue(), hp.SunCai(), hp.Bumps()))}
    fdp = np.array([(mask & ~theta).sum() / max(mask.sum(), 1) for mask in masks.values()])
    return hp.fdp_bounds(fitted, masks, bounds=bounds)["upper"].to_numpy().reshape(3, -1) - fdp[:, None]


def limit(runs):
    return 0.1 + 2 * np.sqrt(0.09 / runs)
