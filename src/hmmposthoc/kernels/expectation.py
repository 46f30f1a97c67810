"""The E-step: forward-backward, tuned to be run thousands of times.

A recursion waits on its own last result, so the series is cut into segments that run side by side in vector lanes.
That is exact: `transfer` multiplies out each segment's matrices, `link` finds the laws at the cuts from these, and
`smooth` fills the segments in. A tile is LANES segments, stored step by step. Slots past the series' end need a
ratio of 1; each is a chain of its own, and counts for nothing.
"""

from typing import NamedTuple

import numpy as np

from hmmposthoc.kernels.chain import entries, stationary_signal
from hmmposthoc.kernels.jit import at, kernel
from hmmposthoc.kernels.vectors import LANES, binary_scale, load, spread, store, total

# These three limits together keep every product between 1e-300 and 1e300.
LARGEST_RATIO = 1e30
SMALLEST_TRANSITION = 1e-10
STEPS_UNSCALED = 4
# So that a tile stays in the cache.
LONGEST_SEGMENT = 500


class Tiles(NamedTuple):
    number: int
    steps: int  # of each segment
    padding: int
    chains: int
    opening: np.ndarray  # [tile, step]: 0, or the row of `opens` for that step
    opens: np.ndarray  # [row, lane]: 1 where a chain opens


@kernel
def tiles_of(edges: np.ndarray) -> Tiles:
    m = edges[-1]
    chains = edges.size - 1
    number = (m - 1) // (LANES * LONGEST_SEGMENT) + 1
    steps = (m - 1) // (LANES * number) + 1
    padding = number * LANES * steps - m
    opening = np.zeros((number, steps), np.int32)
    opens = np.zeros((1 + min(chains + padding, opening.size), LANES))
    rows = 0
    for k in range(chains + padding):
        position = edges[k] if k < chains else m + k - chains
        segment = position // steps
        step = position % steps
        if opening[segment // LANES, step] == 0:
            rows += 1
            opening[segment // LANES, step] = rows
        opens[opening[segment // LANES, step], segment % LANES] = 1.0
    return Tiles(number, steps, padding, chains, opening, opens)


@kernel
def into_lanes(values: np.ndarray, tiles: Tiles, padding: float, laned: np.ndarray) -> None:
    for segment in range(tiles.number * LANES):
        start = segment * tiles.steps
        slot = segment // LANES * tiles.steps * LANES + segment % LANES
        for step in range(tiles.steps):
            laned[at(slot + step * LANES)] = values[at(start + step)] if start + step < values.size else padding


@kernel
def out_of_lanes(laned: np.ndarray, tiles: Tiles, values: np.ndarray) -> None:
    for segment in range(tiles.number * LANES):
        start = segment * tiles.steps
        slot = segment // LANES * tiles.steps * LANES + segment % LANES
        for step in range(min(tiles.steps, values.size - start)):
            values[at(start + step)] = laned[at(slot + step * LANES)]


@kernel
def transfer(ratio: np.ndarray, transition: np.ndarray, tiles: Tiles, tile: int, products: np.ndarray) -> None:
    """products[tile, :, lane] ← the segment's 2 × 2 matrix, and the power of 2 that was taken out of it."""
    a00, a01, a10, a11 = entries(transition)
    prior0 = a10 / (a01 + a10)
    prior1 = stationary_signal(transition)
    opening = tiles.opening[tile]
    m00 = spread(1.0)
    m01 = spread(0.0)
    m10 = spread(0.0)
    m11 = spread(1.0)
    powers = spread(0.0)
    for step in range(tiles.steps):
        row = opening[at(step)]
        if row > 0:
            # Forgetting the state: from the stationary law, a step leads to the stationary law.
            opens = load(tiles.opens, row * LANES)
            first = opens * (m00 + m01)
            second = opens * (m10 + m11)
            goes_on = 1 - opens
            m00 = goes_on * m00 + first * prior0
            m01 = goes_on * m01 + first * prior1
            m10 = goes_on * m10 + second * prior0
            m11 = goes_on * m11 + second * prior1
        evidence = load(ratio, step * LANES)
        m00, m01 = m00 * a00 + m01 * a10, (m00 * a01 + m01 * a11) * evidence
        m10, m11 = m10 * a00 + m11 * a10, (m10 * a01 + m11 * a11) * evidence
        if step % STEPS_UNSCALED == STEPS_UNSCALED - 1:
            power, scale = binary_scale(m00 + m01)
            m00 = m00 * scale
            m01 = m01 * scale
            m10 = m10 * scale
            m11 = m11 * scale
            powers = powers + power
    for k, entry in enumerate((m00, m01, m10, m11, powers)):
        store(products[tile], k * LANES, entry)


@kernel
def link(products: np.ndarray, cuts: np.ndarray) -> float:
    """Return the log-likelihood ratio against all nulls.

    cuts[tile, :, lane] ← the filtered law before the segment, and P(θ = 1 | X) at its last position.
    """
    segments = len(products) * LANES
    log_likelihood = 0.0
    null = 0.5
    signal = 0.5
    for segment in range(segments):
        tile = segment // LANES
        lane = segment % LANES
        matrix = products[tile, :, lane]
        cuts[tile, 0, lane] = null
        cuts[tile, 1, lane] = signal
        null, signal = null * matrix[0] + signal * matrix[2], null * matrix[1] + signal * matrix[3]
        log_likelihood += np.log(null + signal) + matrix[4] * np.log(2.0)
        null, signal = null / (null + signal), signal / (null + signal)
    future0 = 1.0
    future1 = 1.0
    for segment in range(segments - 1, -1, -1):
        tile = segment // LANES
        lane = segment % LANES
        matrix = products[tile, :, lane]
        cuts[tile, 2, lane] = signal * future1 / (null * future0 + signal * future1)
        null = cuts[tile, 0, lane]
        signal = cuts[tile, 1, lane]
        future0, future1 = matrix[0] * future0 + matrix[1] * future1, matrix[2] * future0 + matrix[3] * future1
        future0, future1 = future0 / (future0 + future1), future1 / (future0 + future1)
    return log_likelihood


@kernel
def _filter(
    values: np.ndarray, transition: np.ndarray, tiles: Tiles, tile: int, cuts: np.ndarray, work: np.ndarray
) -> None:
    """The chance that the last state was 1, given the past and that this one is 0 (in `work`) or 1 (in `values`)."""
    a00, a01, a10, a11 = entries(transition)
    prior0 = a10 / (a01 + a10)
    prior1 = stationary_signal(transition)
    opening = tiles.opening[tile]
    null = load(cuts[tile], 0)
    signal = load(cuts[tile], LANES)
    for step in range(tiles.steps):
        ends = signal * a10
        stays = signal * a11
        to_null = null * a00 + ends
        to_signal = null * a01 + stays
        row = opening[at(step)]
        if row > 0:
            opens = load(tiles.opens, row * LANES)
            closes = opens * signal
            both = opens * (null + signal)
            goes_on = 1 - opens
            ends = goes_on * ends + closes * prior0
            stays = goes_on * stays + closes * prior1
            to_null = goes_on * to_null + both * prior0
            to_signal = goes_on * to_signal + both * prior1
        null = to_null
        signal = to_signal * load(values, step * LANES)
        # One division serves both chances.
        inverse = 1 / (to_null * to_signal)
        store(work, step * LANES, ends * to_signal * inverse)
        store(values, step * LANES, stays * to_null * inverse)
        if step % STEPS_UNSCALED == STEPS_UNSCALED - 1:
            scale = binary_scale(null + signal)[1]
            null = null * scale
            signal = signal * scale


@kernel
def smooth(
    values: np.ndarray, transition: np.ndarray, tiles: Tiles, tile: int, cuts: np.ndarray, work: np.ndarray
) -> tuple[float, float, float, float]:
    """Turn a tile's ratios into P(θ = 1 | X). `work` is as long as they are.

    Returns the expected numbers of 0 → 1, 1 → 0 and 1 → 1 steps, and of chains that open in 1.
    """
    _filter(values, transition, tiles, tile, cuts, work)
    opening = tiles.opening[tile]
    signal = load(cuts[tile], 2 * LANES)
    entered = spread(0.0)
    ended = spread(0.0)
    stayed = spread(0.0)
    opened = spread(0.0)
    for step in range(tiles.steps - 1, -1, -1):
        ends = (1 - signal) * load(work, step * LANES)
        stays = signal * load(values, step * LANES)
        store(values, step * LANES, signal)
        before = ends + stays
        row = opening[at(step)]
        if row > 0:
            opens = load(tiles.opens, row * LANES)
            opened += opens * signal
            ends = ends * (1 - opens)
            stays = stays * (1 - opens)
            signal = signal * (1 - opens)
        entered = entered + (signal - stays)
        ended = ended + ends
        stayed = stayed + stays
        signal = before
    return total(entered), total(ended), total(stayed), total(opened)


@kernel
def step_counts(sums: np.ndarray, transition: np.ndarray, tiles: Tiles) -> np.ndarray:
    """From `smooth`'s sums over all tiles: the expected q → r steps at [q, r], and chains that open in q at [2, q]."""
    counts = np.empty((3, 2))
    steps = tiles.number * tiles.steps * LANES - tiles.padding - tiles.chains
    counts[0, 1] = max(sums[0], 0.0)
    counts[1, 0] = max(sums[1], 0.0)
    counts[1, 1] = max(sums[2], 0.0)
    counts[0, 0] = max(steps - sums[0] - sums[1] - sums[2], 0.0)
    counts[2, 1] = min(max(sums[3] - tiles.padding * stationary_signal(transition), 0.0), tiles.chains)
    counts[2, 0] = tiles.chains - counts[2, 1]
    return counts


@kernel
def _look_up(table: np.ndarray, cell: np.ndarray, steps: int, values: np.ndarray) -> None:
    """The ratios of the tile that `cell` starts with."""
    if cell.size < values.size:
        values[:] = 1.0
    for lane in range(LANES):
        for step in range(min(steps, cell.size - lane * steps)):
            values[at(step * LANES + lane)] = table[cell[at(lane * steps + step)]]


@kernel
def expect_tiles(
    values: np.ndarray, table: np.ndarray, cell: np.ndarray, signals: np.ndarray, transition: np.ndarray, tiles: Tiles
) -> tuple[float, np.ndarray]:
    """The E-step. Returns the log-likelihood ratio and the `step_counts`.

    With an empty `cell`, `values` holds the whole series' ratios in lanes, and ends as P(θ = 1 | X). Otherwise it is
    room for one tile, whose ratios are looked up in `table`, and `signals` gathers each cell's expected signals.
    """
    size = tiles.steps * LANES
    sums = np.zeros(4)
    is_binned = cell.size > 0
    products = np.empty((tiles.number, 5, LANES))
    cuts = np.empty((tiles.number, 3, LANES))
    work = np.empty(size)
    for tile in range(tiles.number):
        if is_binned:
            _look_up(table, cell[tile * size :], tiles.steps, values)
        transfer(values[0 if is_binned else tile * size :], transition, tiles, tile, products)
    log_ratio = link(products, cuts)
    for tile in range(tiles.number):
        own = cell[tile * size :]
        if is_binned and tiles.number > 1:
            _look_up(table, own, tiles.steps, values)
        counts = smooth(values[0 if is_binned else tile * size :], transition, tiles, tile, cuts, work)
        for k, part in enumerate(counts):
            sums[k] += part
        for lane in range(LANES):
            for step in range(min(tiles.steps, own.size - lane * tiles.steps)):
                signals[own[at(lane * tiles.steps + step)]] += values[at(step * LANES + lane)]
    return log_ratio, step_counts(sums, transition, tiles)


@kernel
def expect(values: np.ndarray, transition: np.ndarray, tiles: Tiles) -> np.ndarray:
    """Turn a whole series' ratios, in lanes, into P(θ = 1 | X). Returns the `step_counts`."""
    return expect_tiles(values, values[:0], np.empty(0, np.uint16), values[:0], transition, tiles)[1]
