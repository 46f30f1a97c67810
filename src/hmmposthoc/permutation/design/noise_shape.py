"""The shape of a cohort's noise, judged on a sample of its loci."""

import numpy as np

from hmmposthoc.permutation.statistics.least_squares import residuals, unit_length

MOST_LOCI = 3000
# In medians of the residuals' size.
OUTLIER = 2.5


def some_loci(matrix: np.ndarray) -> np.ndarray:
    return matrix[:: len(matrix) // MOST_LOCI + 1]


def standardised(values: np.ndarray) -> np.ndarray:
    """Each locus about its mean, in units of its spread, and 0 where missing."""
    present = ~np.isnan(values)
    values = np.nan_to_num(values)
    values = (values - values.sum(axis=1, keepdims=True) / np.maximum(present.sum(axis=1, keepdims=True), 1)) * present
    return np.nan_to_num(unit_length(values, values)) * np.sqrt(present.sum(axis=1, keepdims=True))


def robust_residuals(values: np.ndarray, model: np.ndarray) -> np.ndarray:
    """Residuals of a fit that outliers do not drag, by a few of Huber's steps."""
    rest = residuals(values, model)
    for _ in range(4):
        limit = np.median(np.abs(rest), axis=1, keepdims=True)
        clipped = np.clip(rest, -limit, limit)
        rest = rest - 1.5 * (clipped - residuals(clipped, model))
    return rest


def lopsidedness(rest: np.ndarray) -> float:
    """About 1 or less if each locus's outliers fall on either side, and more if they favour one."""
    rest = rest / np.maximum(np.median(np.abs(rest), axis=0), 1e-9)
    outliers = np.sign(rest) * (np.abs(rest) > OUTLIER * np.median(np.abs(rest), axis=1, keepdims=True))
    return float((outliers.sum(axis=1) ** 2).sum() / max((outliers**2).sum(), 1))
