"""The flexible likelihood behind the calibrated bound.

The statistics become normal scores under the null, in cells of 1/16. The alternative is any
mixture of narrow normal kernels. Unlike the paper's fit this has a true likelihood and no
smoothing bias, so it can say which models the data allow.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hmmposthoc.bounds.calibration import constants
from hmmposthoc.hmm.model import PosteriorRows
from hmmposthoc.kernels import mixture_likelihood as likelihood
from hmmposthoc.kernels.expectation import tiles_of
from hmmposthoc.laws.series import Series
from hmmposthoc.statistics import Statistics

CELL = 1 / 16
# Scores beyond this are signal under any normal null, and share the outermost cells.
LARGEST_SCORE = 8.0
CENTRES = np.arange(-LARGEST_SCORE, LARGEST_SCORE + CELL / 2, CELL)
WINDOW = np.exp(-0.5 * ((CENTRES - CENTRES[:, None]) / constants.WINDOW_SPREAD) ** 2)


def _nearby(counts: np.ndarray) -> np.ndarray:
    """The counts in a window of about one standard deviation around each cell."""
    return (WINDOW * counts).sum(axis=1)


@dataclass(frozen=True, eq=False)
class FlexibleFit:
    """A point of the model, and the curvature learnt on the way to it."""

    problem: likelihood.Problem
    point: np.ndarray
    inverse_hessian: np.ndarray

    @classmethod
    def near(cls, problem: likelihood.Problem, point: np.ndarray) -> "FlexibleFit":
        """A start near `point` with no weight at 0, and with the curvature of fully observed states."""
        kernels = len(problem.basis)
        point = point.copy()
        signal = point[2 : 2 + kernels]
        extra = point[4 + kernels :]
        seed = constants.SEED_WEIGHT * min(constants.QUADRATIC_LENGTH / problem.cell.size, 1) / kernels
        signal[:] = np.sqrt(signal**2 / (signal @ signal) + seed)
        extra[:] = np.sqrt(extra**2 + seed / 4)
        leave = np.sin(point[:2]) ** 2 + 1e-12
        nulls, signals = problem.occupancy.sum() * leave[::-1] / leave.sum() + 5
        information = np.full(point.size, 2 * nulls)
        information[1 : 2 + kernels] = 2 * signals
        return cls(problem, point, np.diag(1 / information))

    @property
    def is_long(self) -> bool:
        return self.problem.cell.size > constants.QUADRATIC_LENGTH

    def moved_to(self, problem: likelihood.Problem) -> "FlexibleFit":
        """A start for a problem that differs little from this one."""
        return replace(self, problem=problem) if self.is_long else FlexibleFit.near(problem, self.point)

    def climbed(self, reward: float = 0.0) -> "FlexibleFit":
        point = self.point.copy()
        inverse_hessian = self.inverse_hessian.copy()
        # On a long series each call is kept short, so that Ctrl-C takes effect.
        steps = int(np.clip(1e8 // self.problem.cell.size, 10, constants.MOST_STEPS))
        tolerance = constants.QUADRATIC_TOLERANCE if self.is_long else constants.TOLERANCE
        for _ in range(constants.MOST_STEPS // steps):
            if likelihood.climb(point, inverse_hessian, self.problem, reward, tolerance, steps):
                break
        return FlexibleFit(self.problem, point, inverse_hessian)

    def log_likelihood_at(self, point: np.ndarray) -> float:
        return likelihood.evaluate(point, self.problem, 0.0, tiles_of(self.problem.edges), np.empty(point.size))

    @cached_property
    def log_likelihood(self) -> float:
        return self.log_likelihood_at(self.point)

    @property
    def has_narrow_kernels(self) -> bool:
        return len(self.problem.basis) > len(_kernels(self.problem.occupancy > 0, constants.SPACING))

    def deviance(self, point: np.ndarray) -> float:
        """How much worse `point` fits than this one."""
        return max(2 * (self.log_likelihood - self.log_likelihood_at(point)), 0.0)

    def posterior(self, point: np.ndarray, series: Series) -> PosteriorRows:
        transition, weights, _ = likelihood.unpack(point, self.problem)
        log_density = np.log(weights / weights.sum(axis=1, keepdims=True))
        log_ratio = np.append(log_density[1] - log_density[0], np.nan)
        return PosteriorRows(log_ratio[self.problem.cell][None], transition, series)

    def rewarding(self, mask: np.ndarray) -> "FlexibleFit":
        """A start for climbs in which the selection's nulls earn the reward."""
        cell = self.problem.cell + mask * np.uint16(CENTRES.size + 1)
        return self.moved_to(self.problem._replace(cell=cell))

    def purified(self) -> "FlexibleFit":
        """The fit under a penalty on signal that the null could explain instead.

        Weights cannot go below 0, so noise only ever adds such signal, and hides nulls.
        """
        occupancy = self.problem.occupancy
        null = likelihood.unpack(self.point, self.problem)[1][0]
        nearby = _nearby(occupancy) + 1
        explicable = np.minimum(_nearby(null) * (occupancy.sum() / null.sum()) / nearby, 1)
        discount = np.exp(-constants.PENALTY * explicable**2 / np.sqrt(nearby))
        return self.moved_to(self.problem._replace(discount=discount)).climbed()

    def with_free_null(self) -> tuple["FlexibleFit", float]:
        """Of a fit with a known null: the fit with its location and scale free too, and the deviance gained."""
        known = np.append(self.point, [0.0, 0.5 * np.log(1 + CELL**2 / 12)])
        start = FlexibleFit.near(self.problem, known)
        if self.is_long:
            start.point[:] = known
            start.inverse_hessian[:-2, :-2] = self.inverse_hessian
        free = start.climbed()
        return free, free.deviance(known)

    @property
    def null_shape(self) -> tuple[float, float]:
        """The location and the scale of the null's normal part."""
        free = self.point[2 + len(self.problem.basis) :]
        return (float(free[0]), float(np.exp(free[1]))) if free.size else (0.0, 1.0)

    @property
    def distance(self) -> float:
        """The total variation between the two states' laws."""
        weights = likelihood.unpack(self.point, self.problem)[1]
        return float(np.abs(np.subtract(*(weights / weights.sum(axis=1, keepdims=True)))).sum() / 2)

    def no_signal_deviance(self) -> float:
        """How much worse the best model without any signal fits."""
        if self.point.size == 2 + len(self.problem.basis):
            return max(2 * self.log_likelihood, 0.0)  # the likelihood is already a ratio against the known null
        start = FlexibleFit.near(self.problem, self.point)
        # An angle of 0 has no gradient, so the alternative stays empty during the climb.
        start.point[:2] = 0.0, np.pi / 2
        return self.deviance(start.climbed().point)


def normal_scores(statistics: Statistics) -> np.ndarray:
    """Φ⁻¹(F0(x)), with an estimated null's start moved and stretched onto the fitted one."""
    x = statistics.series.values
    start = statistics.null
    if statistics.null.is_estimated:
        null = statistics.estimate.model.emissions[0]
        x = start.fast.ppf(0.5) + (x - null.law.ppf(0.5)) * (start.quartile_spread / null.quartile_spread)
    return start.normal_scores(x)


def _kernels(wanted: np.ndarray, spacing: float) -> np.ndarray:
    """Kernels near the wanted cells. The outermost cells stand for all beyond, and get one to themselves."""
    knots = np.arange(-LARGEST_SCORE, LARGEST_SCORE + spacing / 2, spacing)
    knots = knots[(np.abs(knots[:, None] - CENTRES[wanted]) < spacing).any(axis=1)]
    widths = np.where(np.abs(knots) == LARGEST_SCORE, CELL, constants.KERNEL_WIDTH * spacing)
    basis = np.exp(-0.5 * np.minimum(((CENTRES - knots[:, None]) / widths[:, None]) ** 2, 200))
    return basis / basis.sum(axis=1, keepdims=True)


def _with_narrow_kernels(coarse: FlexibleFit, signal: np.ndarray) -> FlexibleFit:
    """An alternative with a peak or an edge needs narrow kernels. Among the nulls they would only fit noise."""
    occupancy = coarse.problem.occupancy
    wide = coarse.problem.basis
    mostly_signal = (occupancy > 0) & (_nearby(signal) > constants.NARROW_SIGNAL_SHARE * _nearby(occupancy))
    best = coarse
    best_gain = 0.0
    for spacing in constants.NARROW_SPACINGS:
        narrow = _kernels(mostly_signal, spacing)
        start = np.insert(
            coarse.point, 2 + len(wide), np.full(len(narrow), constants.NARROW_START / np.sqrt(len(narrow) + 1))
        )
        finer = FlexibleFit.near(coarse.problem._replace(basis=np.vstack([wide, narrow])), start).climbed()
        # On a long series, fitting noise does less harm than a wrong shape.
        hurdle = (constants.NARROW_DEVIANCE + constants.NARROW_DEVIANCE_EACH * len(narrow)) * min(
            constants.LONG_SERIES / occupancy.sum(), 1
        )
        gain = 2 * (finer.log_likelihood - coarse.log_likelihood) - hurdle
        if gain > best_gain:
            best = finer
            best_gain = gain
    return best


def _from_a_sample(problem: likelihood.Problem, start: np.ndarray, weights: np.ndarray) -> FlexibleFit | None:
    """On a very long series, choose the kernels and learn the curvature on stretches of it, then climb on the whole."""
    m = problem.cell.size
    length = constants.SAMPLE_LENGTH // constants.SAMPLE_STRETCHES
    if m < 4 * constants.SAMPLE_LENGTH:
        return None
    places = (np.linspace(0, m - length, constants.SAMPLE_STRETCHES).astype(int)[:, None] + np.arange(length)).ravel()
    occupancy, signal = (
        np.bincount(problem.cell[places], each, CENTRES.size + 1)[:-1] for each in (None, weights[places])
    )
    if signal.sum() < constants.SAMPLE_SIGNALS:
        return None
    sample = problem._replace(
        cell=problem.cell[places], occupancy=occupancy.astype(float), edges=np.arange(0, places.size + 1, length)
    )
    found = _with_narrow_kernels(FlexibleFit.near(sample, start).climbed(), signal)
    whole = FlexibleFit.near(problem._replace(basis=found.problem.basis), found.point)
    # `near` scales the alternative's weights to a sum of 1, which the sample's nearly have.
    return replace(whole, inverse_hessian=found.inverse_hessian * (places.size / m)).climbed()


def fit_flexible(statistics: Statistics) -> list[FlexibleFit]:
    """The maximum-likelihood fits for the lower and the upper bound, started from the estimator's fit."""
    series = statistics.series
    scores = np.clip(normal_scores(statistics)[series.observed], -LARGEST_SCORE, LARGEST_SCORE)
    cell = np.full(series.values.size, CENTRES.size, dtype=np.uint16)
    cell[series.observed] = np.rint((scores + LARGEST_SCORE) / CELL)
    occupancy = np.bincount(cell, minlength=CENTRES.size + 1)[:-1].astype(float)
    model, weights, *_ = statistics.estimate.solution
    signal = np.bincount(cell, weights, minlength=CENTRES.size + 1)[:-1]
    leave = np.clip([model.transition[0, 1], model.transition[1, 0]], 1 / (cell.size + 1), 0.99)
    wide = _kernels(occupancy > 0, constants.SPACING)
    problem = likelihood.Problem(cell, occupancy, CENTRES, wide, series.edges, np.ones(CENTRES.size))
    null = [0.0, constants.NULL_START_LOG_SCALE] if statistics.null.is_estimated else []
    start = np.concatenate([np.arcsin(np.sqrt(leave)), np.sqrt((wide * signal).sum(axis=1)), null])
    if not null and (quick := _from_a_sample(problem, start, weights)):
        return [quick, quick]
    rigid = FlexibleFit.near(problem, start).climbed()
    chosen = [rigid, rigid]
    if statistics.null.is_estimated and statistics.independence_p <= constants.FREE_NULL_LEVEL:
        free = FlexibleFit.near(problem, np.append(rigid.point, np.zeros(len(wide)))).climbed()
        gain = 2 * (free.log_likelihood - rigid.log_likelihood)
        chosen = [free if gain > hurdle else rigid for hurdle in constants.FREE_NULL_DEVIANCES]
    refined = {fit: _with_narrow_kernels(fit, signal) for fit in set(chosen)}
    return [refined[fit] for fit in chosen]
