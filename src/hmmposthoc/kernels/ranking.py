"""Kernels that work on sorted rows. NumPy does the sorting, which it does faster. NaN sorts last."""

import numpy as np

from hmmposthoc.kernels.jit import kernel

# Values that differ by less than this share of their size differ by the rounding of a few sums.
ROUNDING = 1e-13


@kernel
def longest_prefix_with_mean_under(ascending: np.ndarray, level: np.ndarray) -> np.ndarray:
    sizes = np.zeros(ascending.shape[0], np.int64)
    for row in range(ascending.shape[0]):
        total = 0.0
        for k in range(ascending.shape[1]):
            total += ascending[row, k]
            if not total <= level[row] * (k + 1) * (1 + 1e-12):
                break
            sizes[row] = k + 1
    return sizes


@kernel
def take_smallest(values: np.ndarray, ascending: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Mark the sizes[row] smallest values of each row. Of tied values the first are taken."""
    taken = np.zeros(values.shape, np.bool_)
    for row in range(values.shape[0]):
        room = sizes[row]
        if room == 0:
            continue
        cut = ascending[row, room - 1]
        for i in range(values.shape[1]):
            taken[row, i] = values[row, i] < cut
            room -= values[row, i] < cut
        for i in range(values.shape[1]):
            if values[row, i] == cut and room > 0:
                taken[row, i] = True
                room -= 1
    return taken


@kernel
def weighted_tails(x: np.ndarray, order: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The share of the weight below and above each value; its ties, itself included, count half."""
    below = np.full(x.shape, np.nan)
    above = np.full(x.shape, np.nan)
    for row in range(x.shape[0]):
        values = x[row]
        rank = order[row]
        weight = weights[row]
        size = 0
        total = 1e-300
        while size < values.size and not np.isnan(values[rank[size]]):
            total += weight[rank[size]]
            size += 1
        # Each tail is summed from its own end, so that small p-values keep their precision.
        for tail, start, direction in ((below[row], 0, 1), (above[row], size - 1, -1)):
            passed = 0.0
            k = start
            while 0 <= k < size:
                end = k
                tied = 0.0
                while 0 <= end < size and values[rank[end]] == values[rank[k]]:
                    tied += weight[rank[end]]
                    end += direction
                while k != end:
                    tail[rank[k]] = (passed + tied / 2) / total
                    k += direction
                passed += tied
    return below, above


@kernel
def centred_ranks(x: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Each row's mid-ranks less their mean; 0 for NaN, which `order` puts last. What differs by rounding is tied."""
    ranks = np.zeros(x.shape)
    for row in range(x.shape[0]):
        values = x[row]
        rank = order[row]
        size = x.shape[1]
        while size and np.isnan(values[rank[size - 1]]):
            size -= 1
        start = 0
        while start < size:
            stop = start + 1
            least = values[rank[start]]
            while stop < size and values[rank[stop]] <= least * (1 + ROUNDING if least > 0 else 1 - ROUNDING):
                stop += 1
            for k in range(start, stop):
                ranks[row, rank[k]] = (start + stop - size) / 2
            start = stop
    return ranks


@kernel
def worth_sorting(values: np.ndarray, level: np.ndarray) -> np.ndarray:
    """Each row's smallest probabilities, as many as a prefix with its mean under `level` may hold; then infinity."""
    rows, m = values.shape
    kept = np.full((rows, m + 1), np.inf)
    longest = 1
    for row in range(rows):
        room = 1e-6
        own = values[row]
        for i in range(m):
            room += level[row] - own[i] if own[i] < level[row] else 0.0
        # Each value of a prefix uses up room by its excess over the level. Once none is left, no larger one can join.
        cut = 2.0
        for candidate in (0.5, 0.9, 0.99):
            used = 0.0
            for i in range(m):
                used += own[i] - level[row] if level[row] <= own[i] <= candidate else 0.0
            if used > room:
                cut = candidate
                break
        count = 0
        for i in range(m):
            kept[row, count] = own[i]
            count += own[i] <= cut
        kept[row, count] = np.inf
        longest = max(longest, count)
    return kept[:, :longest]
