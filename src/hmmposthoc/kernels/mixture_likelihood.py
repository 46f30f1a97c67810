"""Maximum likelihood for binned statistics whose alternative is a mixture of normal laws.

A point of the model is a vector, and every vector is a valid model. It opens with two angles whose
squared sines are a01 and a10. The rest depends on the kind of mixture.

- The calibrated bound's has many fixed kernels, and an optional reward for nulls. There follow the roots
  of the alternative's weights on the rows of `basis`; the null's location and log scale; and the roots of
  the null's extra weights on `basis`. A trailing part may be left out, and then the null has no extra
  weights, or is N(0, 1).
- Sun and Cai's has a few free components. There follow each one's root of its weight, its mean and its log
  spread; and the mean and the log spread of a null that is estimated.
"""

from typing import NamedTuple

import numpy as np

from hmmposthoc.kernels.chain import fill_exp
from hmmposthoc.kernels.expectation import LARGEST_RATIO, SMALLEST_TRANSITION, Tiles, expect_tiles, tiles_of
from hmmposthoc.kernels.jit import kernel
from hmmposthoc.kernels.vectors import LANES, dot

# Keeps every likelihood ratio inside the E-step's limits.
DENSITY_FLOOR = 1e-24
LONGEST_STEP = 0.25
# A free component could otherwise close in on one statistic, where the likelihood has no limit.
NARROWEST = 0.125
# Beyond this a point holds about the logarithm of a mean, so that short steps can reach a far outlier.
MEAN_SCALE = 4.0
LARGEST_LOG_RATIO = np.log(LARGEST_RATIO)
LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


class Problem(NamedTuple):
    # Each position's cell. The cell after the last means missing, and a selected position's is offset past that.
    cell: np.ndarray
    occupancy: np.ndarray  # observations a cell
    centres: np.ndarray
    basis: np.ndarray  # [kernel, cell], each row summing to 1
    edges: np.ndarray
    discount: np.ndarray  # multiplies the likelihood ratio in each cell: a penalty on signal there
    components: int = 0  # free ones, which take the place of `basis` and `discount`
    null: np.ndarray = np.empty(0)  # beside free components: a known null's log density in each cell


@kernel
def transition_of(point: np.ndarray) -> np.ndarray:
    transition = np.empty((2, 2))
    for state in range(2):
        leave = SMALLEST_TRANSITION + (1 - 2 * SMALLEST_TRANSITION) * np.sin(point[state]) ** 2
        transition[state, state] = 1 - leave
        transition[state, 1 - state] = leave
    return transition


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
    transition = transition_of(point)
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
def _with_fixed_kernels(
    point: np.ndarray, problem: Problem, reward: float, tiles: Tiles, gradient: np.ndarray
) -> float:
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
def normals_of(point: np.ndarray, components: int) -> np.ndarray:
    """The weight, the mean and the spread of each free component, and then of a null that is estimated."""
    has_free_null = point.size > 2 + 3 * components
    normals = np.ones((components + has_free_null, 3))
    total = 0.0
    for k in range(components):
        total += point[2 + 3 * k] ** 2
    for k in range(len(normals)):
        mean = 3 + 3 * k if k < components else point.size - 2
        if k < components:
            normals[k, 0] = point[mean - 1] ** 2 / total
        normals[k, 1] = MEAN_SCALE * np.sinh(point[mean] / MEAN_SCALE)
        normals[k, 2] = np.sqrt(NARROWEST**2 + np.exp(2 * point[mean + 1]))
    return normals


@kernel
def _log_terms(normals: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """terms[normal, cell] is the logarithm of its weight times its density."""
    terms = np.empty((len(normals), centres.size))
    for k in range(len(normals)):
        height = np.log(normals[k, 0] / normals[k, 2]) - LOG_ROOT_TWO_PI
        mean = normals[k, 1]
        precision = 1 / normals[k, 2]
        for c in range(centres.size):
            terms[k, c] = height - 0.5 * ((centres[c] - mean) * precision) ** 2
    return terms


@kernel
def _into_shares(terms: np.ndarray) -> np.ndarray:
    """Turn each cell's log terms into their shares of its density, and return the log densities."""
    components, cells = terms.shape
    largest = terms[0].copy()
    for k in range(1, components):
        for c in range(cells):
            largest[c] = max(largest[c], terms[k, c])
    total = np.zeros(cells)
    below = np.empty(cells)
    for k in range(components):
        for c in range(cells):
            below[c] = terms[k, c] - largest[c]
        fill_exp(below, 300.0, terms[k])
        for c in range(cells):
            total[c] += terms[k, c]
    for k in range(components):
        for c in range(cells):
            terms[k, c] /= total[c]
    for c in range(cells if components > 1 else 0):
        largest[c] += np.log(total[c])
    return largest


@kernel
def _normal_gradient(normal: np.ndarray, members: np.ndarray, centres: np.ndarray, gradient: np.ndarray) -> None:
    """By its mean and its log spread, from its expected `members` in each cell."""
    by_mean = 0.0
    by_spread = 0.0
    precision = 1 / normal[2]
    for c in range(centres.size):
        z = (centres[c] - normal[1]) * precision
        by_mean += members[c] * z
        by_spread += members[c] * (z * z - 1)
    gradient[0] = by_mean / normal[2] * np.hypot(1, normal[1] / MEAN_SCALE)
    gradient[1] = by_spread * (1 - (NARROWEST / normal[2]) ** 2)


@kernel
def ratios_of(problem: Problem, normals: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """Each cell's likelihood ratio; each free component's share of its signal; and the log-likelihood of all nulls."""
    components = problem.components
    cells = problem.centres.size
    shares = _log_terms(normals, problem.centres)
    log_ratio = _into_shares(shares[:components])
    null = problem.null if problem.null.size else shares[components]
    value = 0.0
    for c in range(cells):
        # Where the null is negligible, raising it keeps the ratio inside the E-step's limits and changes nothing else.
        raised = max(null[c], log_ratio[c] - LARGEST_LOG_RATIO)
        log_ratio[c] -= raised
        value += problem.occupancy[c] * raised
    table = np.ones(cells + 1)
    fill_exp(log_ratio, LARGEST_LOG_RATIO, table)
    return table, shares, value


@kernel
def _with_free_components(point: np.ndarray, problem: Problem, tiles: Tiles, gradient: np.ndarray) -> float:
    components = problem.components
    cells = problem.centres.size
    transition = transition_of(point)
    normals = normals_of(point, components)
    table, members, value = ratios_of(problem, normals)
    signals = np.zeros(cells + 1)
    log_ratio, counts = expect_tiles(np.empty(tiles.steps * LANES), table, problem.cell, signals, transition, tiles)

    _angle_gradient(point, transition, counts, tiles.chains, gradient)
    all_signals = signals[:cells].sum()
    for k in range(components):
        for c in range(cells):
            members[k, c] *= signals[c]
        root = point[2 + 3 * k]
        gradient[2 + 3 * k] = 2 * (members[k].sum() - all_signals * normals[k, 0]) / root if root else 0.0
        _normal_gradient(normals[k], members[k], problem.centres, gradient[3 + 3 * k :])
    if not problem.null.size:
        for c in range(cells):
            nulls = problem.occupancy[c] - signals[c]
            members[components, c] = nulls if table[c] < LARGEST_RATIO / 2 else 0.0
        _normal_gradient(normals[components], members[components], problem.centres, gradient[-2:])
    return value + log_ratio


@kernel
def evaluate(point: np.ndarray, problem: Problem, reward: float, tiles: Tiles, gradient: np.ndarray) -> float:
    """log E[exp(reward · nulls selected); X], less a constant. Fills `gradient`."""
    if problem.components:
        return _with_free_components(point, problem, tiles, gradient)
    return _with_fixed_kernels(point, problem, reward, tiles, gradient)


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
) -> int:
    """Up to `steps` BFGS steps, which update `point` and `inverse_hessian`. Returns how many reach the top, or else 0.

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
    for step in range(1, steps + 1):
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
                return step
        for k in range(n):
            move[k] *= length
            point[k] = trial[k]
            fall[k] = gradient[k] - new_gradient[k]
            gradient[k] = new_gradient[k]
        _learn_curvature(inverse_hessian, move, fall, length * length * rise, longest > LONGEST_STEP)
        value += gain
        small_gains = small_gains + 1 if gain < tolerance else 0
        if small_gains == 3:
            return step
    return 0
