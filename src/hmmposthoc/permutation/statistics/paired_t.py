"""The t statistic of a mean difference, whose permutations flip each unit's sign."""

from typing import Any

import numpy as np

from hmmposthoc.permutation.statistics.least_squares import (
    Scorer,
    Statistics,
    Test,
    least_variance,
    orthonormal,
    residuals,
    unit_length,
)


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
            left = np.maximum(1 - (products**2).sum(axis=1), least_variance(dtype))
            return Statistics((products[:, -1] / np.sqrt(left)).T, freedom)

        return score

    return prepare
