"""The posterior law of the number of nulls in a selection, which is the paper's Algorithm 2.

A law is kept as a band: the first count, and the probabilities from there on. Short selections
run the paper's recursion on the band. Long ones run it on leaves, and multiply the leaves' 2 × 2
matrices of polynomials as a tree. Bands grow as the root of their length, so each level of the
tree costs O(s) by plain convolution, free of an FFT's round-off.
"""

import numpy as np

from hmmposthoc.kernels.jit import at, kernel
from hmmposthoc.kernels.vectors import LANES, advance_counts

# Counts less likely than this are dropped from a band's ends: less than 1e-17 · s of mass in all.
NEGLIGIBLE = 1e-18
LEAF = 512
LONGEST_WITHOUT_TREE = 8 * LEAF
# Rounding must not move a quantile when a cumulated probability equals the level.
RELATIVE_SLACK = 1 + 1e-11


@kernel
def restrict_chain(to_null: np.ndarray, selected: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """P(null at a selected item | null, or signal, at the selected item before it)."""
    room = 1
    for i in range(selected.size):
        room += selected[i]
    from_null = np.empty(room)
    from_signal = np.empty(room)
    size = 0
    null = 0.0
    signal = 0.0
    restarts = 1.0
    for i in range(selected.size):
        slope = to_null[0, i] - to_null[1, i]
        # Restarting by arithmetic leaves one multiply-add for each step to wait on, and no branch.
        carried = slope * (1 - restarts)
        null = (to_null[1, i] + slope * restarts) + null * carried
        signal = to_null[1, i] + signal * carried
        from_null[at(size)] = null
        from_signal[at(size)] = signal
        size = size + selected[i]
        restarts = 1.0 * selected[i]
    return from_null[:size], from_signal[:size]


@kernel
def banded_law(from_null: np.ndarray, from_signal: np.ndarray, null_before: float) -> tuple[int, np.ndarray]:
    """The first count, and law[last state, count − first], given P(null just before the first item)."""
    size = from_null.size
    null = np.zeros(size + 2 * LANES)
    signal = np.zeros(size + 2 * LANES)
    null[0] = null_before
    signal[0] = 1 - null_before
    low = 0
    high = 1
    for step in range(size):
        p00 = min(max(from_null[step], 0.0), 1.0)
        p10 = min(max(from_signal[step], 0.0), 1.0)
        high += 1
        advance_counts(null, signal, low - low % LANES, high, (p00, 1 - p00, p10, 1 - p10))
        if step & 7 == 7:
            while null[at(high - 1)] + signal[at(high - 1)] < NEGLIGIBLE:
                high -= 1
                null[at(high)] = 0.0
                signal[at(high)] = 0.0
            while null[at(low)] + signal[at(low)] < NEGLIGIBLE:
                null[at(low)] = 0.0
                signal[at(low)] = 0.0
                low += 1
    law = np.empty((2, high - low))
    for k in range(high - low):
        law[0, k] = null[low + k]
        law[1, k] = signal[low + k]
    return low, law


@kernel
def _leaf(from_null: np.ndarray, from_signal: np.ndarray) -> tuple[int, np.ndarray]:
    """The first count, and block[state before, last state, count − first]."""
    laws = (banded_law(from_null, from_signal, 1.0), banded_law(from_null, from_signal, 0.0))
    low = min(laws[0][0], laws[1][0])
    high = max(laws[0][0] + laws[0][1].shape[1], laws[1][0] + laws[1][1].shape[1])
    block = np.zeros((2, 2, high - low))
    for before in range(2):
        first, law = laws[before]
        for last in range(2):
            for k in range(law.shape[1]):
                block[before, last, first - low + k] = law[last, k]
    return low, block


@kernel
def _multiply(earlier: tuple[int, np.ndarray], later: tuple[int, np.ndarray]) -> tuple[int, np.ndarray]:
    left = earlier[1]
    right = later[1]
    product = np.zeros((2, 2, left.shape[2] + right.shape[2] - 1))
    for before in range(2):
        for last in range(2):
            total = product[before, last]
            via_null = right[0, last]
            via_signal = right[1, last]
            for j in range(left.shape[2]):
                a = left[before, 0, j]
                b = left[before, 1, j]
                for k in range(via_null.size):
                    total[at(j + k)] += a * via_null[k] + b * via_signal[k]
    low = product.shape[2]
    high = 0
    for k in range(product.shape[2]):
        if product[0, 0, k] + product[0, 1, k] + product[1, 0, k] + product[1, 1, k] >= NEGLIGIBLE:
            low = min(low, k)
            high = k + 1
    return earlier[0] + later[0] + low, product[:, :, low:high].copy()


@kernel
def tree_law(from_null: np.ndarray, from_signal: np.ndarray) -> tuple[int, np.ndarray]:
    """As `banded_law` after a null."""
    blocks = [_leaf(from_null[i : i + LEAF], from_signal[i : i + LEAF]) for i in range(0, from_null.size, LEAF)]
    stride = 1
    while stride < len(blocks):
        for i in range(0, len(blocks) - stride, 2 * stride):
            blocks[i] = _multiply(blocks[i], blocks[i + stride])
        stride *= 2
    return blocks[0][0], blocks[0][1][0]


@kernel
def null_count_law(to_null: np.ndarray, selected: np.ndarray) -> tuple[int, np.ndarray]:
    """Algorithm 2: the first count of the band, and the probabilities from there on.

    `null_count_pmf` in tests/plain.py is the plain version.
    """
    from_null, from_signal = restrict_chain(to_null, selected)
    if from_null.size <= LONGEST_WITHOUT_TREE:
        first, law = banded_law(from_null, from_signal, 1.0)
    else:
        first, law = tree_law(from_null, from_signal)
    return first, law[0] + law[1]


@kernel
def row_sizes(selected: np.ndarray) -> np.ndarray:
    sizes = np.empty(selected.shape[0], np.int64)
    for row in range(selected.shape[0]):
        size = 0
        for i in range(selected.shape[1]):
            size += selected[row, i]
        sizes[row] = size
    return sizes


@kernel
def _fill_limits(first: int, pmf: np.ndarray, size: int, risks: np.ndarray, limits: np.ndarray) -> None:
    for r in range(risks.size):
        low = 0
        high = pmf.size - 1
        below = pmf[low]
        above = pmf[high]
        while low < pmf.size - 1 and below <= risks[r] * RELATIVE_SLACK:
            low += 1
            below += pmf[low]
        while high > 0 and above <= risks[r] * RELATIVE_SLACK:
            high -= 1
            above += pmf[high]
        limits[r, 0] = (first + low) / max(size, 1)
        limits[r, 1] = (first + high) / max(size, 1)


@kernel
def fdp_limits(to_null: np.ndarray, selected: np.ndarray, risks: np.ndarray) -> np.ndarray:
    """limits[row, risk] = the (lower, upper) proportion of nulls, each wrong with at most that probability."""
    limits = np.empty((selected.shape[0], risks.size, 2))
    sizes = row_sizes(selected)
    for row in range(selected.shape[0]):
        first, pmf = null_count_law(to_null[row], selected[row])
        _fill_limits(first, pmf, sizes[row], risks, limits[row])
    return limits


@kernel
def stretch_limits(
    to_null: np.ndarray, local_fdr: np.ndarray, observed: np.ndarray, ends: np.ndarray, risks: np.ndarray
) -> np.ndarray:
    """As `fdp_limits`, for the observed positions from ends[k, 0] to before ends[k, 1] of one series."""
    limits = np.zeros((ends.shape[0], risks.size, 2))
    for k in range(ends.shape[0]):
        start = ends[k, 0]
        length = ends[k, 1] - ends[k, 0]
        if length > 0:
            inside = np.empty((2, length))
            size = 0
            for i in range(length):
                inside[0, i] = to_null[0, start + i]
                inside[1, i] = to_null[1, start + i]
                size += observed[start + i]
            inside[0, 0] = local_fdr[start]
            inside[1, 0] = local_fdr[start]
            first, pmf = null_count_law(inside, observed[start : start + length])
            _fill_limits(first, pmf, size, risks, limits[k])
    return limits
