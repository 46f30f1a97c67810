"""Real noise with a known truth: split a cohort at random, and shift one group in some regions."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hmmposthoc.datasets import public
from hmmposthoc.datasets.cohorts import public_cohort, segment_cohort
from hmmposthoc.kernels import draws
from hmmposthoc.permutation.rank_sum import permuted_statistics
from hmmposthoc.readers.matrix import read_matrix
from hmmposthoc.study.config.scenario import SIGNALS, SYNTHETIC_COHORTS, Scenario
from hmmposthoc.study.generators.streams import DATA, PERMUTATIONS, stream

MOST_MISSING = 0.2
# On tied values any shift at all gives a huge rank statistic, so genotypes are blurred.
GENOTYPE_BLUR = 0.25


class Groups(NamedTuple):
    theta: np.ndarray
    first: np.ndarray
    second: np.ndarray


def cohort_matrix(scenario: Scenario, data_files: Sequence[str]) -> np.ndarray:
    """The first usable loci and samples, with gaps at the locus's median. Empty for a synthetic cohort."""
    name = str(scenario.cohort)
    if name in SYNTHETIC_COHORTS:
        return np.empty((0, 0))
    values = (public_cohort(name, data_files) if name in public.COHORTS else read_matrix(name))[:, : scenario.samples]
    with warnings.catch_warnings(action="ignore"):
        usable = (np.isnan(values).mean(axis=1) <= MOST_MISSING) & (np.nanmax(values, 1) > np.nanmin(values, 1))
    values = values[usable & ~np.isinf(values).any(axis=1)][: scenario.m].astype(float)
    if len(values) < 10 or values.shape[1] < 8:
        raise ValueError(
            f"the cohort {name} has {len(values)} usable loci of {values.shape[1]} samples; it needs 10 and 8. "
            "Give a matrix with a row for each locus and a column for each sample"
        )
    return np.where(np.isnan(values), np.nanmedian(values, axis=1, keepdims=True), values)


def _shifts(signal: str, m: int, rng: np.random.Generator) -> np.ndarray:
    """In standard errors, with one random sign a region."""
    enter, leave, size = SIGNALS[signal]
    to_signal = np.repeat([[enter], [1 - leave]], m, axis=1)
    to_signal[:, 0] = enter / (enter + leave)
    theta, shifts = draws.walk(rng.random((1, m)), to_signal)[0], np.zeros(m)
    for start, stop in np.flatnonzero(np.diff(theta, prepend=False, append=False)).reshape(-1, 2):
        shape = np.sin(np.pi * (np.arange(stop - start) + 0.5) / (stop - start)) if signal == "fading" else 1.0
        shifts[start:stop] = rng.choice([-size, size]) * shape
    return shifts


def spiked_groups(scenario: Scenario, matrix: np.ndarray, rng: np.random.Generator) -> Groups:
    if scenario.cohort == "segments":
        matrix = segment_cohort(scenario.m, scenario.samples, rng)
    elif scenario.cohort == "independent":
        matrix = rng.standard_normal((scenario.m, scenario.samples))
    if blur := GENOTYPE_BLUR * (scenario.cohort == "mice") if scenario.blur is None else scenario.blur:
        matrix = matrix + rng.normal(0, blur, matrix.shape)
    m, n = matrix.shape
    size = min(max(int(scenario.first_group * n), 2), n - 2)
    first, second = np.split(matrix[:, rng.permutation(n)], [size], axis=1)
    shifts = _shifts(scenario.signal, m, rng)
    standard_error = matrix.std(axis=1, ddof=1) * np.sqrt(1 / size + 1 / (n - size))
    first[:, : max(round(scenario.carriers * size), 1)] += (shifts * standard_error)[:, None]
    return Groups(shifts != 0, first, second)


def permuted_run(scenario: Scenario, matrix: np.ndarray, run: int) -> np.ndarray:
    """A run's permuted statistics. They are made anew when needed, since stored they would fill a disk."""
    groups = spiked_groups(scenario, matrix, np.random.default_rng(stream(scenario, run, DATA)))
    return permuted_statistics(*groups[1:], scenario.permutations, stream(scenario, run, PERMUTATIONS))
