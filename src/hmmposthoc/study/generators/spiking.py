"""Real noise with a known truth: split a cohort at random, and shift one group in some regions."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hmmposthoc.datasets import public
from hmmposthoc.datasets.labelled import usable_loci, with_medians
from hmmposthoc.datasets.noise_matrices import public_cohort, segment_cohort
from hmmposthoc.kernels import draws
from hmmposthoc.permutation.design.declaration import Design
from hmmposthoc.permutation.envelope.permuting import Cohort
from hmmposthoc.readers.matrix import read_matrix
from hmmposthoc.study.config.generators import REAL_SIGNALS, SIGNALS, SYNTHETIC_COHORTS
from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.study.generators.planted_designs import designed_study
from hmmposthoc.study.generators.real_signal import Arrays, comparison_arrays, half_shuffled, transplanted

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
    values = values[usable_loci(values)][: scenario.m].astype(float)
    if len(values) < 10 or values.shape[1] < 8:
        raise ValueError(
            f"the cohort {name} has {len(values)} usable loci of {values.shape[1]} samples; it needs 10 and 8. "
            "Give a matrix with a row for each locus and a column for each sample"
        )
    return with_medians(values)


def _shifts(signal: str, m: int, rng: np.random.Generator) -> np.ndarray:
    """In standard errors, with one random sign a region."""
    enter, leave, size = SIGNALS[signal]
    to_signal = np.repeat([[enter], [1 - leave]], m, axis=1)
    to_signal[:, 0] = enter / (enter + leave)
    theta = draws.walk(rng.random((1, m)), to_signal)[0]
    shifts = np.zeros(m)
    for start, stop in np.flatnonzero(np.diff(theta, prepend=False, append=False)).reshape(-1, 2):
        shape = np.sin(np.pi * (np.arange(stop - start) + 0.5) / (stop - start)) if signal == "fading" else 1.0
        shifts[start:stop] = rng.choice([-size, size]) * shape
    return shifts


def _drawn_noise(scenario: Scenario, matrix: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    if scenario.cohort == "segments":
        matrix = segment_cohort(scenario.m, scenario.samples, rng)
    elif scenario.cohort == "independent":
        matrix = rng.standard_normal((scenario.m, scenario.samples))
    blur = scenario.blur
    if blur is None and scenario.cohort == "mice":
        blur = GENOTYPE_BLUR
    if blur:
        matrix = matrix + rng.normal(0, blur, matrix.shape)
    return matrix


def spiked_groups(scenario: Scenario, matrix: np.ndarray, rng: np.random.Generator) -> Groups:
    matrix = _drawn_noise(scenario, matrix, rng)
    m, n = matrix.shape
    size = min(max(int(scenario.first_group * n), 2), n - 2)
    first, second = np.split(matrix[:, rng.permutation(n)], [size], axis=1)
    shifts = _shifts(scenario.signal, m, rng)
    standard_error = matrix.std(axis=1, ddof=1) * np.sqrt(1 / size + 1 / (n - size))
    first[:, : max(round(scenario.carriers * size), 1)] += (shifts * standard_error)[:, None]
    return Groups(shifts != 0, first, second)


def cohort_arrays(scenario: Scenario, data_files: Sequence[str]) -> Arrays:
    """What `drawn_study` needs. Each stage draws a run's cohort anew, since stored they would fill a disk."""
    if scenario.signal in REAL_SIGNALS:
        return comparison_arrays(str(scenario.cohort), data_files, scenario.m)
    return {"cohort": cohort_matrix(scenario, data_files)}


def drawn_study(scenario: Scenario, data: Arrays, rng: np.random.Generator) -> tuple[np.ndarray, Cohort]:
    """One run's states and cohort."""
    if scenario.design:
        noise = _drawn_noise(scenario, data["cohort"], rng)
        shifts = _shifts(scenario.signal, len(noise), rng)
        return shifts != 0, designed_study(scenario, noise, shifts, rng)
    if scenario.signal in REAL_SIGNALS:
        theta, values = (half_shuffled if scenario.signal == "half_shuffled" else transplanted)(data, rng)
        in_first = data["in_first"]
    else:
        theta, first, second = spiked_groups(scenario, data["cohort"], rng)
        values = np.hstack([first, second])
        in_first = np.arange(values.shape[1]) < first.shape[1]
    return theta, Cohort(values, Design(in_first, groups=(True, False)))
