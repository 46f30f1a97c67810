"""Standardised Wilcoxon rank-sum statistics for many loci at once."""

from typing import Any

import numpy as np

CELLS_PER_BLOCK = 1_000_000


def _standardised(pooled: np.ndarray, first_columns: int) -> np.ndarray:
    order = np.argsort(pooled, axis=1)
    ascending = np.take_along_axis(pooled, order, axis=1)
    present = ~np.isnan(ascending)
    place = np.arange(pooled.shape[1])
    opens_tie, closes_tie = np.ones(pooled.shape, dtype=bool), np.ones(pooled.shape, dtype=bool)
    opens_tie[:, 1:] = closes_tie[:, :-1] = ascending[:, 1:] != ascending[:, :-1]
    lowest = np.maximum.accumulate(place * opens_tie, axis=1)
    highest = np.minimum.accumulate(np.where(closes_tie, place, place.size)[:, ::-1], axis=1)[:, ::-1]

    in_first = (order < first_columns) & present
    n, n1 = present.sum(axis=1), in_first.sum(axis=1)
    centred_ranks = ((lowest + highest) - (n[:, None] - 1)) / 2 * present
    with np.errstate(invalid="ignore", divide="ignore"):
        # The permutation variance of a sum of mid-ranks, which is the tie-corrected one.
        variance = n1 * (n - n1) / (n * (n - 1)) * (centred_ranks**2).sum(axis=1)
        return np.where(variance > 0, (centred_ranks * in_first).sum(axis=1) / np.sqrt(variance), np.nan)


def wilcoxon_statistics(first: Any, second: Any) -> np.ndarray:
    """One statistic for each row of two loci × samples matrices; positive where `first` is larger.

    Missing values are left out locus by locus. The result is NaN where a group has no value, or
    where all values are equal.
    """
    groups = [np.asarray(group, dtype=float) for group in (first, second)]
    if any(group.ndim != 2 or group.size == 0 for group in groups) or len(groups[0]) != len(groups[1]):
        raise ValueError(
            f"the groups must be loci × samples matrices with the same loci; got {groups[0].shape}, {groups[1].shape}"
        )
    rows = max(CELLS_PER_BLOCK // (groups[0].shape[1] + groups[1].shape[1]), 1)
    blocks = (np.hstack([group[start : start + rows] for group in groups]) for start in range(0, len(groups[0]), rows))
    return np.concatenate([_standardised(block, groups[0].shape[1]) for block in blocks])
