"""The flexible likelihood behind the calibrated bound.

The statistics become normal scores under the null, in cells of 1/16. The alternative is any
mixture of narrow normal kernels. Unlike the paper's fit this has a true likelihood and no
smoothing bias, so it can say which models the data allow.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from hmmposthoc.fitting import Fit
from hmmposthoc.kernels import profile
from hmmposthoc.posterior import PosteriorRows
from hmmposthoc.series import Series

CELL = 1 / 16
# Scores beyond this are signal under any normal null, and share the outermost cells.
LARGEST_SCORE = 8.0
CENTRES = np.arange(-LARGEST_SCORE, LARGEST_SCORE + CELL / 2, CELL)
# Kernels are 1.2 spacings wide. A finer spacing, or a free-form null, must lower the deviance this much.
SPACINGS = (0.5, 0.25, 0.125)
FINER_DEVIANCE = 8.0
FREE_NULL_DEVIANCE = 6.0
# The penalty on signal that the null could explain instead, in standard errors of a count.
PENALTY = 1.2
PENALTY_WINDOW = 0.4
TOLERANCE = 1e-3
MOST_STEPS = 400
# A weight of exactly 0 has no gradient, and could never return.
SEED_WEIGHT = 3e-3


@dataclass(frozen=True, eq=False)
class FlexibleFit:
    """A point of the model, and the curvature learnt on the way to it."""

    problem: profile.Problem
    point: np.ndarray
    inverse_hessian: np.ndarray

    @classmethod
    def near(cls, problem: profile.Problem, point: np.ndarray) -> "FlexibleFit":
        """A start near `point` with no weight at 0, and with the curvature of fully observed states."""
        kernels = len(problem.basis)
        point = point.copy()
        signal, extra = point[2 : 2 + kernels], point[4 + kernels :]
        signal[:] = np.sqrt(signal**2 / (signal @ signal) + SEED_WEIGHT / kernels)
        extra[:] = np.sqrt(extra**2 + SEED_WEIGHT / kernels / 4)
        leave = np.sin(point[:2]) ** 2 + 1e-12
        nulls, signals = problem.occupancy.sum() * leave[::-1] / leave.sum() + 5
        information = np.full(point.size, 2 * nulls)
        information[1 : 2 + kernels] = 2 * signals
        return cls(problem, point, np.diag(1 / information))

    def climbed(self, reward: float = 0.0) -> "FlexibleFit":
        point, inverse_hessian = self.point.copy(), self.inverse_hessian.copy()
        # On a long series each call is kept short, so that Ctrl-C is heard.
        steps = int(np.clip(1e8 // self.problem.cell.size, 10, MOST_STEPS))
        for _ in range(MOST_STEPS // steps):
            if profile.climb(point, inverse_hessian, self.problem, reward, TOLERANCE, steps):
                break
        return FlexibleFit(self.problem, point, inverse_hessian)

    def log_likelihood_at(self, point: np.ndarray) -> float:
        work = np.empty((6, self.problem.cell.size))
        return profile.evaluate(point, self.problem, 0.0, work, np.empty(point.size))

    @cached_property
    def log_likelihood(self) -> float:
        return self.log_likelihood_at(self.point)

    def deviance(self, point: np.ndarray) -> float:
        """How much worse `point` fits than this one."""
        return max(2 * (self.log_likelihood - self.log_likelihood_at(point)), 0.0)

    def posterior(self, point: np.ndarray, series: Series) -> PosteriorRows:
        transition, weights, _ = profile.unpack(point, self.problem)
        log_density = np.log(weights / weights.sum(axis=1, keepdims=True))
        log_ratio = np.append(log_density[1] - log_density[0], np.nan)
        return PosteriorRows(log_ratio[self.problem.cell][None], transition, series)

    def rewarding(self, mask: np.ndarray) -> "FlexibleFit":
        """A start for climbs in which the selection's nulls earn the reward."""
        cell = self.problem.cell + mask * np.uint16(CENTRES.size + 1)
        return FlexibleFit.near(self.problem._replace(cell=cell), self.point)

    def purified(self) -> "FlexibleFit":
        """The fit under a penalty on signal that the null could explain instead.

        Weights cannot go below 0, so noise only ever adds such signal, and hides nulls.
        """
        occupancy = self.problem.occupancy
        null = profile.unpack(self.point, self.problem)[1][0]
        window = np.exp(-0.5 * ((CENTRES - CENTRES[:, None]) / PENALTY_WINDOW) ** 2)
        nearby = (window * occupancy).sum(axis=1) + 1
        explicable = np.minimum((window * null).sum(axis=1) * (occupancy.sum() / null.sum()) / nearby, 1)
        discount = np.exp(-PENALTY * explicable**2 / np.sqrt(nearby))
        return FlexibleFit.near(self.problem._replace(discount=discount), self.point).climbed()

    def no_signal_deviance(self) -> float:
        """How much worse the best model without any signal fits."""
        start = FlexibleFit.near(self.problem, self.point)
        # An angle of 0 has no gradient, so the alternative stays empty during the climb.
        start.point[:2] = 0.0, np.pi / 2
        return self.deviance(start.climbed().point)


def normal_scores(fitted: Fit) -> np.ndarray:
    """Φ⁻¹(F0(x)), with an estimated null's start moved and stretched onto the fitted one."""
    x, start = fitted.series.values, fitted.estimator.null
    if fitted.estimator.estimate_null:
        null = fitted.model.emissions[0]
        x = start.law.ppf(0.5) + (x - null.law.ppf(0.5)) * (start.quartile_spread / null.quartile_spread)
    if start.is_normal:
        return (x - start.centre) / start.spread
    below, above = start.law.cdf(x), start.law.sf(x)
    return np.where(below < above, special.ndtri(below), -special.ndtri(above))


def _basis(occupancy: np.ndarray, spacing: float) -> np.ndarray:
    """Kernels over the occupied cells. The outermost cells stand for all beyond, and get one to themselves."""
    knots = np.arange(-LARGEST_SCORE, LARGEST_SCORE + spacing / 2, spacing)
    knots = knots[np.abs(knots[:, None] - CENTRES[occupancy > 0]).min(axis=1) < spacing]
    widths = np.where(np.abs(knots) == LARGEST_SCORE, CELL, 1.2 * spacing)
    basis = np.exp(-0.5 * np.minimum(((CENTRES - knots[:, None]) / widths[:, None]) ** 2, 200))
    return basis / basis.sum(axis=1, keepdims=True)


def fit_flexible(fitted: Fit) -> FlexibleFit:
    """The maximum-likelihood fit, started from the paper's."""
    series = fitted.series
    scores = np.clip(normal_scores(fitted)[series.observed], -LARGEST_SCORE, LARGEST_SCORE)
    cell = np.full(series.values.size, CENTRES.size, dtype=np.uint16)
    cell[series.observed] = np.rint((scores + LARGEST_SCORE) / CELL)
    occupancy = np.bincount(cell, minlength=CENTRES.size + 1)[:-1].astype(float)
    signal = np.bincount(cell, fitted.weights, minlength=CENTRES.size + 1)[:-1]
    leave = np.clip([fitted.transition[0, 1], fitted.transition[1, 0]], 1 / (cell.size + 1), 0.99)
    # Only dependence can tell a null's odd shape from signal.
    null_may_be_free = fitted.estimator.estimate_null and fitted.diagnostics.independence_p <= 0.01

    def fit_with(spacing: float) -> FlexibleFit:
        basis = _basis(occupancy, spacing)
        problem = profile.Problem(cell, occupancy, CENTRES, basis, series.edges, np.ones(CENTRES.size))
        # The paper's estimate of a null is about 4% too wide.
        null = [0.0, -0.04] if fitted.estimator.estimate_null else []
        start = np.concatenate([np.arcsin(np.sqrt(leave)), np.sqrt((basis * signal).sum(axis=1)), null])
        shaped = FlexibleFit.near(problem, start).climbed()
        if not null_may_be_free:
            return shaped
        free = FlexibleFit.near(problem, np.append(shaped.point, np.zeros(len(basis)))).climbed()
        return free if 2 * (free.log_likelihood - shaped.log_likelihood) > FREE_NULL_DEVIANCE else shaped

    best = fit_with(SPACINGS[0])
    for spacing in SPACINGS[1:]:
        finer = fit_with(spacing)
        hurdle = FINER_DEVIANCE * (2 if null_may_be_free else 1)
        if not 2 * (finer.log_likelihood - best.log_likelihood) > hurdle:
            break
        best = finer
    return best
