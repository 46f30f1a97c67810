"""Upper bounds that use the p-values alone, whatever their order."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hmmposthoc.bounds.case import Case, Intervals
from hmmposthoc.bounds.registry import LARGEST_KR_RISK, Bound
from hmmposthoc.support.arguments import as_mask, check_level, check_vector


def _selected_p_values(p_values: Any, selection: Any) -> tuple[np.ndarray, int]:
    p = check_vector(p_values, "p_values")
    invalid = np.flatnonzero(~((p >= 0) & (p <= 1)))
    if invalid.size:
        raise ValueError(f"p_values[{invalid[0]}] is {p[invalid[0]]:g}; p-values lie between 0 and 1")
    return np.sort(p[as_mask(selection, p.size)]), p.size


def simes_share(ascending: np.ndarray, m: int, beta: float) -> float:
    k = np.arange(1, ascending.size + 1)
    above = ascending.size - ascending.searchsorted(beta * k / m, side="right")
    return float((above + k - 1).min() / ascending.size)


def _kr_share(ascending: np.ndarray, m: int, beta: float) -> float:
    factor = -np.log(beta) / np.log1p(-np.log(beta))
    nulls_up_to = np.floor(factor * (1 + m * ascending))
    return float(min((nulls_up_to + np.arange(ascending.size)[::-1]).min() / ascending.size, 1.0))


def simes_bound(p_values: Any, selection: Any, beta: float = 0.1) -> float:
    """The Simes upper bound on the selection's false discovery proportion, in O(s log s)."""
    beta = check_level(beta, "beta")
    ascending, m = _selected_p_values(p_values, selection)
    return simes_share(ascending, m, beta) if ascending.size else 0.0


def kr_bound(p_values: Any, selection: Any, beta: float = 0.1) -> float:
    """The Katsevich-Ramdas upper bound for sorted p-values, extended to any selection by interpolation."""
    if check_level(beta, "beta") > LARGEST_KR_RISK:
        raise ValueError(f"the Katsevich-Ramdas bound is proved for beta up to {LARGEST_KR_RISK}; got {beta}")
    ascending, m = _selected_p_values(p_values, selection)
    return _kr_share(ascending, m, beta) if ascending.size else 0.0


def from_p_values(case: Case, p: np.ndarray, share: Callable[[np.ndarray, int, float], float]) -> Intervals:
    m = p.size - case.fitted.series.missing.size
    return case.upper_bounds(lambda members: share(np.sort(p[members]), m, case.beta))


def simes(case: Case, _: Bound) -> Intervals:
    return from_p_values(case, case.fitted.p_values, simes_share)


def katsevich_ramdas(case: Case, _: Bound) -> Intervals:
    return from_p_values(case, case.fitted.p_values, _kr_share)
