"""Paired tests, whose permutations flip the sign of each subject's difference."""

from typing import Any

import numpy as np

from hmmposthoc.permutation.least_squares import Scorer, Statistics, Test, orthonormal, residuals, unit_length
from hmmposthoc.permutation.shuffle_tests import ranks_of


def signed_ranks(differences: np.ndarray, dtype: Any) -> Scorer:
    """Wilcoxon's signed-rank statistic. A difference of 0 is left out."""
    sizes = np.where(differences == 0, np.nan, np.abs(differences))
    ranks = np.nan_to_num(np.sign(differences)) * (ranks_of(sizes) + ((~np.isnan(sizes)).sum(1, keepdims=True) + 1) / 2)
    length = np.linalg.norm(ranks, axis=1)
    ranks, length = ranks.astype(dtype), np.where(length > 0, length, np.nan).astype(dtype)
    return lambda signs: Statistics(signs.astype(dtype) @ ranks.T / length)


def basis_of(columns: np.ndarray, present: np.ndarray) -> np.ndarray:
    """For each locus, or one for all if nothing is missing. The outcome's column is NaN where it is lost."""
    basis = orthonormal(columns.T * (present[:1] if present.all() else present)[:, None])
    basis[~basis[:, -1].any(axis=1), -1] = np.nan
    return basis


def flipped(vectors: np.ndarray, signs: np.ndarray) -> np.ndarray:
    """Sums over the units, from loci × columns × units to loci × columns × flips."""
    return (vectors.reshape(-1, signs.shape[1]) @ signs.T.astype(vectors.dtype)).reshape(*vectors.shape[:2], -1)


def paired_t(covariates: np.ndarray) -> Test:
    """The t statistic of the mean difference, given the differences of the covariates."""
    columns = np.column_stack([covariates, np.ones(len(covariates))])

    def prepare(values: np.ndarray, dtype: Any) -> Scorer:
        present = ~np.isnan(values)
        basis = basis_of(columns, present)
        freedom = present.sum(axis=1) - basis.any(axis=2).sum(axis=1)
        rest = unit_length(residuals(np.nan_to_num(values), basis[:, :-1]), values)
        vectors = (np.where(freedom[:, None] > 0, rest, np.nan)[:, None] * basis).astype(dtype)

        def score(signs: np.ndarray) -> Statistics:
            products = flipped(vectors, signs)
            left = np.maximum(1 - (products**2).sum(axis=1), 4 * np.finfo(dtype).eps)
            return Statistics((products[:, -1] / np.sqrt(left)).T, freedom)

        return score

    return prepare
