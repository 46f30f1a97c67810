"""Whether the nulls look independent and standard normal, judged in ways that signal hardly misleads.

These checks are measured, not proved, and only ever warn. Together they fail on about one sound series in fifteen.
Most of that goes to the variance, because there a fault that is too mild to see already does harm.
"""

from enum import StrEnum, auto

import numpy as np

from hmmposthoc.hmm.three_states import ThreeStates, bins_of
from hmmposthoc.laws.series import Series

FEWEST_STATISTICS = 100
MOST_STATISTICS = 1_000_000
# Weaker signal is left among the nulls, so that a fault of the noise cannot pass for it.
WEAKEST = 2.0
STEPS = 12
# A stretch of this width whose mean, or whose share of signal, passes this level is left out with its surroundings.
STRETCH = 25
OWN_LEVEL = 0.75
# In standard errors.
TOO_WIDE = 1.5
TOO_SMOOTH = 2.9
CORRELATED = 2.4
ALIKE_IN_SIZE = 2.5
WAVY = 3.0
SHIFTED = 3.2
LAGS = 8


class Fault(StrEnum):
    CORRELATED = auto()
    WIDER = auto()
    SHIFTED = auto()
    NARROWER = auto()


def _moving_mean(values: np.ndarray, width: int) -> np.ndarray:
    return np.convolve(values, np.full(width, 1 / width), "same")


def _null_pairs(scores: np.ndarray, edges: np.ndarray, side: str) -> np.ndarray:
    """The chance that a locus and the one before it are both null, and 0 where either is missing."""
    model = ThreeStates(np.append(edges[edges < scores.size], scores.size), side, WEAKEST)
    bins = bins_of(scores)
    for _ in range(STEPS):
        pairs = model.step(bins[:, None]).both_null
    return np.where(np.isnan(np.diff(scores, prepend=np.nan)), 0.0, pairs)


def _calm_pairs(scores: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """`pairs`, but 0 in and around any stretch that has a level of its own."""
    level = np.abs(_moving_mean(pairs * np.nan_to_num(scores), STRETCH))
    signal_share = _moving_mean(~np.isnan(scores) - pairs, STRETCH)
    has_level = np.maximum(level, signal_share) > OWN_LEVEL
    return pairs * (_moving_mean(has_level, 2 * STRETCH + 1) == 0)


def _are_correlated(x: np.ndarray, calm: np.ndarray) -> bool:
    count = calm.sum() + 1e-9
    centred = x - calm @ x / count
    values = calm * centred
    if values @ np.roll(centred, 1) > CORRELATED * np.sqrt(count):
        return True
    products, pairs = (sum(each[lag:] @ each[:-lag] for lag in range(1, LAGS + 1)) for each in (values, calm))
    if products > WAVY * np.sqrt(pairs):
        return True
    # Where each statistic has an arbitrary sign, as alleles give it, only the sizes show the correlation.
    sizes = np.abs(x) - calm @ np.abs(x) / count
    variance = calm @ sizes**2 / count
    return bool((calm * sizes) @ np.roll(sizes, 1) > ALIKE_IN_SIZE * variance * np.sqrt(count))


def _shift_fault(shift: float, side: str) -> Fault:
    """For a one-sided test, a shift makes the p-values too small or too large."""
    if side == "two-sided":
        return Fault.SHIFTED
    return Fault.WIDER if (shift > 0) == (side == "greater") else Fault.NARROWER


def null_faults(scores: np.ndarray, series: Series, side: str) -> set[Fault] | None:
    """What neighbouring nulls say against the null, or None if there are too few of them to tell."""
    if series.count < FEWEST_STATISTICS:
        return None
    if not series.is_ordered:
        scores = scores[series.shuffle]
    scores = scores[:MOST_STATISTICS].clip(-8, 8)
    pairs = _null_pairs(scores, series.edges, side)
    if pairs.sum() < FEWEST_STATISTICS / 4:
        return None
    x = np.nan_to_num(scores)
    calm = _calm_pairs(scores, pairs)
    if series.is_ordered and _are_correlated(x, calm):
        # The errors of the other checks hold for independent nulls alone.
        return {Fault.CORRELATED}
    count = calm.sum() + 1e-9
    before = np.roll(x, 1)
    faults = set()
    if abs(shift := calm @ x) > SHIFTED * np.sqrt(count):
        faults.add(_shift_fault(shift, side))
    # Weak signal cancels in the steps between neighbours. Neighbouring steps share a locus, hence the 3.
    steps = pairs @ ((x - before) ** 2 / 2 - 1) / np.sqrt(3 * pairs.sum())
    squares = calm @ ((x**2 + before**2) / 2 - 1) / np.sqrt(2 * count)
    if steps < -TOO_SMOOTH:
        faults.add(Fault.NARROWER)
    elif series.is_ordered and (steps + 2 * squares) / 3 > TOO_WIDE:
        faults.add(Fault.WIDER)
    return faults
