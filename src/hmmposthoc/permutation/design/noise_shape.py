"""The shape of a cohort's noise, judged on a sample of its loci."""

import numpy as np

from hmmposthoc.permutation.statistics.linear import residuals, unit_length

MOST_LOCI = 3000
MOST_FOR_SKEW = 1000
# In medians of the residuals' size.
OUTLIER = 2.5
# Each of two tests has this level, and less skewness than this is let pass.
SKEW_LEVEL = 0.015
LEAST_SKEW = 0.15
FLIPS = 400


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


def is_skewed(rest: np.ndarray) -> bool:
    """Whether loci × units residuals lean more than under flips of whole units: all one way, or each its own way."""
    rest = rest[:: len(rest) // MOST_FOR_SKEW + 1]
    n = rest.shape[1]
    # About the mean, an outlier would push all the others to one side, and flips would undo that.
    rest = rest - np.median(rest, axis=1, keepdims=True)
    rest = np.sqrt(n) * unit_length(rest, np.ones(rest.shape))
    rest = rest[~np.isnan(rest[:, 0])]
    if len(rest) == 0:
        return False
    signs = np.vstack([np.ones(n), np.random.default_rng(0).choice([-1.0, 1.0], (FLIPS, n))])
    means = signs @ rest.T / n
    cubes = signs @ rest.T**3 / n
    skews = (cubes - 3 * means + 2 * means**3) / np.maximum(1 - means**2, 1e-6) ** 1.5
    return any(
        (sizes[1:] >= sizes[0]).mean() < SKEW_LEVEL and sizes[0] - sizes[1:].mean() > LEAST_SKEW**2
        for sizes in (skews.mean(axis=1) ** 2, (skews**2).mean(axis=1))
    )
