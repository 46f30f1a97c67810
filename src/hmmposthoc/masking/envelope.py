"""Cuts c(k) such that fewer than k null p-values lie at or under c(k), for all k of a grid together."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from hmmposthoc.kernels.masked import chance_above

# The number of nulls is rounded up to one of this many steps, at each of which the risk is computed.
STEPS = 50
HALVINGS = 9
SAFER = 0.99
HUMP = 6


class Grid(NamedTuple):
    """Any grid is valid. It only decides where the envelope is tight."""

    growth: float  # from one rank to the next
    top: float  # the highest rank, as a share of the tests
    first: float = 1.0  # the level of rank 1, against that of the high ranks
    hump: float = 0.0  # what is added to the level around the rank HUMP

    def ranks(self, m: int) -> np.ndarray:
        count = int(math.log(max(self.top * m, 1), self.growth)) + 1
        return np.unique(np.rint(self.growth ** np.arange(count))).astype(np.int64)

    def weights(self, ranks: np.ndarray) -> np.ndarray:
        return np.where(ranks == 1, self.first, 1 + self.hump * np.exp(-(np.log(ranks / HUMP) ** 2)))


def cuts_of(n: int, ranks: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """For n nulls, the quantiles of the ranks' beta laws. Fewer nulls give higher cuts, and a rank above n has 1."""
    cuts = np.ones(ranks.size)
    held = ranks <= n
    cuts[held] = special.betaincinv(ranks[held], n - ranks[held] + 1, levels[held])
    return np.maximum.accumulate(cuts)


def risk_of(n: int, ranks: np.ndarray, levels: np.ndarray) -> float:
    held = ranks <= n
    return 1 - chance_above(n, ranks[held], cuts_of(n, ranks, levels)[held])


def steps_of(m: int) -> np.ndarray:
    return np.unique(-(-m * np.arange(1, STEPS + 1) // STEPS))


@lru_cache(maxsize=64)
def levels_of(m: int, risk: float, grid: Grid) -> np.ndarray:
    """Each rank's level, such that all fail together with a chance of at most `risk`, at every step."""
    ranks = grid.ranks(m)
    weights = grid.weights(ranks)
    low = risk / weights.sum()
    high = risk / weights.max()
    for _ in range(HALVINGS):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if risk_of(m, ranks, middle * weights) <= risk else (low, middle)
    for n in steps_of(m).tolist():
        # The sum of the levels is a bound too, and needs no computing.
        while low * weights.sum() > risk and risk_of(n, ranks, low * weights) > risk:
            low *= SAFER
    return low * weights


def envelope_allowances(p_values: np.ndarray, risk: float, grid: Grid, known_signals: int = 0) -> np.ndarray:
    """k − 1 for a p-value at or under c(k). NaN is no test.

    Signals are no nulls, so the cuts are found again without those that they certify, until that gains nothing.
    `known_signals` may come from any other test whose risk is counted too.
    """
    ascending = np.sort(p_values[~np.isnan(p_values)])
    m = ascending.size
    ranks = grid.ranks(m)
    levels = levels_of(m, risk, grid)
    steps = steps_of(m)
    signals = known_signals
    while True:
        n = int(steps[np.searchsorted(steps, m - signals)])
        cuts = cuts_of(n, ranks, levels)
        certified = int((np.searchsorted(ascending, cuts, "right") - (ranks - 1)).max())
        if certified <= signals:
            return np.append(ranks - 1, m)[np.searchsorted(cuts, p_values)]
        signals = certified
