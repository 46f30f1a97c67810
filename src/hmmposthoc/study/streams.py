"""Random streams that depend on the seed, the scenario's name and the run, and on nothing else."""

import hashlib

import numpy as np

from hmmposthoc.study.config.scenario import Scenario

DATA, BOOTSTRAP, PERMUTATIONS, POLICIES, PROGRAMS = range(5)


def stream(scenario: Scenario, run: int, purpose: int) -> np.random.SeedSequence:
    name = np.frombuffer(hashlib.sha256(scenario.name.encode()).digest()[:16], "<u4").tolist()
    return np.random.SeedSequence(scenario.seed, spawn_key=(*name, run, purpose))
