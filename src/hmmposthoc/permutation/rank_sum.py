"""Standardised Wilcoxon rank-sum statistics for many loci at once, under the given labels or permuted ones."""

import math
from typing import Any

import numpy as np

from hmmposthoc.kernels.ranking import centred_ranks
from hmmposthoc.support.arguments import as_seed, check_count

CELLS_PER_BLOCK = 500_000
# With fewer ways to split the samples, no permutation p-value can reach 5%.
FEWEST_SPLITS = 35


class TooFewSamples(ValueError):
    pass


def _standardised(pooled: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """One row for each row of labels, which marks the first group with 1. The sums are of halves, and so exact."""
    present = ~np.isnan(pooled)
    # NumPy's fast sort does not take NaN.
    order = np.argsort(np.where(present, np.minimum(pooled, np.finfo(float).max), np.inf), axis=1)
    ranks = centred_ranks(pooled, order)
    n = present.sum(axis=1)
    n1 = labels[0].sum() if present.all() else labels @ present.T
    with np.errstate(invalid="ignore", divide="ignore"):
        # The permutation variance of a sum of mid-ranks, which is the tie-corrected one.
        variance = n1 * (n - n1) / (n * (n - 1)) * (ranks**2).sum(axis=1)
        return np.where(variance > 0, (labels @ ranks.T) / np.sqrt(variance), np.nan)


def _as_groups(first: Any, second: Any) -> list[np.ndarray]:
    groups = [np.asarray(group) for group in (first, second)]
    if any(group.ndim != 2 or group.size == 0 for group in groups) or len(groups[0]) != len(groups[1]):
        raise ValueError(
            f"the groups must be loci × samples matrices with the same loci; got {groups[0].shape}, {groups[1].shape}"
        )
    return groups


def _statistics(groups: list[np.ndarray], labels: np.ndarray, dtype: Any) -> np.ndarray:
    statistics = np.empty((len(labels), len(groups[0])), dtype)
    size = max(CELLS_PER_BLOCK // max(labels.shape), 1)
    for start in range(0, len(groups[0]), size):
        pooled = np.ascontiguousarray(np.hstack([group[start : start + size] for group in groups]), dtype=float)
        statistics[:, start : start + size] = _standardised(pooled, labels)
    return statistics


def _labels(groups: list[np.ndarray]) -> np.ndarray:
    return np.repeat([1.0, 0.0], [group.shape[1] for group in groups])


def wilcoxon_statistics(first: Any, second: Any) -> np.ndarray:
    """One statistic for each row of two loci × samples matrices; positive where `first` is larger.

    Missing values are left out locus by locus. The result is NaN where a group has no value, or
    where all values are equal.
    """
    groups = _as_groups(first, second)
    return _statistics(groups, _labels(groups)[None], float)[0]


def permuted_statistics(first: Any, second: Any, n: int = 200, seed: Any = 1, *, dtype: Any = float) -> np.ndarray:
    """n rows of `wilcoxon_statistics`, each after the samples were dealt to the two groups at random."""
    groups = _as_groups(first, second)
    labels, sizes = _labels(groups), [group.shape[1] for group in groups]
    if (splits := math.comb(labels.size, sizes[0])) < FEWEST_SPLITS:
        raise TooFewSamples(
            f"groups of {sizes[0]} and {sizes[1]} samples have only {splits} distinct permutations, and a bound needs "
            f"{FEWEST_SPLITS}. Add samples, or do without permutations"
        )
    rng = np.random.default_rng(as_seed(seed))
    return _statistics(groups, rng.permuted(np.tile(labels, (check_count(n, "n"), 1)), axis=1), dtype)
