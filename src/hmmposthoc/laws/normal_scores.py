"""From p-values to normal scores Φ⁻¹(1 − p), and from infinite statistics to finite ones."""

import numpy as np
from scipy import special

# A p-value of 0 counts as the smallest other one, or as this if it is smaller; an infinite statistic likewise.
LOG_OF_ZERO, INFINITE_SCORE = np.log(1e-16), 10.0
# The steps of the grids that are taken for rounding or for permutations; and a wide cell, in normal scores.
FINEST_GRID, COARSEST_GRID, WIDE_CELL = 0.0015, 0.021, 0.1
MOST_SAMPLED = 200_000


def _log_of_zero(others: np.ndarray) -> float:
    """Among rounded or permutation p-values, 0 only means under their resolution."""
    distinct = np.unique(np.exp(others[others < 0]))
    if distinct.size < 0.95 * np.count_nonzero(others) and (step := np.diff(distinct, prepend=0.0).min()) > 1e-12:
        return float(np.log(step))
    return float(others.min(initial=LOG_OF_ZERO))


def _spread_ties(log_p: np.ndarray, has_zeros: bool) -> bool:
    """Spread p-values on a fine grid over their cells, where normal scores would pull neighbouring cells far apart.

    That is near 1 for rounded ones, and also near 0 for those from permutations. A uniform law stays uniform.
    Returns whether the small ones were spread too.
    """
    upper = np.unique(np.exp(log_p[:MOST_SAMPLED][(log_p[:MOST_SAMPLED] > np.log(0.5)) & (log_p[:MOST_SAMPLED] < 0)]))
    step = float(np.median(np.diff(upper))) if upper.size > 10 else 0.0
    is_even = step > 0 and np.diff(upper, append=1.0).max() <= max(6 * step, 0.02)
    if not (is_even and FINEST_GRID <= step <= COARSEST_GRID and 2 * upper.size < (log_p > np.log(0.5)).sum()):
        return False
    rng = np.random.default_rng(0)
    near_ends = np.flatnonzero((log_p < np.log(0.04)) | ((log_p > np.log(0.9)) & (log_p < 0)))
    p = np.exp(log_p[near_ends])
    is_low = p < 0.5
    # Rounding to significant digits keeps small p-values apart, and those stay as they are.
    is_grid = np.allclose(p[is_low] / step, np.maximum(np.rint(p[is_low] / step), 1), atol=0.02)
    apart = -np.abs(special.ndtri(p)) - special.ndtri(np.maximum(np.minimum(p, 1 - p) - step, 0)) > WIDE_CELL
    moves = np.where(is_low, rng.random(p.size) - (not has_zeros), rng.random(p.size) - 0.5) * step
    log_p[near_ends] = np.where(
        apart & (is_grid | ~is_low), np.log(np.clip(p + moves, 1e-12, 1 - 1e-9)), log_p[near_ends]
    )
    return bool(is_grid)


def scores_from_log_p(log_p: np.ndarray) -> np.ndarray:
    """Finite at p = 0 and p = 1, and exact beyond 1e-308.

    Many p-values of exactly 1 would be a spike. They are spread evenly over the top of the range, in a fixed random
    order: any more regular one would correlate neighbours.
    """
    log_p, ones, seen = log_p.copy(), np.flatnonzero(log_p == 0), int(np.count_nonzero(~np.isnan(log_p)))
    zeros = np.isinf(log_p)
    resolution = _log_of_zero(log_p[np.isfinite(log_p)]) if zeros.any() else 0.0
    log_p[zeros] = np.nan
    # With zeros, k / n stands for up to (k + 1) / n, so each cell moves up by one and the zeros take the first.
    is_spread = _spread_ties(log_p, bool(zeros.any()))
    log_p[zeros] = resolution + (np.log1p(-np.random.default_rng(1).random(zeros.sum())) if is_spread else 0.0)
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
