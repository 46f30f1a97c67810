"""Upper bounds that use the p-values alone, whatever their order."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from hmmposthoc.bounds.case import Allowances, Case
from hmmposthoc.bounds.registry import LARGEST_KR_RISK, Bound
from hmmposthoc.kernels.stretches import sure_signals
from hmmposthoc.support.arguments import Indices, as_mask, check_level, check_vector


def simes_allowances(p: np.ndarray, m: int, beta: float) -> np.ndarray:
    """One less than the first k with p ≤ βk/m."""
    k = np.rint(p * (m / beta))
    return np.maximum(k - (p <= beta * k / m), 0)


def _kr_allowances(p: np.ndarray, m: int, beta: float) -> np.ndarray:
    return np.floor(-np.log(beta) / np.log1p(-np.log(beta)) * (1 + m * p))


def _share(p_values: ArrayLike, selection: Indices, beta: float, allowances: Callable[..., np.ndarray]) -> float:
    p = check_vector(p_values, "p_values")
    invalid = np.flatnonzero(~((p >= 0) & (p <= 1)))
    if invalid.size:
        raise ValueError(f"p_values[{invalid[0]}] is {p[invalid[0]]:g}; p-values lie between 0 and 1")
    selected = np.minimum(allowances(p[as_mask(selection, p.size)], p.size, beta), p.size).astype(np.int32)
    return float((selected.size - sure_signals(selected, np.array([[0, selected.size]]))[0]) / max(selected.size, 1))


def simes_bound(p_values: ArrayLike, selection: Indices, beta: float = 0.1) -> float:
    """Compute Simes's bound, which holds for all selections at once under independence or positive dependence.

    Parameters
    ----------
    p_values : array of shape (m,)
        Of every test, not only the selected ones.
    selection : array of int or of bool
        Indices from 0 in any order, or a mask of shape (m,).
    beta : float, default 0.1
        The risk.

    Returns
    -------
    float
        An upper bound on the selection's false discovery proportion.

    Examples
    --------
    >>> hp.simes_bound([1e-6, 1e-5, 0.4, 0.9], [0, 1, 2, 3])
    0.5
    """
    return _share(p_values, selection, check_level(beta, "beta"), simes_allowances)


def kr_bound(p_values: ArrayLike, selection: Indices, beta: float = 0.1) -> float:
    """Compute Katsevich and Ramdas's bound, which holds for all selections at once under independence.

    Parameters
    ----------
    p_values : array of shape (m,)
        Of every test, not only the selected ones.
    selection : array of int or of bool
        Indices from 0 in any order, or a mask of shape (m,).
    beta : float, default 0.1
        The risk, at most 0.31.

    Returns
    -------
    float
        An upper bound on the selection's false discovery proportion.

    Examples
    --------
    >>> hp.kr_bound([1e-9] * 10 + [0.5] * 90, range(10))
    0.1
    """
    if check_level(beta, "beta") > LARGEST_KR_RISK:
        raise ValueError(f"the Katsevich-Ramdas bound is proved for beta up to {LARGEST_KR_RISK}; got {beta}")
    return _share(p_values, selection, beta, _kr_allowances)


def simes(case: Case, _: Bound) -> Allowances:
    return [simes_allowances(case.fitted.p_values, case.fitted.series.count, case.beta)]


def katsevich_ramdas(case: Case, _: Bound) -> Allowances:
    return [_kr_allowances(case.fitted.p_values, case.fitted.series.count, case.beta)]
