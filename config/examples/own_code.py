"""The generator, the policy and the bound of own_code.yaml."""

import numpy as np


def bumps(m: int, rng: np.random.Generator, count: int, width: int, height: float) -> tuple[np.ndarray, np.ndarray]:
    """The states and the statistics. All randomness comes from `rng`, which makes a run repeatable."""
    shape = height * np.sin(np.pi * (np.arange(width) + 0.5) / width)
    mean = np.zeros(m)
    for start in width * rng.choice(m // width, count, replace=False):
        mean[start : start + width] = shape
    return mean > 0, rng.normal(mean)


def high_moving_average(x: np.ndarray) -> np.ndarray:
    """A mask. A policy may also ask for p_values, local_fdr or viterbi by naming them as parameters."""
    return np.convolve(np.nan_to_num(x), np.ones(5) / 5, mode="same") > 1.2


def bonferroni(p_values: np.ndarray, selection: np.ndarray, beta: float) -> float:
    """An upper bound; a pair would be (lower, upper). A bound may also ask for x, local_fdr, rng or permuted."""
    return float(np.mean(p_values[selection] > beta / p_values.size))
