"""Fit the model by the paper's EM algorithm."""

import warnings
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from hmmposthoc.hmm.diagnostics import Diagnostics, diagnose, fit_warnings, independence_test, residual_dependence
from hmmposthoc.hmm.estimator import Estimator
from hmmposthoc.hmm.model import HMM
from hmmposthoc.hmm.posterior import ChainRows, Posterior
from hmmposthoc.laws.empirical_null import empirical_null
from hmmposthoc.laws.normal import Normal
from hmmposthoc.laws.p_values import empirical_rows, known_rows
from hmmposthoc.laws.series import Series, as_series
from hmmposthoc.permutation.permuted import Permuted, as_permuted
from hmmposthoc.support.arguments import HMMWarning, check_choice
from hmmposthoc.support.choices import SIDES
from hmmposthoc.waves.region_model import CorrelatedModel

FEWEST_STATISTICS = 3
# Stands for no null given, like None, and spares the import of scipy.stats.
STANDARD_NULL = Normal()


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted model, with the data it was fitted to."""

    estimator: Estimator
    series: Series
    transition: np.ndarray
    weights: np.ndarray
    n_iter: int
    converged: bool
    null_is_given: bool = False  # the user vouches for it, or for the start of its estimate
    correlated: CorrelatedModel | None = None  # with permuted statistics
    null_chain: np.ndarray | None = None  # that model's posterior
    shared: dict[Any, Any] = field(default_factory=dict)  # what the bounds have worked out from this fit

    def __repr__(self) -> str:
        return f"Fit({self.model}, n_iter={self.n_iter}, converged={self.converged})"

    @cached_property
    def model(self) -> HMM:
        return self.estimator.model(self.series, self.transition, self.weights)

    @cached_property
    def hmm_posterior(self) -> Posterior:
        """Under `model`, which takes the statistics for independent given the states."""
        return self.model.posterior(self.series)

    @cached_property
    def posterior(self) -> Posterior:
        """Under the model of correlated noise if there are permuted statistics, and under `model` otherwise."""
        return self.hmm_posterior if self.null_chain is None else Posterior(ChainRows(self.null_chain, self.series))

    def with_permuted(self, permuted: Permuted) -> "Fit":
        model = CorrelatedModel(permuted)
        return replace(self, correlated=model, null_chain=model.null_chain(), shared={})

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
    permuted: Any = None,
    same_scale: bool = False,
) -> Fit:
    """Estimate the transition matrix and the alternative, and with `estimate_null` the null too.

    `null` defaults to N(0, 1). With `estimate_null` it is only the start, and defaults to `empirical_null(x)`.
    `permuted` holds the same statistics under permuted labels, one permutation a row. The noise is learnt from it.
    `same_scale` skips the check that they are on the scale of x, which signal at most positions can fail.
    """
    series, given = as_series(x, chains, allow_missing), null is not None and null is not STANDARD_NULL
    rows = (
        None
        if permuted is None
        else as_permuted(permuted, series, null if given else None, check_choice(side, "side", SIDES), same_scale)
    )
    if not given:
        null = empirical_null(series) if estimate_null else rows.null.law if rows else null or scipy.stats.norm()
    fitted = fit_series(Estimator(null, estimate_null, bandwidth, side, null_state, max_iter), series)
    fitted = replace(fitted, null_is_given=given)
    for code, message in fit_warnings(fitted).items():
        # The other findings concern a fit that the permutations replace.
        if rows is None or code == "missing":
            warnings.warn(message, HMMWarning, stacklevel=2)
    return fitted if rows is None else fitted.with_permuted(rows)
