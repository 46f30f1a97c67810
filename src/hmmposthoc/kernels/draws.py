"""Turn uniform numbers into Markov chains and into draws from weighted points."""

import numpy as np

from hmmposthoc.kernels.jit import at, kernel


@kernel
def walk(uniform: np.ndarray, to_signal: np.ndarray) -> np.ndarray:
    """One chain a row, where to_signal[q, i] = P(θ_i = 1 | θ_(i-1) = q)."""
    states = np.empty(uniform.shape, np.bool_)
    for row in range(uniform.shape[0]):
        state = False
        for i in range(uniform.shape[1]):
            u = uniform[row, i]
            state = (state & (u < to_signal[1, i])) | ((not state) & (u < to_signal[0, i]))
            states[row, i] = state
    return states


@kernel
def alias_table(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Walker's table: slot k yields k with probability keep[k], otherwise alias[k]."""
    n = weights.size
    keep = weights * (n / weights.sum())
    alias = np.arange(n)
    light = [k for k in range(n) if keep[k] < 1]
    heavy = [k for k in range(n) if keep[k] >= 1]
    while light and heavy:
        small, large = light.pop(), heavy[-1]
        alias[small] = large
        keep[large] -= 1 - keep[small]
        if keep[large] < 1:
            light.append(heavy.pop())
    return keep, alias


@kernel
def pick(uniform: np.ndarray, points: np.ndarray, keep: np.ndarray, alias: np.ndarray) -> np.ndarray:
    """One point for each uniform number: its integer part names the slot, the rest tosses the coin."""
    drawn = np.empty(uniform.size)
    for i in range(uniform.size):
        scaled = uniform[i] * points.size
        slot = min(int(scaled), points.size - 1)
        other = alias[at(slot)]
        drawn[i] = points[at(other + (scaled - slot < keep[at(slot)]) * (slot - other))]
    return drawn
