"""Wilcoxon's statistics: of the rank sum, whose labels are shuffled, and of signed ranks, whose signs are flipped."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from hmmposthoc.kernels.ranking import centred_ranks
from hmmposthoc.permutation.statistics.arrangements import Shuffles
from hmmposthoc.permutation.statistics.linear import Scorer, Statistics, Test
from hmmposthoc.support.arguments import Seed, as_matrix, as_seed, check_count


def ranks_of(values: np.ndarray) -> np.ndarray:
    """Each row's mid-ranks less their mean, and 0 where missing."""
    values = np.ascontiguousarray(values, dtype=float)
    # NumPy's fast sort does not take NaN.
    keys = values if not np.isnan(values).any() else np.where(np.isnan(values), np.inf, np.minimum(values, 1e308))
    return centred_ranks(values, np.argsort(keys, axis=1))


def rank_test(labels: np.ndarray, strata: np.ndarray) -> Test:
    """Wilcoxon's statistic with the variance that ties leave; over several strata, van Elteren's sum of them."""
    members: list[Any] = [np.flatnonzero(strata == stratum) for stratum in np.unique(strata)]
    members = members if len(members) > 1 else [slice(None)]  # which copies nothing

    def prepare(values: np.ndarray, dtype: Any) -> Scorer:
        ranks = np.empty(values.shape, dtype)
        variance = np.zeros(len(values), dtype)
        gapped = []
        for inside in members:
            part = values[:, inside]
            present = ~np.isnan(part)
            n = present.sum(axis=1)
            own = ranks_of(part)
            # One stratum needs no weight, and its sums of halves are then exact.
            if len(members) > 1:
                own = own / (n[:, None] + 1)
            ranks[:, inside] = own
            factor = np.einsum("ij,ij->i", own, own) / np.maximum(n * (n - 1), 1)
            if present.all():
                variance += (n * (labels[inside] ** 2).sum() - labels[inside].sum() ** 2) * factor
            else:
                gapped.append((inside, present.T.astype(dtype), n.astype(dtype), factor.astype(dtype)))

        def score(arrangements: np.ndarray) -> Statistics:
            moved = labels[arrangements].astype(dtype)
            total = variance
            for inside, present, n, factor in gapped:
                own = moved[:, inside]
                total = total + (n * (own**2 @ present) - (own @ present) ** 2) * factor
            sums = moved @ ranks.T
            sums /= np.sqrt(np.where(total > 0, total, np.nan))
            return Statistics(sums)

        return score

    return prepare


def signed_ranks(differences: np.ndarray, dtype: Any) -> Scorer:
    """Wilcoxon's signed-rank statistic. A difference of 0 is left out."""
    sizes = np.where(differences == 0, np.nan, np.abs(differences))
    ranks = np.nan_to_num(np.sign(differences)) * (ranks_of(sizes) + ((~np.isnan(sizes)).sum(1, keepdims=True) + 1) / 2)
    length = np.linalg.norm(ranks, axis=1)
    ranks = ranks.astype(dtype)
    length = np.where(length > 0, length, np.nan).astype(dtype)
    return lambda signs: Statistics(signs.astype(dtype) @ ranks.T / length)


# ----------------------------------------------------------------------------------------------------------------------
# Wilcoxon statistics of two matrices, under the given labels or permuted ones.


CELLS_PER_BLOCK = 500_000
# Below this, random draws would mostly repeat each other.
FEWEST_SPLITS = 35


class TooFewSamples(ValueError):
    pass


class PermutedRanks(np.ndarray):
    """An array that remembers the statistics whose permutations it holds. Arithmetic gives plain arrays."""

    statistics: np.ndarray | None = None

    def __array_finalize__(self, source: Any) -> None:
        self.statistics = getattr(source, "statistics", None)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else array.view(np.ndarray)


def _as_groups(first: Any, second: Any) -> tuple[list[np.ndarray], Shuffles]:
    groups = [as_matrix(group, "each group, a loci × samples matrix,") for group in (first, second)]
    if len(groups[0]) != len(groups[1]):
        raise ValueError(
            f"the groups must be loci × samples matrices with the same loci; got {groups[0].shape}, {groups[1].shape}"
        )
    labels = np.repeat([1, 0], [group.shape[1] for group in groups])
    return groups, Shuffles(labels, 0 * labels)


def _statistics(groups: list[np.ndarray], scheme: Shuffles, arrangements: np.ndarray, dtype: Any) -> np.ndarray:
    statistics = np.empty((len(arrangements), len(groups[0])), dtype)
    test = rank_test(scheme.kinds, scheme.strata)
    size = max(CELLS_PER_BLOCK // max(arrangements.shape), 1)
    for start in range(0, len(groups[0]), size):
        pooled = np.hstack([group[start : start + size] for group in groups], dtype=float)
        statistics[:, start : start + size] = test(pooled, float)(arrangements).values
    return statistics


def wilcoxon_statistics(first: ArrayLike, second: ArrayLike) -> np.ndarray:
    """Compute a standardised Wilcoxon rank-sum statistic for each locus.

    Parameters
    ----------
    first, second : array of shape (loci, samples)
        The two groups. NaN or a mask marks a missing value, which is left out at its locus.

    Returns
    -------
    ndarray of shape (loci,)
        Positive where `first` is larger. NaN where a group has no value, or where all values are equal.

    Examples
    --------
    >>> hp.wilcoxon_statistics([[4, 5, 6]], [[1, 2, 3]]).round(2)
    array([1.96])
    """
    groups, scheme = _as_groups(first, second)
    return _statistics(groups, scheme, scheme.identity, float)[0]


def permuted_statistics(
    first: ArrayLike, second: ArrayLike, n: int = 200, seed: Seed = 1, *, dtype: DTypeLike = float
) -> np.ndarray:
    """Compute `wilcoxon_statistics` again after dealing the samples to the two groups at random.

    `cohort_bounds` does this for any design, without holding the result in memory.

    Parameters
    ----------
    first, second : array of shape (loci, samples)
        The two groups.
    n : int, default 200
        The number of permutations. A bound needs about 2,000 to depend little on the seed.
    seed : int, default 1
        The seed of the permutations.
    dtype : data type, default float
        ``np.float32`` halves the memory.

    Returns
    -------
    ndarray of shape (n, loci)
        One permutation a row.

    Examples
    --------
    >>> first, second = np.random.default_rng(1).normal(size=(2, 50, 10))
    >>> hp.permuted_statistics(first, second, n=99).shape
    (99, 50)
    """
    groups, scheme = _as_groups(first, second)
    if scheme.count < FEWEST_SPLITS:
        raise TooFewSamples(
            f"groups of {groups[0].shape[1]} and {groups[1].shape[1]} samples have only {scheme.count} distinct "
            "permutations, too few to draw at random. Use hp.cohort_bounds, which takes each once"
        )
    arrangements = scheme.draw(check_count(n, "n"), np.random.default_rng(as_seed(seed)))
    rows = _statistics(groups, scheme, arrangements, dtype).view(PermutedRanks)
    rows.statistics = _statistics(groups, scheme, scheme.identity, float)[0]
    return rows
