"""Exact chances for the order statistics of uniform variables."""

import math

import numpy as np

from hmmposthoc.kernels.jit import at, kernel

# Counts that are further out or less likely than this are dropped, which can only understate the chance.
DEVIATIONS = 6.5
NEGLIGIBLE = 1e-11


@kernel
def _poisson(count: int, mean: float) -> float:
    if mean <= 0:
        return 1.0 if count == 0 else 0.0
    return math.exp(count * math.log(mean) - mean - math.lgamma(count + 1))


@kernel
def chance_above(n: int, ranks: np.ndarray, cuts: np.ndarray) -> float:
    """That among n uniforms the ranks[j]-th smallest lies above cuts[j], for every j. Both must rise.

    The uniforms are a Poisson process of rate n, given that it has n points. `law` is that of its count up to a cut,
    on the paths that have kept every cut so far.
    """
    law = np.ones(1)
    lowest = 0
    reached = 0.0
    for j in range(ranks.size):
        mean = n * (cuts[j] - reached)
        reach = DEVIATIONS * math.sqrt(mean) + 10
        fewest = max(int(mean - reach), 0)
        most = min(int(mean + reach), ranks[j] - 1 - lowest)
        if most < fewest:
            return 0.0
        following = np.zeros(min(law.size + most - fewest, ranks[j] - lowest - fewest))
        for added in range(most - fewest + 1):
            chance = _poisson(fewest + added, mean)
            for count in range(min(law.size, following.size - added)):
                following[at(count + added)] += chance * law[at(count)]
        first = int(np.argmax(following > NEGLIGIBLE))
        law = following[first:]
        lowest = lowest + fewest + first
        reached = cuts[j]
    total = 0.0
    for count in range(law.size):
        total += law[count] * _poisson(n - lowest - count, n * (1 - reached))
    return total / _poisson(n, n)
