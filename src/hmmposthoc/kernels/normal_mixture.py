"""Fit the two-state model with a normal mixture as its alternative. The climb is that of the calibrated bound.

Statistics are in units of the null's spread, about its centre.
"""

import numpy as np

from hmmposthoc.kernels.expectation import expect_tiles, tiles_of
from hmmposthoc.kernels.jit import kernel
from hmmposthoc.kernels.mixture_likelihood import (
    MEAN_SCALE,
    NARROWEST,
    Problem,
    climb,
    evaluate,
    normals_of,
    ratios_of,
    transition_of,
)
from hmmposthoc.kernels.vectors import LANES

WEIGHT, MEAN, SPREAD = range(3)
# Cells are a sixteenth wide up to this size, and widen in proportion beyond it.
EVEN_CELLS_UP_TO = 32.0
EVEN_CELLS = 512
LARGEST_SIZE = 1e15
CELLS_A_SIDE = 16_500
# Of the log-likelihood. A further component must gain several units, so a rough climb tells whether it does.
TOLERANCE = 1e-3
ROUGH_TOLERANCE = 0.1
# Components are added while each gains this share of BIC's penalty, since two can gain what one alone does not.
LEAST_GAIN = 0.4
# The start takes for signal what a chain with this matrix, and an alternative this wide around 0, does.
START_ENTRY = 0.05
START_EXIT = 0.2
START_SPREAD = 3.0


@kernel
def _slot(score: float) -> int:
    size = abs(score) / EVEN_CELLS_UP_TO
    steps = int(EVEN_CELLS * (size if size <= 1 else 1 + np.log(size)))
    return CELLS_A_SIDE + steps if score >= 0 else CELLS_A_SIDE - 1 - steps


@kernel
def _binned(scores: np.ndarray, known_null: np.ndarray, edges: np.ndarray) -> Problem:
    """Only the occupied cells, in ascending order. Each has the mean of its scores, and of their null log densities."""
    slots = np.full(scores.size, -1)
    lowest = 2 * CELLS_A_SIDE
    for i in range(scores.size):
        if not np.isnan(scores[i]):
            slots[i] = _slot(min(max(scores[i], -LARGEST_SIZE), LARGEST_SIZE))
            lowest = min(lowest, slots[i])
    is_occupied = np.zeros(slots.max() - lowest + 1, np.int64)
    for slot in slots:
        if slot >= 0:
            is_occupied[slot - lowest] = 1
    rank = np.cumsum(is_occupied)
    cells = rank[-1]
    cell = np.full(scores.size, cells, np.uint16)
    occupancy = np.zeros(cells)
    centres = np.zeros(cells)
    null = np.zeros(cells if known_null.size else 0)
    for i in range(scores.size):
        if slots[i] >= 0:
            c = rank[slots[i] - lowest] - 1
            cell[i] = c
            occupancy[c] += 1
            centres[c] += min(max(scores[i], -LARGEST_SIZE), LARGEST_SIZE)
            if known_null.size:
                null[c] += min(known_null[i], 700.0)
    for c in range(cells):
        centres[c] /= occupancy[c]
        if known_null.size:
            null[c] /= occupancy[c]
    return Problem(cell, occupancy, centres, np.empty((0, 0)), edges, np.empty(0), 1, null)


@kernel
def _expected_signals(problem: Problem, transition: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """In each cell, under a model whose `normals` are as `normals_of` gives them."""
    table = ratios_of(problem, normals)[0]
    tiles = tiles_of(problem.edges)
    signals = np.zeros(table.size)
    expect_tiles(np.empty(tiles.steps * LANES), table, problem.cell, signals, transition, tiles)
    return signals[:-1] + 1e-9


@kernel
def _rough_signals(problem: Problem) -> np.ndarray:
    transition = np.array([[1 - START_ENTRY, START_ENTRY], [START_EXIT, 1 - START_EXIT]])
    normals = np.array([[1.0, 0.0, START_SPREAD], [1.0, 0.0, 1.0]])
    return _expected_signals(problem, transition, normals[: 1 if problem.null.size else 2])


@kernel
def _start(problem: Problem, signals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A point whose components take equal shares of the signals, from left to right; and its inverse curvature."""
    components = problem.components
    total = signals.sum()
    nulls = problem.occupancy.sum() - total + 5
    point = np.zeros(2 + 3 * components + (0 if problem.null.size else 2))
    inverse_hessian = np.zeros((point.size, point.size))
    information = np.full(point.size, 2 * nulls)
    point[0] = np.arcsin(np.sqrt(min(max(START_EXIT * total / nulls, 1 / nulls), 0.9)))
    point[1] = np.arcsin(np.sqrt(START_EXIT))
    information[1] = 2 * (total + 5)
    each = total / components
    for k in range(components):
        passed = 0.0
        mean = 0.0
        square = 0.0
        for c in range(signals.size):
            share = max(min(passed + signals[c], (k + 1) * each) - max(passed, k * each), 0.0) / each
            mean += share * problem.centres[c]
            square += share * problem.centres[c] ** 2
            passed += signals[c]
        variance = max(square - mean**2, 1.0)
        place = 2 + 3 * k
        point[place + WEIGHT] = np.sqrt(1 / components)
        point[place + MEAN] = MEAN_SCALE * np.arcsinh(mean / MEAN_SCALE)
        point[place + SPREAD] = 0.5 * np.log(variance - NARROWEST**2)
        information[place + WEIGHT] = 2 * (total + 5)
        information[place + MEAN] = 0.5 * (each + 5) / variance * (1 + (mean / MEAN_SCALE) ** 2)
        information[place + SPREAD] = each + 5
    for k in range(point.size):
        inverse_hessian[k, k] = 1 / information[k]
    return point, inverse_hessian


@kernel
def _with_components(problem: Problem, components: int) -> Problem:
    cell, occupancy, centres, basis, edges, discount, _, null = problem
    return Problem(cell, occupancy, centres, basis, edges, discount, components, null)


@kernel
def _fit(binned: Problem, fewest: int, most: int, max_iter: int) -> tuple[np.ndarray, int, int]:
    """The point with the best BIC, its components, and the steps to it, which are 0 if it is no top."""
    tiles = tiles_of(binned.edges)
    penalty = 1.5 * np.log(binned.occupancy.sum())
    rough_signals = _rough_signals(binned)
    signals = rough_signals
    chosen = np.empty(0), np.empty((0, 0)), 0, 0
    best = -np.inf
    last = -np.inf
    for components in range(1, most + 1):
        problem = _with_components(binned, components)
        point, inverse_hessian = _start(problem, signals)
        rough = climb(point, inverse_hessian, problem, 0.0, ROUGH_TOLERANCE, max_iter) or max_iter
        log_likelihood = evaluate(point, problem, 0.0, tiles, np.empty(point.size))
        if components <= fewest or log_likelihood - components * penalty > best:
            best = log_likelihood - components * penalty
            chosen = point, inverse_hessian, components, rough
        if components >= fewest and not log_likelihood - last > LEAST_GAIN * penalty:
            break
        last = log_likelihood
        # This fit knows the signal near the nulls better, and the rough one keeps what this one has overlooked.
        signals = (rough_signals + _expected_signals(problem, transition_of(point), normals_of(point, components))) / 2
    point, inverse_hessian, components, rough = chosen
    fine = climb(point, inverse_hessian, _with_components(binned, components), 0.0, TOLERANCE, max_iter - rough)
    return point, components, rough + fine if fine else 0


@kernel
def fit_rows(
    scores: np.ndarray, known_null: np.ndarray, edges: np.ndarray, fewest: int, most: int, max_iter: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Fit each row, with from `fewest` to `most` components. `known_null` has no columns if the null is estimated.

    Returns, one row each: the matrix; laws[state, component] = (weight, mean, spread); the steps; and convergence.
    """
    rows = len(scores)
    transition = np.empty((rows, 2, 2))
    laws = np.zeros((rows, 2, most, 3))
    steps = np.zeros(rows, np.int64)
    converged = np.zeros(rows, np.bool_)
    for row in range(rows):
        point, components, taken = _fit(_binned(scores[row], known_null[row], edges), fewest, most, max_iter)
        steps[row] = taken or max_iter
        converged[row] = taken > 0
        matrix = transition_of(point)
        normals = normals_of(point, components)
        for k in range(4):
            transition[row, k // 2, k % 2] = matrix[k // 2, k % 2]
        for k in range(len(normals)):
            state, place = (1, k) if k < components else (0, 0)
            for column in range(3):
                laws[row, state, place, column] = normals[k, column]
    return transition, laws, steps, converged
