"""Whether the nulls look independent and standard normal, judged in ways that signal hardly misleads.

These checks are measured, not proved. Together they turn down about one sound series in twenty.
"""

import numpy as np

from hmmposthoc.hmm.three_states import ThreeStates, bins_of
from hmmposthoc.laws.series import Series

FEWEST_STATISTICS, MOST_STATISTICS = 100, 1_000_000
# Weaker signal is left among the nulls, where it cancels in the differences between neighbours.
WEAKEST, STEPS = 2.0, 12
# In standard errors: steps that are too small, steps that are too large, a mean that is off, and waves.
TOO_SMALL, TOO_LARGE, SHIFTED, WAVY = 2.1, 1.9, 3.1, 2.9
# A stretch of this width whose mean passes this level is taken for signal, and so are its surroundings.
STRETCH, OWN_LEVEL = 25, 0.75
LAGS = 8
CORRELATED = "neighbouring null statistics are correlated"


def _moving_mean(values: np.ndarray, width: int) -> np.ndarray:
    return np.convolve(values, np.full(width, 1 / width), "same")


def _pervasive_problem(scores: np.ndarray, null: np.ndarray) -> str | None:
    """What steps cannot show: a shift, or waves on top of white noise. Unlike weak signal, these are everywhere."""
    has_level = np.abs(_moving_mean(null * scores, STRETCH)) > OWN_LEVEL
    is_region = _moving_mean(1 - null, STRETCH) > OWN_LEVEL
    weights = null * (_moving_mean(has_level | is_region, 2 * STRETCH + 1) == 0)
    if weights.sum() < FEWEST_STATISTICS / 4:
        return None
    values = weights * scores
    if abs(values.sum()) > SHIFTED * np.sqrt(weights.sum()):
        return f"the null statistics have a mean of {values.sum() / weights.sum():.2f}, not 0"
    products, sizes = np.cumsum(
        [[each[lag:] @ each[:-lag] for lag in range(1, LAGS + 1)] for each in (values, weights)], 1
    )
    return CORRELATED if (products > WAVY * np.sqrt(sizes))[[0, -1]].any() else None


def null_problem(scores: np.ndarray, series: Series, side: str) -> str | None:
    """What speaks against the null, as a clause."""
    if series.count < FEWEST_STATISTICS:
        return "the statistics are too few to check their null"
    scores = scores[:MOST_STATISTICS].clip(-8, 8)
    edges = np.append(series.edges[series.edges < scores.size], scores.size)
    model, bins = ThreeStates(edges, side, WEAKEST), bins_of(scores)[:, None]
    for _ in range(STEPS):
        pairs = model.step(bins).both_null
    squares = np.diff(scores, prepend=np.nan) ** 2 / 2
    pairs, squares = np.where(np.isnan(squares), 0.0, pairs), np.nan_to_num(squares)
    # Correlated nulls take small steps, and a wide null large ones. Neighbouring steps share a locus, hence the 3.
    variance = (pairs * squares).sum() / max(pairs.sum(), 1e-9)
    z = (variance - 1) * np.sqrt(pairs.sum() / 3)
    if z < -TOO_SMALL or pairs.sum() < FEWEST_STATISTICS / 4:
        return f"{CORRELATED}, or narrower than their null"
    if z > TOO_LARGE:
        return f"the null statistics vary {variance:.2f} times as much as their null"
    return _pervasive_problem(np.nan_to_num(scores), pairs)
