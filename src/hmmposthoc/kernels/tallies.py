"""Counts and sums of products, for the bounds and the checks that are calibrated by permutation."""

import numpy as np

from hmmposthoc.kernels.jit import at, kernel

# ----------------------------------------------------------------------------------------------------------------------
# Counts over reference sets, for the bounds that are calibrated on permutations.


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

    The sums are of the nulls, the local FDR ℓ and ℓ(1 − ℓ). The first three arrays are positions × lanes.
    """
    sums = np.zeros((evidence.shape[1], score_cuts.size + 1, fdr_cuts.size + 1, 3))
    for i in range(evidence.shape[0]):
        if not observed[i]:
            continue
        for k in range(evidence.shape[1]):
            fdr = local_fdr[i, k]
            a = 0
            b = 0
            if fdr > fdr_cuts[0] and evidence[i, k] <= score_cuts[0]:
                continue
            for cut in score_cuts:
                a += evidence[i, k] > cut
            for cut in fdr_cuts:
                b += fdr <= cut
            sums[k, at(a), at(b), 0] += not planted[i, k]
            sums[k, at(a), at(b), 1] += fdr
            sums[k, at(a), at(b), 2] += fdr * (1 - fdr)
    return sums


@kernel
def add_counts(scores: np.ndarray, two_sided: bool, passed: np.ndarray, tier: np.ndarray, counts: np.ndarray) -> None:
    """Add each score to counts[row, its locus's tier, passed[its evidence in hundredths]]. NaN is no evidence."""
    top = np.float32(passed.size - 1)
    cells = np.empty(scores.shape[1], np.int32)
    for row in range(scores.shape[0]):
        values = scores[row]
        own = counts[row]
        for i in range(values.size):
            evidence = np.float32(100) * (abs(values[i]) if two_sided else values[i])
            cells[i] = np.int32(min(evidence, top) if evidence > 0 else np.float32(0))
        for i in range(values.size):
            own[at(tier[i]), at(passed[at(cells[i])])] += 1


@kernel
def least_sizes(counts: np.ndarray, most_nulls: np.ndarray, centre: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """For each row, the least κ with which centre + κ · spread covers its nulls at every cut.

    counts[row, k, cut] is of the loci in tiers 0 to k, and the tiers above k hold at most most_nulls[k] nulls.
    """
    sizes = np.empty(counts.shape[0])
    nulls = np.empty(centre.size)
    for row in range(counts.shape[0]):
        nulls[:] = np.inf
        for k in range(counts.shape[1]):
            for j in range(centre.size):
                nulls[j] = min(nulls[j], counts[row, k, j] + most_nulls[k])
        sizes[row] = ((nulls - centre) / spread).max()
    return sizes


@kernel
def run_products(values: np.ndarray, weights: np.ndarray, stay: np.ndarray, fading: float) -> tuple[float, float]:
    """Σ fading^(j − i − 1) · values_i · values_j over i < j, each pair weighed by the chance that i to j share a state.

    Also the sum of the squared factors, which is the variance when the states are known and the values independent.
    """
    total = 0.0
    variance = 0.0
    carried = 0.0
    carried_weight = 0.0
    for i in range(1, values.size):
        carried = stay[i] * (fading * carried + weights[i - 1] * values[i - 1])
        carried_weight = stay[i] * (fading * fading * carried_weight + weights[i - 1])
        total += carried * values[i]
        variance += carried_weight
    return total, variance


# ----------------------------------------------------------------------------------------------------------------------
# Neighbour products of four scores a position, in the given order and in random ones.


@kernel
def shuffle(scores: np.ndarray, uniform: np.ndarray) -> None:
    """Permute the rows in place (Fisher-Yates)."""
    for i in range(1, uniform.size):
        j = at(min(int(uniform[i] * (i + 1)), i))
        for k in range(4):
            scores[i, k], scores[j, k] = scores[j, k], scores[i, k]


@kernel
def dependence(scores: np.ndarray, adjacent: np.ndarray) -> float:
    """The largest, over the scores, of |Σ score_i · score_(i+1)| over the i where adjacent[i] holds."""
    a = 0.0
    b = 0.0
    c = 0.0
    d = 0.0
    for i in range(adjacent.size):
        if adjacent[i]:
            a += scores[i, 0] * scores[i + 1, 0]
            b += scores[i, 1] * scores[i + 1, 1]
            c += scores[i, 2] * scores[i + 1, 2]
            d += scores[i, 3] * scores[i + 1, 3]
    return max(abs(a), abs(b), abs(c), abs(d))
