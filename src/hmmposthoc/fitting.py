"""Fit the model by the paper's EM algorithm."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy

from hmmposthoc import diagnostics, pvalues
from hmmposthoc.checks import HMMWarning, check_choice, check_count, check_positive
from hmmposthoc.distributions import Emission
from hmmposthoc.kde import TOO_WIDE, KernelDensity
from hmmposthoc.kernels import em
from hmmposthoc.kernels.counts import row_sizes
from hmmposthoc.kernels.exponential import clipped_exp
from hmmposthoc.local_fdr_null import empirical_null
from hmmposthoc.model import HMM
from hmmposthoc.names import NULL_STATES, SIDES
from hmmposthoc.posterior import Posterior
from hmmposthoc.series import Series, as_series

BANDWIDTH_IN_SPREADS = 0.3
STOREY_LAMBDA = 0.8
FEWEST_STATISTICS = 3


class FittedRows(NamedTuple):
    transition: np.ndarray
    weights: np.ndarray  # of the alternative's kernel estimate
    n_iter: np.ndarray
    converged: np.ndarray
    log_ratio: np.ndarray
    log_ratio_at_original: np.ndarray


class Estimator:
    """Everything that defines a fit but the data. The bootstrap refits with the same one."""

    def __init__(
        self,
        null: Any,
        estimate_null: bool = False,
        bandwidth: float | None = None,
        side: str = "two-sided",
        null_state: str = "closest",
        max_iter: int = 1000,
    ) -> None:
        self.null = Emission(null, "null")
        self.side = check_choice(side, "side", SIDES)
        self.estimate_null = bool(estimate_null)
        default_bandwidth = BANDWIDTH_IN_SPREADS * self.null.spread
        self.settings = em.Settings(
            default_bandwidth if bandwidth is None else check_positive(bandwidth, "bandwidth"),
            self.null.centre,
            self.null.spread,
            self.estimate_null,
            check_choice(null_state, "null_state", NULL_STATES) == "predominant",
            check_count(max_iter, "max_iter"),
        )

    def fit_rows(self, x: np.ndarray, null_log_density: np.ndarray, layout: Series, original: np.ndarray) -> FittedRows:
        """Fit each row of x, and evaluate each fit at its own row and at `original`."""
        observed = layout.values.size - layout.missing.size
        large_p = observed - row_sizes(self.null.beyond(x, STOREY_LAMBDA, self.side))
        null_share = np.clip(large_p / ((1 - STOREY_LAMBDA) * observed), 0.6, 0.99)
        null_density = clipped_exp(null_log_density, 400.0)
        rows = FittedRows(*em.fit_rows(x, null_density, null_share, layout.edges, self.settings, original))
        if not rows.n_iter.all():
            raise ValueError(TOO_WIDE)
        if not self.estimate_null:
            rows.log_ratio[:] -= null_log_density
            rows.log_ratio_at_original[:] -= self.null.log_density(original)
        return rows

    def model(self, series: Series, transition: np.ndarray, weights: np.ndarray) -> HMM:
        points, weights, h = series.values[series.observed], weights[series.observed], self.settings.bandwidth
        null = KernelDensity(points, 1 - weights, bandwidth=h) if self.estimate_null else self.null.law
        return HMM(transition, null, KernelDensity(points, weights, bandwidth=h))

    def fit(self, series: Series) -> "Fit":
        values = series.values[series.observed]
        if values.size < FEWEST_STATISTICS:
            raise ValueError(f"a fit needs at least {FEWEST_STATISTICS} statistics; got {values.size}")
        if values.min() == values.max():
            raise ValueError(f"the statistics are constant (all {values[0]:g}), so there is nothing to fit")
        x = series.values[None]
        rows = self.fit_rows(x, self.null.log_density(x), series, np.empty(0))
        return Fit(self, series, rows.transition[0], rows.weights[0], int(rows.n_iter[0]), bool(rows.converged[0]))


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted model, with the data it was fitted to."""

    estimator: Estimator
    series: Series
    transition: np.ndarray
    weights: np.ndarray
    n_iter: int
    converged: bool

    def __repr__(self) -> str:
        return f"Fit({self.model}, n_iter={self.n_iter}, converged={self.converged})"

    @cached_property
    def model(self) -> HMM:
        return self.estimator.model(self.series, self.transition, self.weights)

    @cached_property
    def posterior(self) -> Posterior:
        return self.model.posterior(self.series)

    @cached_property
    def p_values(self) -> np.ndarray:
        """Under the known null, or empirical under an estimated one. NaN where the statistic is missing."""
        if self.estimator.estimate_null:
            return pvalues.empirical_rows(self.series.values[None], self.posterior.rows.local_fdr, self.side)[0]
        return pvalues.known_rows(self.series.values, self.estimator.null, self.side)

    @property
    def side(self) -> str:
        return self.estimator.side

    @cached_property
    def diagnostics(self) -> diagnostics.Diagnostics:
        return diagnostics.diagnose(self)


def fit(
    x: Any,
    null: Any = None,
    estimate_null: bool = False,
    *,
    bandwidth: float | None = None,
    side: str = "two-sided",
    null_state: str = "closest",
    max_iter: int = 1000,
    chains: Any = None,
    allow_missing: bool = False,
) -> Fit:
    """Estimate the transition matrix and the alternative, and with `estimate_null` the null too.

    `null` defaults to N(0, 1). With `estimate_null` it is only the start, and defaults to `empirical_null(x)`.
    """
    series = as_series(x, chains, allow_missing)
    if null is None:
        null = empirical_null(series) if estimate_null else scipy.stats.norm()
    fitted = Estimator(null, estimate_null, bandwidth, side, null_state, max_iter).fit(series)
    for message in diagnostics.fit_warnings(fitted).values():
        warnings.warn(message, HMMWarning, stacklevel=2)
    return fitted
