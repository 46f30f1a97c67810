"""Turn uniform numbers into Markov chains and into draws from weighted points."""

import numpy as np

from hmmposthoc.kernels.jit import at, kernel


@kernel
def uniforms(keys: np.ndarray, skip: int, size: int) -> np.ndarray:
    """Numbers skip, …, skip + size − 1 of the SplitMix64 stream of each key, in [0, 1).

    Making a NumPy generator for each replicate would cost a tenth of the replicate, and hold the GIL.
    """
    numbers = np.empty((keys.size, size))
    for row in range(keys.size):
        key = keys[row]
        for i in range(size):
            z = key + np.uint64(skip + i + 1) * np.uint64(0x9E3779B97F4A7C15)
            z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
            z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
            numbers[row, i] = np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53
    return numbers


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
def alias_table(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Walker's table. Each row holds a probability, the value drawn with it, and the value drawn otherwise."""
    n = weights.size
    table = np.empty((n, 3))
    scale = n / weights.sum()
    for k in range(n):
        table[k, 0] = weights[k] * scale
        table[k, 1] = values[k]
        table[k, 2] = values[k]
    light = [k for k in range(n) if table[k, 0] < 1]
    heavy = [k for k in range(n) if table[k, 0] >= 1]
    while light and heavy:
        small = light.pop()
        large = heavy[-1]
        table[small, 2] = values[large]
        table[large, 0] -= 1 - table[small, 0]
        if table[large, 0] < 1:
            light.append(heavy.pop())
    return table


@kernel
def pick(uniform: np.ndarray, states: np.ndarray, tables: tuple[np.ndarray, np.ndarray], width: float) -> np.ndarray:
    """A value from each state's alias table, spread evenly over a cell of `width`.

    One uniform number serves a draw: its leading digits name the row, the next 12 bits give the
    place in the cell, and the rest toss the coin.
    """
    drawn = np.empty(uniform.shape)
    table = np.concatenate(tables)
    sizes = np.array([tables[0].shape[0], tables[1].shape[0]])
    for row in range(uniform.shape[0]):
        for i in range(uniform.shape[1]):
            state = at(states[row, i])
            scaled = uniform[row, i] * sizes[state]
            slot = at(int(scaled) + np.int64(state) * sizes[0])
            place = scaled - np.floor(scaled)
            coin = place * 4096 - np.floor(place * 4096)
            drawn[row, i] = table[slot, at(int(2 + coin - table[slot, 0]))] + (place - 0.5) * width
    return drawn
