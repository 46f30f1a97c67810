"""Upper bounds that use the p-values alone, whatever their order."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hmmposthoc.bounds.case import Allowances, Case
from hmmposthoc.bounds.registry import LARGEST_KR_RISK, Bound
from hmmposthoc.kernels.stretches import sure_signals
from hmmposthoc.support.arguments import as_mask, check_level, check_vector


def simes_allowances(p: np.ndarray, m: int, beta: float) -> np.ndarray:
    """One less than the first k with p ≤ βk/m."""
    k = np.rint(p * (m / beta))
    return np.maximum(k - (p <= beta * k / m), 0)


def _kr_allowances(p: np.ndarray, m: int, beta: float) -> np.ndarray:
    return np.floor(-np.log(beta) / np.log1p(-np.log(beta)) * (1 + m * p))


def _share(p_values: Any, selection: Any, beta: float, allowances: Callable[..., np.ndarray]) -> float:
    p = check_vector(p_values, "p_values")
    invalid = np.flatnonzero(~((p >= 0) & (p <= 1)))
    if invalid.size:
        raise ValueError(f"p_values[{invalid[0]}] is {p[invalid[0]]:g}; p-values lie between 0 and 1")
    selected = np.minimum(allowances(p[as_mask(selection, p.size)], p.size, beta), p.size).astype(np.int32)
    return float((selected.size - sure_signals(selected, np.array([[0, selected.size]]))[0]) / max(selected.size, 1))


def simes_bound(p_values: Any, selection: Any, beta: float = 0.1) -> float:
    """The Simes upper bound on the selection's false discovery proportion, in linear time."""
    return _share(p_values, selection, check_level(beta, "beta"), simes_allowances)


def kr_bound(p_values: Any, selection: Any, beta: float = 0.1) -> float:
    """The Katsevich-Ramdas upper bound for sorted p-values, extended to any selection by interpolation."""
    if check_level(beta, "beta") > LARGEST_KR_RISK:
        raise ValueError(f"the Katsevich-Ramdas bound is proved for beta up to {LARGEST_KR_RISK}; got {beta}")
    return _share(p_values, selection, beta, _kr_allowances)


def simes(case: Case, _: Bound) -> Allowances:
    return [simes_allowances(case.fitted.p_values, case.fitted.series.count, case.beta)]


def katsevich_ramdas(case: Case, _: Bound) -> Allowances:
    return [_kr_allowances(case.fitted.p_values, case.fitted.series.count, case.beta)]
