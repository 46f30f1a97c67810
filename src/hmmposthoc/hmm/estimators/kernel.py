"""The paper's EM estimator, for one series or a block of replicates.

It is Algorithm 1 where the null is known, and Algorithm 4 where it is estimated. `em` in tests/plain.py is the plain
version.
"""

from copy import copy
from typing import Self

import numpy as np

from hmmposthoc.hmm.estimators.base import NEVER_SIGNAL, Estimator, FittedRows, Solution
from hmmposthoc.hmm.model import HMM
from hmmposthoc.kernels import em
from hmmposthoc.kernels.chain import clipped_exp
from hmmposthoc.kernels.counts import row_sizes
from hmmposthoc.laws.kernel_density import TOO_WIDE, KernelDensity
from hmmposthoc.laws.null import STOREY_LAMBDA
from hmmposthoc.laws.series import Series


def silverman_bandwidths(x: np.ndarray, observed: int) -> np.ndarray:
    """0.9 · min(sd, IQR / 1.34) · n^(−1/5) of each row, which holds `observed` numbers beside its NaN."""
    # One sort is several times faster than np.nanquantile, and leaves the NaN at the end.
    ascending = np.sort(x, axis=1)[:, :observed]
    places = np.array([0.25, 0.75]) * (observed - 1)
    below = ascending[:, np.floor(places).astype(int)]
    above = ascending[:, np.ceil(places).astype(int)]
    quartiles = below + (places % 1) * (above - below)
    quartile_spread = (quartiles[:, 1] - quartiles[:, 0]) / 1.34
    with np.errstate(over="ignore", invalid="ignore"):
        deviation = ascending.std(axis=1, ddof=1)
    # Where half of the values are tied, R too takes the standard deviation.
    spread = np.where(quartile_spread > 0, np.fmin(deviation, quartile_spread), deviation)
    if not (np.isfinite(spread) & (spread > 0)).all():
        raise ValueError("Silverman's rule gives no bandwidth for these statistics. Give the bandwidth as a number")
    return 0.9 * spread * observed**-0.2


class KernelEstimator(Estimator):
    accelerates = False

    def accelerated(self) -> Self:
        faster = copy(self)
        faster.accelerates = True
        return faster

    @property
    def settings(self) -> em.Settings:
        null = self.null
        about_null = null.centre, null.spread, null.is_estimated, self.null_is_predominant
        return em.Settings(self.bandwidth, *about_null, self.max_iter, self.accelerates)

    def bandwidths(self, x: np.ndarray, observed: int) -> np.ndarray:
        """EM's, for each row."""
        if self.follows_silverman:
            return silverman_bandwidths(x, observed)
        return np.full(len(x), self.bandwidth)

    def _em(
        self, x: np.ndarray, null_log_density: np.ndarray, layout: Series, original: np.ndarray
    ) -> tuple[FittedRows, np.ndarray]:
        """Algorithm 1 or 4 on each row. The weights of the alternative's kernel estimates come second."""
        null = self.null
        observed = layout.count
        large_p = observed - row_sizes(null.rejects(x, STOREY_LAMBDA))
        null_share = np.clip(large_p / ((1 - STOREY_LAMBDA) * observed), 0.6, 0.99)
        null_density = clipped_exp(null_log_density, 400.0)
        for row, positions in self.never_signal(x, observed, large_p):
            null_density[row, positions] = NEVER_SIGNAL
        bandwidths = self.bandwidths(x, observed)
        transition, weights, *rest = em.fit_rows(
            x, null_density, null_share, layout.edges, self.settings, original, bandwidths
        )
        rows = FittedRows(transition, *rest)
        if not rows.n_iter.all():
            raise ValueError(TOO_WIDE)
        if not null.is_estimated:
            rows.log_ratio[:] -= null_log_density
            rows.log_ratio_at_original[:] -= null.log_density(original)
        return rows, weights

    def fit_rows(self, x: np.ndarray, null_log_density: np.ndarray, layout: Series, original: np.ndarray) -> FittedRows:
        return self._em(x, null_log_density, layout, original)[0]

    def solve(self, series: Series) -> Solution:
        x = series.values[None]
        rows, weights = self._em(x, self.null.log_density(x), series, np.empty(0))
        model = self.model(series, rows.transition[0], weights[0])
        return Solution(model, weights[0], int(rows.n_iter[0]), bool(rows.converged[0]))

    def model(self, series: Series, transition: np.ndarray, weights: np.ndarray, bandwidth: float | None = None) -> HMM:
        """With EM's bandwidth, unless another is given."""
        points = series.values[series.observed]
        weights = weights[series.observed]
        h = bandwidth or float(self.bandwidths(points[None], points.size)[0])
        null = KernelDensity(points, 1 - weights, bandwidth=h) if self.null.is_estimated else self.null.law
        return HMM(transition, null, KernelDensity(points, weights, bandwidth=h))

    def model_of_replicates(self, series: Series, solution: Solution) -> HMM:
        """It differs from the fitted one where EM takes its bandwidth from the data."""
        return self.model(series, solution.model.transition, solution.weights, self.bandwidth)
