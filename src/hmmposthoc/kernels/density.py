"""Binned Gaussian kernel estimates.

The grid has a step of h/8 and exists only near the data: it is a row of islands, so a far
outlier adds one small island and leaves the rest alone. islands[:, j] holds island j's smallest
value, its largest value, and the node of its smallest value.
"""

import numpy as np

from hmmposthoc.kernels.jit import at, kernel
from hmmposthoc.kernels.vectors import add_pair

NODES_PER_BANDWIDTH = 8
# The kernel is cut at 6 h during EM (1.5e-8 of its peak) and at 12 h in a finished table (5e-32).
EM_REACH = 6 * NODES_PER_BANDWIDTH
TABLE_REACH = 12 * NODES_PER_BANDWIDTH
MARGIN = TABLE_REACH + 2
WIDEST_UNSORTED = 2048
MOST_NODES = 1 << 22


@kernel
def find_islands(x: np.ndarray, bandwidth: float) -> tuple[np.ndarray, int]:
    """The islands that cover x (NaN aside), and the number of nodes."""
    step = bandwidth / NODES_PER_BANDWIDTH
    low = np.inf
    high = -np.inf
    for value in x:
        low = value if value < low else low
        high = value if value > high else high
    lows = [low]
    highs = [high]
    if high - low > WIDEST_UNSORTED * step:
        highs[0] = low
        for value in np.sort(x):
            if value - highs[-1] > 2 * MARGIN * step:
                lows.append(value)
                highs.append(value)
            elif value > highs[-1]:
                highs[-1] = value
    islands = np.empty((3, len(lows)))
    nodes = 0
    for j in range(len(lows)):
        islands[0, j] = lows[j]
        islands[1, j] = highs[j]
        islands[2, j] = nodes + MARGIN
        nodes += int((highs[j] - lows[j]) / step) + 2 * MARGIN + 2
    return islands, nodes


@kernel
def _nearest_island(islands: np.ndarray, value: float) -> int:
    low = 0
    high = islands.shape[1] - 1
    while low < high:
        middle = (low + high) // 2
        if value - islands[1, middle] > islands[0, middle + 1] - value:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def locate(x: np.ndarray, islands: np.ndarray, bandwidth: float) -> tuple[np.ndarray, np.ndarray]:
    """The node to the left of each value, and the fraction of a step beyond it.

    Missing values, and values out of every kernel's reach, get node 0, which holds no data.
    """
    node = np.empty(x.size, np.uint32)
    fraction = np.empty(x.size)
    per_unit = NODES_PER_BANDWIDTH / bandwidth
    low = islands[0, 0]
    high = islands[1, 0]
    origin = islands[2, 0]
    several = islands.shape[1] > 1
    for i in range(x.size):
        if several:
            j = _nearest_island(islands, x[i])
            low = islands[0, j]
            high = islands[1, j]
            origin = islands[2, j]
        offset = (x[i] - low) * per_unit
        reached = (offset > 1 - TABLE_REACH) & ((x[i] - high) * per_unit < TABLE_REACH - 1)
        place = offset + origin if reached else 0.0
        node[i] = np.int32(place)
        fraction[i] = place - np.floor(place)
    return node, fraction


@kernel
def bin_weights(node: np.ndarray, fraction: np.ndarray, weights: np.ndarray, mass: np.ndarray) -> None:
    """Share each weight between its two nodes, into `mass`."""
    # Each cell's whole weight and its right node's share, side by side: one store an observation.
    shares = np.zeros(2 * mass.size)
    for i in range(node.size):
        add_pair(shares, 2 * np.intp(node[i]), weights[i], weights[i] * fraction[i])
    mass[0] = 0.0
    for k in range(1, mass.size):
        mass[k] = shares[2 * k] - shares[2 * k + 1] + shares[2 * k - 1]


@kernel
def gaussian_taps(reach: int, bandwidth: float) -> np.ndarray:
    taps = np.empty(reach + 1)
    for k in range(reach + 1):
        taps[k] = np.exp(-0.5 * (k / NODES_PER_BANDWIDTH) ** 2) / (bandwidth * np.sqrt(2 * np.pi))
    return taps


@kernel
def smooth_at_data(mass: np.ndarray, taps: np.ndarray, density: np.ndarray) -> None:
    """The normalised estimate at every node but the two outer margins, into `density`."""
    inner = mass.size - 2 * MARGIN
    scale = 1 / max(mass.sum(), 1e-300)
    for j in range(inner):
        density[at(MARGIN + j)] = mass[at(MARGIN + j)] * (taps[0] * scale)
    for k in range(1, taps.size, 4):
        t0 = taps[k] * scale
        t1 = taps[k + 1] * scale
        t2 = taps[k + 2] * scale
        t3 = taps[k + 3] * scale
        left = mass[MARGIN - k - 3 :]
        right = mass[MARGIN + k :]
        total = density[MARGIN:]
        for j in range(inner):
            near = t0 * (left[j + 3] + right[j]) + t1 * (left[j + 2] + right[j + 1])
            total[j] += near + t2 * (left[j + 1] + right[j + 2]) + t3 * (left[j] + right[j + 3])


@kernel
def log_table(mass: np.ndarray, bandwidth: float) -> np.ndarray:
    """The log of the normalised estimate at every node."""
    padded = np.zeros(mass.size + 2 * MARGIN)
    density = np.zeros(mass.size + 2 * MARGIN)
    for j in range(mass.size):
        padded[MARGIN + j] = mass[j]
    smooth_at_data(padded, gaussian_taps(TABLE_REACH, 1.0), density)
    table = np.empty(mass.size)
    for j in range(mass.size):
        table[j] = np.log(max(density[MARGIN + j], 1e-300) / bandwidth)
    return table


@kernel
def node_values(islands: np.ndarray, nodes: int, bandwidth: float) -> np.ndarray:
    values = np.empty(nodes)
    j = 0
    for k in range(nodes):
        if j + 1 < islands.shape[1] and k >= islands[2, j + 1] - MARGIN:
            j += 1
        values[k] = islands[0, j] + (k - islands[2, j]) * bandwidth / NODES_PER_BANDWIDTH
    return values


@kernel
def _far_log_density(value: float, islands: np.ndarray, mass: np.ndarray, bandwidth: float) -> float:
    """The uncut sum in logs, for a value beyond the table, over the islands on either side of it."""
    nearest = _nearest_island(islands, value)
    largest = -1e300
    total = 0.0
    for j in range(max(nearest - 1, 0), min(nearest + 2, islands.shape[1])):
        first = int(islands[2, j])
        last = int(islands[2, j + 1]) - MARGIN if j + 1 < islands.shape[1] else mass.size
        for k in range(first, last):
            if mass[k] > 0:
                distance = (value - islands[0, j]) / bandwidth - (k - first) / NODES_PER_BANDWIDTH
                term = max(np.log(mass[k]) - 0.5 * distance * distance, -1e300)
                total = total * np.exp(min(largest - term, 0.0)) + np.exp(min(term - largest, 0.0))
                largest = max(largest, term)
    return largest + np.log(max(total, 1.0) / (mass.sum() * bandwidth * np.sqrt(2 * np.pi)))


@kernel
def log_density(
    x: np.ndarray, islands: np.ndarray, mass: np.ndarray, table: np.ndarray, bandwidth: float
) -> np.ndarray:
    node, fraction = locate(x, islands, bandwidth)
    result = np.empty(x.size)
    for i in range(x.size):
        if node[i] > 0:
            left = table[node[i]]
            result[i] = left + fraction[i] * (table[at(node[i] + 1)] - left)
        elif np.isnan(x[i]):
            result[i] = np.nan
        else:
            result[i] = _far_log_density(x[i], islands, mass, bandwidth)
    return result
