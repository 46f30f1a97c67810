"""p-values under a known null, and empirical ones under an estimated null."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from hmmposthoc.kernels import ranking
from hmmposthoc.laws.distributions import Emission
from hmmposthoc.laws.normal import Normal
from hmmposthoc.laws.series import as_series
from hmmposthoc.support.arguments import Distribution, check_choice, check_vector
from hmmposthoc.support.choices import SIDES


def from_tails(below: np.ndarray, above: np.ndarray, side: str) -> np.ndarray:
    if side == "two-sided":
        tail = 2 * np.minimum(below, above)
    elif side == "greater":
        tail = above
    else:
        tail = below
    return np.minimum(tail, 1.0)


def known_rows(x: np.ndarray, null: Emission, side: str) -> np.ndarray:
    if side == "two-sided" and isinstance(null.fast, Normal):
        return 2 * special.ndtr(-np.abs(null.normal_scores(x)))
    return from_tails(null.fast.cdf(x), null.fast.sf(x), side)


def ascending_order(x: np.ndarray) -> np.ndarray:
    # NumPy's fast sort does not take NaN.
    return np.argsort(np.where(np.isnan(x), np.inf, x), axis=1)


def empirical_tails(x: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return ranking.weighted_tails(x, ascending_order(x), weights)


def empirical_rows(x: np.ndarray, local_fdr: np.ndarray, side: str) -> np.ndarray:
    return from_tails(*empirical_tails(x, local_fdr), side)


def p_values(x: ArrayLike, null: Distribution, side: str = "two-sided") -> np.ndarray:
    """Compute p-values under a known null.

    Parameters
    ----------
    x : array of shape (m,)
        The statistics, in order.
    null : distribution
        A continuous SciPy distribution.
    side : {"two-sided", "greater", "less"}, default "two-sided"
        The side of the p-values.

    Returns
    -------
    ndarray of shape (m,)
        The p-values.

    Examples
    --------
    >>> hp.p_values([1.96, 0.0], stats.norm()).round(2).tolist()
    [0.05, 1.0]
    """
    return known_rows(as_series(x).values, Emission(null, "null"), check_choice(side, "side", SIDES))


def empirical_p_values(x: ArrayLike, local_fdr: ArrayLike, side: str = "two-sided") -> np.ndarray:
    """Compute p-values under the statistics' own distribution, weighted by the chance that each is null.

    Parameters
    ----------
    x : array of shape (m,)
        The statistics, in order.
    local_fdr : array of shape (m,)
        The weights.
    side : {"two-sided", "greater", "less"}, default "two-sided"
        The side of the p-values.

    Returns
    -------
    ndarray of shape (m,)
        The p-values. Ties get the middle of their jump.

    Examples
    --------
    >>> hp.empirical_p_values([1.0, 2.0], [1.0, 1.0], "greater").tolist()
    [0.75, 0.25]
    """
    values = as_series(x).values
    weights = check_vector(local_fdr, "local_fdr")
    if weights.shape != values.shape or not ((weights >= 0) & (weights <= 1)).all() or not weights.any():
        raise ValueError("local_fdr must hold one probability for each statistic, not all of them 0")
    return empirical_rows(values[None], weights[None], check_choice(side, "side", SIDES))[0]
