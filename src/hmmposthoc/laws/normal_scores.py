"""From p-values to normal scores Φ⁻¹(1 − p), and from infinite statistics to finite ones."""

import numpy as np
from scipy import special

# A p-value of 0 counts as the smallest other one, or as this if it is smaller; an infinite statistic likewise.
LOG_OF_ZERO, INFINITE_SCORE = np.log(1e-16), 10.0


def _log_of_zero(others: np.ndarray) -> float:
    """Among rounded or permutation p-values, 0 only means under their resolution."""
    distinct = np.unique(np.exp(others[others < 0]))
    if distinct.size < 0.95 * np.count_nonzero(others) and (step := np.diff(distinct, prepend=0.0).min()) > 1e-12:
        return float(np.log(step))
    return float(others.min(initial=LOG_OF_ZERO))


def scores_from_log_p(log_p: np.ndarray) -> np.ndarray:
    """Finite at p = 0 and p = 1, and exact beyond 1e-308.

    Many p-values of exactly 1 would be a spike. They are spread evenly over the top of the range, in a fixed random
    order: any more regular one would correlate neighbours.
    """
    log_p, ones, seen = log_p.copy(), np.flatnonzero(log_p == 0), int(np.count_nonzero(~np.isnan(log_p)))
    if (zeros := np.isinf(log_p)).any():
        log_p[zeros] = _log_of_zero(log_p[np.isfinite(log_p)])
    places = (np.random.default_rng(0).permutation(ones.size) + 0.5) / max(ones.size, 1)
    log_p[ones] = np.log1p(-places * min(ones.size / max(seen, 1), 0.5))
    return -special.ndtri_exp(log_p)


def scores_from_p_values(p: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return scores_from_log_p(np.log(p))


def finite_statistics(x: np.ndarray) -> np.ndarray:
    """An infinite statistic becomes as large as the largest finite one, and at least INFINITE_SCORE."""
    if not (infinite := np.isinf(x)).any():
        return x
    return np.where(infinite, np.sign(x) * np.max(np.abs(x), where=np.isfinite(x), initial=INFINITE_SCORE), x)
