"""Limits c(v) on the heads that a fair coin shows before its (v + 1)-th tail, which hold for all v together."""

import math
from functools import lru_cache

import numpy as np

from hmmposthoc.kernels.coins import chance_within

# The limits reach at least this far, and this many times the focus.
FEWEST_LIMITS = 100
REACH = 4
# Each limit lies z standard deviations out at the focus, and up to this much further away from it.
FARTHEST = 2.5
HALVINGS = 14


def curve(z: float, focus: int) -> np.ndarray:
    """About the negative binomial's quantiles. Any rising curve would do, because its risk is computed exactly."""
    tails = np.arange(1, max(FEWEST_LIMITS, REACH * focus) + 1)
    out = z + np.minimum(np.log(tails / focus) ** 2 / 2, FARTHEST)
    most = tails + out * np.sqrt(2 * tails) + (out**2 - 1) / 2
    return np.minimum.accumulate(most.astype(np.int64)[::-1])[::-1].copy()


@lru_cache(maxsize=256)
def _lowest_curve(risk: float, focus: int) -> np.ndarray:
    low = 0.0
    high = 10.0
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        low, high = (low, middle) if 1 - chance_within(curve(middle, focus)) <= risk else (middle, high)
    return curve(high, focus)


def limits(risk: float, focus: float) -> np.ndarray:
    """They fail together with a chance of at most `risk`, and are tightest around `focus` tails."""
    return _lowest_curve(risk, round(1.2 ** round(math.log(max(focus, 1.0), 1.2))))
