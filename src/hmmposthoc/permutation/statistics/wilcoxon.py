"""Wilcoxon's statistics: of the rank sum, whose labels are shuffled, and of signed ranks, whose signs are flipped."""

from typing import Any

import numpy as np

from hmmposthoc.kernels.ranking import centred_ranks
from hmmposthoc.permutation.statistics.least_squares import Scorer, Statistics, Test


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
            present = ~np.isnan(part := values[:, inside])
            n = present.sum(axis=1)
            own = ranks_of(part)
            # One stratum needs no weight, and its sums of halves are then exact.
            ranks[:, inside] = own = own / (n[:, None] + 1) if len(members) > 1 else own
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
