"""Counts over reference sets, for the bounds that are calibrated on permutations."""

import numpy as np

from hmmposthoc.kernels.jit import at, kernel


@kernel
def tally(
    evidence: np.ndarray,
    local_fdr: np.ndarray,
    planted: np.ndarray,
    observed: np.ndarray,
    score_cuts: np.ndarray,
    fdr_cuts: np.ndarray,
) -> np.ndarray:
    """sums[lane, a, b] over the positions past exactly a rising `score_cuts` and under exactly b falling `fdr_cuts`.

    The sums are of the nulls, the local FDR ℓ, ℓ(1 − ℓ) and 1. The first three arrays are positions × lanes.
    """
    sums = np.zeros((evidence.shape[1], score_cuts.size + 1, fdr_cuts.size + 1, 4))
    for i in range(evidence.shape[0]):
        if not observed[i]:
            continue
        for k in range(evidence.shape[1]):
            fdr, a, b = local_fdr[i, k], 0, 0
            if fdr > fdr_cuts[0] and evidence[i, k] <= score_cuts[0]:
                continue
            for cut in score_cuts:
                a += evidence[i, k] > cut
            for cut in fdr_cuts:
                b += fdr <= cut
            sums[k, at(a), at(b), 0] += not planted[i, k]
            sums[k, at(a), at(b), 1] += fdr
            sums[k, at(a), at(b), 2] += fdr * (1 - fdr)
            sums[k, at(a), at(b), 3] += 1
    return sums


@kernel
def counts_beyond(evidence: np.ndarray, step: float, cuts: int) -> np.ndarray:
    """counts[row, j]: how many of the row's values are at least (j + 1) · step."""
    counts = np.zeros((evidence.shape[0], cuts + 1), np.int64)
    for row in range(evidence.shape[0]):
        for i in range(evidence.shape[1]):
            counts[row, at(int(min(max(np.float64(evidence[row, i]) / step, 0.0), cuts)))] += 1
        for j in range(cuts - 1, -1, -1):
            counts[row, j] += counts[row, j + 1]
    return counts[:, 1:]


@kernel
def run_products(values: np.ndarray, weights: np.ndarray, stay: np.ndarray, fading: float) -> tuple[float, float]:
    """Σ fading^(j − i − 1) · values_i · values_j over i < j, each pair weighed by the chance that i to j share a state.

    Also the sum of the squared factors, which is the variance when the states are known and the values independent.
    """
    total = variance = carried = carried_weight = 0.0
    for i in range(1, values.size):
        carried = stay[i] * (fading * carried + weights[i - 1] * values[i - 1])
        carried_weight = stay[i] * (fading * fading * carried_weight + weights[i - 1])
        total += carried * values[i]
        variance += carried_weight
    return total, variance
