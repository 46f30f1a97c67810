"""Neighbour products of scores, in the given order and in random ones."""

import numpy as np

from hmmposthoc.kernels.jit import at, kernel, summing_kernel


@kernel
def shuffle(scores: np.ndarray, uniform: np.ndarray) -> None:
    """Permute the columns in place (Fisher-Yates)."""
    for i in range(1, uniform.size):
        j = at(min(int(uniform[i] * (i + 1)), i))
        for row in range(scores.shape[0]):
            scores[row, i], scores[row, j] = scores[row, j], scores[row, i]


@summing_kernel
def dependence(scores: np.ndarray, adjacent: np.ndarray) -> float:
    """The largest, over the rows, of |Σ score_i · score_(i+1)|; adjacent[i] is 1 for true neighbours, else 0."""
    largest = 0.0
    for row in range(scores.shape[0]):
        total = 0.0
        for i in range(adjacent.size):
            total += scores[row, i] * scores[row, i + 1] * adjacent[i]
        largest = max(largest, abs(total))
    return largest
