"""Whether the nulls look independent and standard normal, judged in ways that signal hardly misleads.

These checks are measured, not proved. Together they turn down about one sound series in twenty. Most of that goes to
the variance, because there a fault that is too mild to see already does harm.
"""

import numpy as np

from hmmposthoc.hmm.three_states import ThreeStates, bins_of
from hmmposthoc.laws.series import Series

FEWEST_STATISTICS, MOST_STATISTICS = 100, 1_000_000
# Weaker signal is left among the nulls, so that a fault of the noise cannot pass for it.
WEAKEST, STEPS = 2.0, 12
# A stretch of this width whose mean, or whose share of signal, passes this level is left out with its surroundings.
STRETCH, OWN_LEVEL = 25, 0.75
# In standard errors.
TOO_WIDE, TOO_SMOOTH, CORRELATED, WAVY, SHIFTED = 1.5, 2.9, 2.4, 3.0, 3.2
LAGS = 8
WIDER = "the null statistics are wider than their null"


def _moving_mean(values: np.ndarray, width: int) -> np.ndarray:
    return np.convolve(values, np.full(width, 1 / width), "same")


def _null_pairs(scores: np.ndarray, edges: np.ndarray, side: str) -> np.ndarray:
    """The chance that a locus and the one before it are both null, and 0 where either is missing."""
    model, bins = ThreeStates(np.append(edges[edges < scores.size], scores.size), side, WEAKEST), bins_of(scores)
    for _ in range(STEPS):
        pairs = model.step(bins[:, None]).both_null
    return np.where(np.isnan(np.diff(scores, prepend=np.nan)), 0.0, pairs)


def null_problem(scores: np.ndarray, series: Series, side: str) -> str | None:
    """What speaks against the null, as a clause."""
    if series.count < FEWEST_STATISTICS:
        return "the statistics are too few to check their null"
    scores = scores[:MOST_STATISTICS].clip(-8, 8)
    pairs, x = _null_pairs(scores, series.edges, side), np.nan_to_num(scores)
    # Weak signal cancels in the steps between neighbours. The other checks keep away from it, to where all is calm.
    has_level = np.maximum(
        np.abs(_moving_mean(pairs * x, STRETCH)), _moving_mean(series.observed[: x.size] - pairs, STRETCH)
    )
    calm, before = pairs * (_moving_mean(has_level > OWN_LEVEL, 2 * STRETCH + 1) == 0), np.roll(x, 1)
    count, values = calm.sum() + 1e-9, calm * x
    # Neighbouring steps share a locus, hence the 3.
    steps = pairs @ ((x - before) ** 2 / 2 - 1) / np.sqrt(3 * pairs.sum() + 1e-9)
    squares = calm @ ((x**2 + before**2) / 2 - 1) / np.sqrt(2 * count)
    products, sizes = (sum(each[lag:] @ each[:-lag] for lag in range(1, LAGS + 1)) for each in (values, calm))
    if pairs.sum() < FEWEST_STATISTICS / 4:
        return "too few neighbouring statistics look null to check their null"
    if values @ before > CORRELATED * np.sqrt(count) or products > WAVY * np.sqrt(sizes):
        return "neighbouring null statistics are correlated"
    if abs(values.sum()) > SHIFTED * np.sqrt(count):
        return f"the null statistics have a mean of {values.sum() / count:.2f}, not 0"
    if steps < -TOO_SMOOTH:
        return "the null statistics are correlated, or narrower than their null"
    return WIDER if (steps + 2 * squares) / 3 > TOO_WIDE else None
