"""Fit the model by the paper's EM algorithm."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from hmmposthoc.model.diagnostics import Diagnostics, diagnose, fit_warnings, independence_test, residual_dependence
from hmmposthoc.model.empirical_null import empirical_null
from hmmposthoc.model.estimator import Estimator
from hmmposthoc.model.hmm import HMM
from hmmposthoc.model.p_values import empirical_rows, known_rows
from hmmposthoc.model.posterior import Posterior
from hmmposthoc.model.series import Series, as_series
from hmmposthoc.support.arguments import HMMWarning

FEWEST_STATISTICS = 3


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
            return empirical_rows(self.series.values[None], self.posterior.rows.local_fdr, self.side)[0]
        return known_rows(self.series.values, self.estimator.null, self.side)

    @property
    def side(self) -> str:
        return self.estimator.side

    @cached_property
    def independence_p(self) -> float:
        return independence_test(self.series)

    @cached_property
    def residual(self) -> tuple[float, float]:
        """The correlation of neighbours that share a state, and its p-value."""
        return residual_dependence(self)

    @cached_property
    def diagnostics(self) -> Diagnostics:
        return diagnose(self, self.independence_p, self.residual)


def fit_series(estimator: Estimator, series: Series) -> Fit:
    values = series.values[series.observed]
    if values.size < FEWEST_STATISTICS:
        raise ValueError(f"a fit needs at least {FEWEST_STATISTICS} statistics; got {values.size}")
    if values.min() == values.max():
        raise ValueError(f"the statistics are constant (all {values[0]:g}), so there is nothing to fit")
    x = series.values[None]
    rows = estimator.fit_rows(x, estimator.null.log_density(x), series, np.empty(0))
    return Fit(estimator, series, rows.transition[0], rows.weights[0], int(rows.n_iter[0]), bool(rows.converged[0]))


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
    fitted = fit_series(Estimator(null, estimate_null, bandwidth, side, null_state, max_iter), series)
    for message in fit_warnings(fitted).values():
        warnings.warn(message, HMMWarning, stacklevel=2)
    return fitted
