"""Maximum likelihood in a flexible model of binned normal scores, with an optional reward for nulls.

A point of the model is a vector: two angles whose squared sines are a01 and a10; the roots of the
alternative's weights on the rows of `basis`; the null's location and log scale; and the roots of
the null's extra weights on `basis`. So every vector is a valid model. A trailing part may be
left out, and then the null has no extra weights, or is N(0, 1).
"""

from typing import NamedTuple

import numpy as np

from hmmposthoc.kernels.expectation import SMALLEST_TRANSITION, Tiles, expect_tiles, tiles_of
from hmmposthoc.kernels.jit import kernel
from hmmposthoc.kernels.vectors import LANES, dot

# Keeps every likelihood ratio inside the E-step's limits.
DENSITY_FLOOR = 1e-24
LONGEST_STEP = 0.25


class Problem(NamedTuple):
    # Each position's cell. The cell after the last means missing, and a selected position's is offset past that.
    cell: np.ndarray
    occupancy: np.ndarray  # observations a cell
    centres: np.ndarray
    basis: np.ndarray  # [kernel, cell], each row summing to 1
    edges: np.ndarray
    discount: np.ndarray  # multiplies the likelihood ratio in each cell: a penalty on signal there


@kernel
def _add_kernels(roots: np.ndarray, basis: np.ndarray, total: np.ndarray) -> None:
    for k in range(roots.size):
        weight = roots[k] * roots[k]
        for c in range(total.size):
            total[c] += weight * basis[k, c]


@kernel
def _root_gradient(roots: np.ndarray, basis: np.ndarray, slope: np.ndarray, gradient: np.ndarray) -> None:
    for k in range(roots.size):
        gradient[k] = 2 * roots[k] * dot(basis[k], slope)


@kernel
def unpack(point: np.ndarray, problem: Problem) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The transition matrix; unnormalised weights[state, cell]; and the null's normal part."""
    kernels = problem.basis.shape[0]
    centres = problem.centres
    transition = np.empty((2, 2))
    for state in range(2):
        leave = SMALLEST_TRANSITION + (1 - 2 * SMALLEST_TRANSITION) * np.sin(point[state]) ** 2
        transition[state, state] = 1 - leave
        transition[state, 1 - state] = leave
    width = centres[1] - centres[0]
    location = 0.0
    scale = np.sqrt(1 + width * width / 12)
    if point.size > 2 + kernels:
        location = point[2 + kernels]
        scale = np.exp(point[3 + kernels])
    core = np.empty(centres.size)
    weights = np.empty((2, centres.size))
    for c in range(centres.size):
        core[c] = np.exp(-0.5 * ((centres[c] - location) / scale) ** 2) * (width / (scale * np.sqrt(2 * np.pi)))
        weights[0, c] = core[c] + DENSITY_FLOOR
        weights[1, c] = DENSITY_FLOOR
    _add_kernels(point[4 + kernels :], problem.basis, weights[0])
    _add_kernels(point[2 : 2 + kernels], problem.basis, weights[1])
    return transition, weights, core


@kernel
def _angle_gradient(
    point: np.ndarray, transition: np.ndarray, counts: np.ndarray, chains: int, gradient: np.ndarray
) -> None:
    """Fill the first two entries of `gradient`, from the E-step's `counts`."""
    flow = transition[0, 1] + transition[1, 0]
    for state in range(2):
        leave = transition[state, 1 - state]
        by_leave = (counts[state, 1 - state] + counts[2, 1 - state]) / leave - counts[state, state] / (1 - leave)
        gradient[state] = (by_leave - chains / flow) * np.sin(2 * point[state])


@kernel
def _weight_slopes(signals: np.ndarray, occupancy: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The derivative by each of weights[state, cell]. `signals` has the unselected cells first, and then the others."""
    cells = occupancy.size
    slope = np.empty((2, cells))
    for c in range(cells):
        slope[1, c] = signals[c] + signals[cells + 1 + c]
        slope[0, c] = max(occupancy[c] - slope[1, c], 0.0)
    for state in range(2):
        members = slope[state].sum()
        total = weights[state].sum()
        for c in range(cells):
            slope[state, c] = slope[state, c] / weights[state, c] - members / total
    return slope


@kernel
def _null_gradient(
    null: np.ndarray, problem: Problem, core: np.ndarray, slope: np.ndarray, gradient: np.ndarray
) -> None:
    """`null` and `gradient` are the null's part of a point: its location, its log scale and any extra roots."""
    location = null[0]
    scale = np.exp(null[1])
    gradient[:2] = 0.0
    for c in range(core.size):
        z = (problem.centres[c] - location) / scale
        gradient[0] += slope[c] * core[c] * z / scale
        gradient[1] += slope[c] * core[c] * (z * z - 1)
    _root_gradient(null[2:], problem.basis, slope, gradient[2:])


@kernel
def evaluate(point: np.ndarray, problem: Problem, reward: float, tiles: Tiles, gradient: np.ndarray) -> float:
    """log E[exp(reward · nulls selected); X], less a constant. Fills `gradient`."""
    kernels, cells = problem.basis.shape
    has_free_null = point.size > 2 + kernels
    transition, weights, core = unpack(point, problem)
    totals = weights[0].sum(), weights[1].sum()
    table = np.ones(2 * cells + 1)
    value = 0.0
    for c in range(cells):
        table[c] = weights[1, c] / weights[0, c] * (totals[0] / totals[1]) * problem.discount[c]
        table[cells + 1 + c] = table[c] * np.exp(-reward)
        if has_free_null and problem.occupancy[c] > 0:
            value += problem.occupancy[c] * np.log(weights[0, c] / totals[0])
    signals = np.zeros(table.size)
    log_ratio, counts = expect_tiles(np.empty(tiles.steps * LANES), table, problem.cell, signals, transition, tiles)

    _angle_gradient(point, transition, counts, tiles.chains, gradient)
    slope = _weight_slopes(signals, problem.occupancy, weights)
    _root_gradient(point[2 : 2 + kernels], problem.basis, slope[1], gradient[2:])
    if has_free_null:
        _null_gradient(point[2 + kernels :], problem, core, slope[0], gradient[2 + kernels :])
    return value + log_ratio


@kernel
def _times(matrix: np.ndarray, vector: np.ndarray) -> np.ndarray:
    product = np.empty(vector.size)
    for k in range(vector.size):
        product[k] = dot(matrix[k], vector)
    return product


@kernel
def _learn_curvature(
    inverse_hessian: np.ndarray, move: np.ndarray, fall: np.ndarray, expected: float, is_capped: bool
) -> None:
    """BFGS's update, after a `move` over which the gradient fell by `fall`. `expected` is the curvature foreseen."""
    n = move.size
    curvature = dot(move, fall)
    if curvature > 1e-2 * expected:
        bent = _times(inverse_hessian, fall)
        stretch = 1 + dot(fall, bent) / curvature
        for j in range(n):
            for k in range(n):
                inverse_hessian[j, k] += (move[j] * (stretch * move[k] - bent[k]) - bent[j] * move[k]) / curvature
    elif not is_capped:
        # The surface is not concave here: make the next step in this direction longer.
        for j in range(n):
            for k in range(n):
                inverse_hessian[j, k] += 3 * move[j] * move[k] / max(expected, 1e-300)


@kernel
def climb(
    point: np.ndarray, inverse_hessian: np.ndarray, problem: Problem, reward: float, tolerance: float, steps: int
) -> bool:
    """Up to `steps` BFGS steps, which update `point` and `inverse_hessian`. Returns whether the top is reached.

    SciPy's optimisers would cost more a step than the likelihood does, and keep no curvature between calls.
    """
    n = point.size
    tiles = tiles_of(problem.edges)
    gradient = np.empty(n)
    new_gradient = np.empty(n)
    trial = np.empty(n)
    fall = np.empty(n)
    value = evaluate(point, problem, reward, tiles, gradient)
    small_gains = 0
    for _ in range(steps):
        move = _times(inverse_hessian, gradient)
        longest = LONGEST_STEP
        for k in range(n):
            longest = max(longest, abs(move[k]))
        length = LONGEST_STEP / longest
        rise = dot(move, gradient)
        # Shorten the step until it gains enough, by Armijo's rule.
        while True:
            for k in range(n):
                trial[k] = point[k] + length * move[k]
            gain = evaluate(trial, problem, reward, tiles, new_gradient) - value
            if gain >= 1e-4 * length * rise:
                break
            length *= 0.3
            if not length * rise > 1e-3 * tolerance:
                return True
        for k in range(n):
            move[k] *= length
            point[k] = trial[k]
            fall[k] = gradient[k] - new_gradient[k]
            gradient[k] = new_gradient[k]
        _learn_curvature(inverse_hessian, move, fall, length * length * rise, longest > LONGEST_STEP)
        value += gain
        small_gains = small_gains + 1 if gain < tolerance else 0
        if small_gains == 3:
            return True
    return False
