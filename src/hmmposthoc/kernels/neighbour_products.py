"""Neighbour products of four scores a position, in the given order and in random ones."""

import numpy as np

from hmmposthoc.kernels.jit import at, kernel


@kernel
def shuffle(scores: np.ndarray, uniform: np.ndarray) -> None:
    """Permute the rows in place (Fisher-Yates)."""
    for i in range(1, uniform.size):
        j = at(min(int(uniform[i] * (i + 1)), i))
        for k in range(4):
            scores[i, k], scores[j, k] = scores[j, k], scores[i, k]


@kernel
def dependence(scores: np.ndarray, adjacent: np.ndarray) -> float:
    """The largest, over the scores, of |Σ score_i · score_(i+1)| over the i where adjacent[i] holds."""
    a = b = c = d = 0.0
    for i in range(adjacent.size):
        if adjacent[i]:
            a += scores[i, 0] * scores[i + 1, 0]
            b += scores[i, 1] * scores[i + 1, 1]
            c += scores[i, 2] * scores[i + 1, 2]
            d += scores[i, 3] * scores[i + 1, 3]
    return max(abs(a), abs(b), abs(c), abs(d))
