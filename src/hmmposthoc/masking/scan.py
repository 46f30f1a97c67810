"""Limits that no stretch of nulls sums to, when the nulls are read in order and the signals are left out."""

from bisect import bisect_left
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from hmmposthoc.kernels.masked import sure_by_scan

# A normal score counts as a whole number of sixths, its level, up to this many either way.
PER_UNIT = 6
HIGHEST = 48
# A locus adds its level less a drift. That of d suits signals whose mean is d / 3.
DRIFTS = (1, 2, 4, 8)
# The levels of a locus that is left out, and of one that is known to be a signal.
ABSENT = -(2**15)
CERTAIN = 2**15 - 1


def levels_of(scores: np.ndarray) -> np.ndarray:
    levels = np.floor(PER_UNIT * scores + 0.5).clip(-HIGHEST, HIGHEST)
    return np.where(np.isnan(scores), ABSENT, levels).astype(np.int16)


def chance_to_reach(limit: int, drift: int, m: int) -> float:
    """That the running sum of m nulls, which never falls below 0, gets to `limit`. It is a Markov chain."""
    sums = np.arange(limit)
    # From each sum, the highest level that leads to each sum or under it, and the chance of a higher one.
    levels = sums[None, :] - sums[:, None] + drift
    higher = np.select([levels >= HIGHEST, levels < -HIGHEST], [0.0, 1.0], special.ndtr(-(levels + 0.5) / PER_UNIT))
    moves = np.eye(limit + 1)  # the last state is the limit, which is never left
    moves[:limit] = -np.diff(higher, axis=1, prepend=1.0, append=0.0)
    return float(np.linalg.matrix_power(moves, m)[0, limit])


@lru_cache(maxsize=256)
def limit_of(drift: int, m: int, risk: float) -> int:
    """The lowest that has this risk. Fewer nulls than m have a smaller one."""
    # Ville's inequality says about where to look.
    highest = int(PER_UNIT**2 * np.log(m / risk) / (2 * drift)) + 2
    while chance_to_reach(highest, drift, m) > risk:
        highest *= 2
    candidates = range(1, highest + 1)
    return candidates[bisect_left(candidates, True, key=lambda limit: chance_to_reach(limit, drift, m) <= risk)]


class Scan(NamedTuple):
    levels: dict[str, np.ndarray]  # for some of the directions up, down and either
    limits: dict[int, int]  # of each drift

    def sure_signals(self, members: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """No locus counts both up and down, so those two add up."""
        sure = {direction: np.zeros(len(ends), np.int64) for direction in ("up", "down", "either")}
        for direction, levels in self.levels.items():
            for drift, limit in self.limits.items():
                found = sure_by_scan(levels, drift, limit, ABSENT, members, ends)
                sure[direction] = np.maximum(sure[direction], found)
        return np.maximum(sure["up"] + sure["down"], sure["either"])


def scan_of(scores: dict[str, np.ndarray], certain: np.ndarray, risk: float) -> Scan:
    """`scores` are N(0, 1) for a null in each direction. The mask `certain` has signals that another test has found."""
    levels = {}
    for direction, values in scores.items():
        levels[direction] = levels_of(values)
        levels[direction][certain] = np.where(values[certain] > 0, CERTAIN, ABSENT)
    m = int(np.count_nonzero(~np.isnan(values)))
    share = risk / (len(scores) * len(DRIFTS))
    return Scan(levels, {drift: limit_of(drift, m, share) for drift in DRIFTS})
