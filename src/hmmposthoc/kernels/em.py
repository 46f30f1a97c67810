"""The paper's Algorithms 1 and 4: EM with kernel estimates, for one series or a block of replicates."""

from typing import NamedTuple

import numpy as np

from hmmposthoc.kernels import density
from hmmposthoc.kernels.expectation import (
    LARGEST_RATIO,
    SMALLEST_TRANSITION,
    Tiles,
    expect,
    into_lanes,
    out_of_lanes,
    tiles_of,
)
from hmmposthoc.kernels.jit import kernel
from hmmposthoc.kernels.vectors import LANES, load, load_pairs, store

TOLERANCE = 1e-4
START_PERSISTENCE = 0.8
# A ratio that starts at 0 would stay there.
SMALLEST_START_RATIO = 1e-3
# Extrapolation leaves far less than the plain steps would still have to go, so it can stop at larger steps.
ACCELERATED_TOLERANCE = 1e-3
# The longest extrapolation, in plain steps, grows by this factor each time that it is used.
REACH_GROWTH = 4.0


class Settings(NamedTuple):
    bandwidth: float
    null_centre: float
    null_spread: float
    estimate_null: bool
    null_is_predominant: bool
    max_iter: int
    accelerate: bool = False


@kernel
def _set_row(transition: np.ndarray, state: int, to_signal: float) -> float:
    """Set one row of the matrix, and return how far it moved."""
    to_signal = min(max(to_signal, SMALLEST_TRANSITION), 1 - SMALLEST_TRANSITION)
    change = abs(to_signal - transition[state, 1])
    transition[state, 0] = 1 - to_signal
    transition[state, 1] = to_signal
    return change


@kernel
def _update_transition(counts: np.ndarray, transition: np.ndarray) -> float:
    """Re-estimate the matrix from the expected steps, and return its largest change."""
    change = 0.0
    for state in range(2):
        visits = counts[state, 0] + counts[state, 1]
        if visits > 0:
            change = max(change, _set_row(transition, state, counts[state, 1] / visits))
    return change


@kernel
def _interpolate(table: np.ndarray, node: np.ndarray, fraction: np.ndarray, values: np.ndarray) -> None:
    for i in range(0, node.size, LANES):
        left, right = load_pairs(table, node, i)
        store(values, i, left + load(fraction, i) * (right - left))


@kernel
def _divide(numerator: np.ndarray, denominator: np.ndarray, node: np.ndarray) -> None:
    for i in range(node.size):
        ratio = min(max(numerator[i] / max(denominator[i], 1e-200), 1 / LARGEST_RATIO), LARGEST_RATIO)
        numerator[i] = ratio if node[i] > 0 else 1.0


@kernel
def _update_density(mass: np.ndarray, occupied: np.ndarray, taps: np.ndarray, tables: np.ndarray) -> float:
    """Re-estimate tables[0], with tables[1] as scratch; return its largest change at the data."""
    density.smooth_at_data(mass, taps, tables[1])
    change = 0.0
    for k in range(mass.size):
        if occupied[k] > 0:
            change = max(change, abs(tables[1, k] - tables[0, k]))
        tables[0, k] = tables[1, k]
    return change


@kernel
def _states_are_swapped(x: np.ndarray, signal: np.ndarray, transition: np.ndarray, settings: Settings) -> bool:
    if settings.null_is_predominant:
        return transition[0, 1] > transition[1, 0]
    weight0 = 1e-300
    weight1 = 1e-300
    moment0 = 0.0
    moment1 = 0.0
    for i in range(x.size):
        if not np.isnan(x[i]):
            weight0 = weight0 + 1 - signal[i]
            moment0 = moment0 + (1 - signal[i]) * (x[i] - settings.null_centre)
            weight1 = weight1 + signal[i]
            moment1 = moment1 + signal[i] * (x[i] - settings.null_centre)
    return abs(moment1 / weight1) < abs(moment0 / weight0)


@kernel
def _record(signal: np.ndarray, null: np.ndarray, transition: np.ndarray, point: np.ndarray) -> None:
    nodes = signal.size
    for k in range(nodes):
        point[k] = signal[k]
        point[nodes + k] = null[k]
    point[-2] = transition[0, 1]
    point[-1] = transition[1, 1]


@kernel
def _extrapolate(
    points: np.ndarray, weight: float, reach: float, signal: np.ndarray, null: np.ndarray, transition: np.ndarray
) -> float:
    """Varadhan and Roland's SQUAREM step from three successive points, and its length. Densities have this weight."""
    first = points[0]
    second = points[1]
    third = points[2]
    nodes = signal.size
    speed = 1e-300
    bend = 1e-300
    for k in range(first.size):
        share = weight if k < 2 * nodes else 1.0
        speed += share * (second[k] - first[k]) ** 2
        bend += share * (third[k] - 2 * second[k] + first[k]) ** 2
    length = min(max(np.sqrt(speed / bend), 1.0), reach)
    for k in range(first.size):
        moved = first[k] + 2 * length * (second[k] - first[k]) + length**2 * (third[k] - 2 * second[k] + first[k])
        first[k] = max(moved, 0.1 * third[k])
    for k in range(nodes):
        signal[k] = first[k]
        null[k] = first[nodes + k]
    for state in range(2):
        _set_row(transition, state, min(first[state - 2], 1 - 0.1 * (1 - third[state - 2])))
    return length


@kernel
def _iterate(
    node: np.ndarray,
    fraction: np.ndarray,
    nodes: int,
    null: np.ndarray,
    null_share: float,
    tiles: Tiles,
    settings: Settings,
    bandwidth: float,
    transition: np.ndarray,
    values: np.ndarray,
) -> tuple[int, bool]:
    """Run EM on a series in lanes, from the null density at the data, which is overwritten.

    `values` holds densities, ratios and P(θ = 1 | X) in turn, and ends with the last.
    """
    m = node.size
    taps = density.gaussian_taps(density.EM_REACH, bandwidth)
    values[:] = 1.0
    occupied = np.empty(nodes)
    mass = np.empty(nodes)
    null_tables = np.zeros((2, nodes))
    signal_tables = np.zeros((2, nodes))

    density.bin_weights(node, fraction, values, occupied)
    density.smooth_at_data(occupied, taps, signal_tables[1])
    _interpolate(signal_tables[1], node, fraction, values)
    for i in range(m):
        values[i] = max((values[i] - null_share * null[i]) / (1 - null_share), SMALLEST_START_RATIO * null[i])
    _set_row(transition, 0, (1 - START_PERSISTENCE) * (1 - null_share) / null_share)
    _set_row(transition, 1, START_PERSISTENCE)

    tolerance = ACCELERATED_TOLERANCE if settings.accelerate else TOLERANCE
    length = REACH_GROWTH
    reach = REACH_GROWTH
    points = np.empty((3, 2 * nodes + 2 if settings.accelerate else 0))
    for step in range(1, settings.max_iter + 1):
        _divide(values, null, node)
        counts = expect(values, transition, tiles)
        change = _update_transition(counts, transition)
        density.bin_weights(node, fraction, values, mass)
        change = max(change, settings.null_spread * _update_density(mass, occupied, taps, signal_tables))
        if settings.estimate_null:
            for k in range(nodes):
                mass[k] = max(occupied[k] - mass[k], 1e-15 * occupied[k])
            change = max(change, settings.null_spread * _update_density(mass, occupied, taps, null_tables))
        # Where steps shrink slowly, a small one says little: the last extrapolation's length tells how slowly.
        has_converged = change < max(tolerance / length, TOLERANCE)
        if has_converged or step == settings.max_iter:
            return step, has_converged
        if settings.accelerate and step > 1:
            _record(signal_tables[0], null_tables[0], transition, points[(step - 2) % 3])
            if step % 3 == 1:
                weight = settings.null_spread * bandwidth / 8
                length = _extrapolate(points, weight, reach, signal_tables[0], null_tables[0], transition)
                if length == reach:
                    reach *= REACH_GROWTH
        if settings.estimate_null:
            _interpolate(null_tables[0], node, fraction, null)
        _interpolate(signal_tables[0], node, fraction, values)
    return 0, False


@kernel
def _log_estimate(
    weights: np.ndarray,
    node: np.ndarray,
    fraction: np.ndarray,
    nodes: int,
    islands: np.ndarray,
    bandwidth: float,
    original: np.ndarray,
    at_data: np.ndarray,
) -> np.ndarray:
    """One state's log density: written into `at_data`, and returned at `original`."""
    mass = np.empty(nodes)
    density.bin_weights(node, fraction, weights, mass)
    table = density.log_table(mass, bandwidth)
    _interpolate(table, node, fraction, at_data)
    return density.log_density(original, islands, mass, table, bandwidth)


@kernel
def fit_rows(
    x: np.ndarray,
    null_density: np.ndarray,
    null_share: np.ndarray,
    edges: np.ndarray,
    settings: Settings,
    original: np.ndarray,
    bandwidths: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Fit each row of x, with its own bandwidth or else that of the settings. Returns, one row each:

    the matrix; the weights of the alternative's kernel estimate; the number of steps (0 if the grid
    would be too large); convergence; log f̂1 at the row; log f̂1 at `original`. An estimated null's
    log density is subtracted from the last two.
    """
    rows, m = x.shape
    transition = np.zeros((rows, 2, 2))
    signal = np.empty((rows, m))
    steps = np.zeros(rows, np.int64)
    converged = np.zeros(rows, np.bool_)
    at_own = np.zeros((rows, m))
    at_original = np.zeros((rows, original.size))
    tiles = tiles_of(edges)
    slots = tiles.number * tiles.steps * LANES
    laned_x = np.empty(slots)
    laned_null = np.empty(slots)
    values = np.empty(slots)
    for row in range(rows):
        h = settings.bandwidth if bandwidths is None else bandwidths[row]
        islands, nodes = density.find_islands(x[row], h)
        if nodes > density.MOST_NODES:
            break
        into_lanes(x[row], tiles, np.nan, laned_x)
        into_lanes(null_density[row], tiles, 1.0, laned_null)
        node, fraction = density.locate(laned_x, islands, h)
        matrix = transition[row]
        steps[row], converged[row] = _iterate(
            node, fraction, nodes, laned_null, null_share[row], tiles, settings, h, matrix, values
        )
        swapped = settings.estimate_null and _states_are_swapped(laned_x, values, matrix, settings)
        if swapped:
            matrix[0, 0], matrix[1, 1] = matrix[1, 1], matrix[0, 0]
            matrix[0, 1], matrix[1, 0] = matrix[1, 0], matrix[0, 1]
        for i in range(slots):
            # Neither state's weights may vanish altogether.
            values[i] = min(max(1 - values[i] if swapped else values[i], 1e-100), 1 - 1e-16)
        out_of_lanes(values, tiles, signal[row])
        # The null density has served, and its room takes the result.
        log_ratio = laned_null
        elsewhere = _log_estimate(values, node, fraction, nodes, islands, h, original, log_ratio)
        if settings.estimate_null:
            elsewhere -= _log_estimate(1 - values, node, fraction, nodes, islands, h, original, values)
            log_ratio -= values
        for i in range(original.size):
            at_original[row, i] = elsewhere[i]
        out_of_lanes(log_ratio, tiles, at_own[row])
    return transition, signal, steps, converged, at_own, at_original
