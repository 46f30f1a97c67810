"""A fit: the paper's HMM by EM, and what permuted statistics add to it."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from hmmposthoc.hmm.diagnostics import Diagnostics, diagnose, fit_warnings, independence_test, residual_dependence
from hmmposthoc.hmm.estimator import Estimator
from hmmposthoc.hmm.model import HMM, ChainRows, Posterior
from hmmposthoc.laws.normal import Normal
from hmmposthoc.laws.null_shape import empirical_null
from hmmposthoc.laws.p_values import empirical_rows, known_rows
from hmmposthoc.laws.series import Series, as_series
from hmmposthoc.permutation.envelope.curves import Counts
from hmmposthoc.permutation.envelope.given_rows import as_permuted
from hmmposthoc.permutation.envelope.permuted import CohortPermutations, Permutations
from hmmposthoc.support.arguments import Distribution, HMMWarning, ModelWarning, check_choice, check_vector
from hmmposthoc.support.choices import SIDES
from hmmposthoc.waves.region_model import RegionModel, supported_posterior

FEWEST_STATISTICS = 3
# Stands for no null given, like None, and spares the import of scipy.stats.
STANDARD_NULL = Normal()


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted model, with the data that it was fitted to. `fit` and `fit_cohort` make one.

    Attributes
    ----------
    model : HMM
        The fitted two-state model.
    transition : ndarray of shape (2, 2)
        Its transition matrix.
    posterior : Posterior
        What the policies read: under the model of correlated noise if `noise_model` is on and the data support it,
        and otherwise under `model`.
    hmm_posterior : Posterior
        Always under `model`. The paper's bounds use this one.
    p_values : ndarray of shape (m,)
        Under the known null, or empirical under an estimated one.
    effects : ndarray of shape (m,), or None
        Those that were given, or a cohort's.
    n_iter : int
        The EM steps taken.
    converged : bool
        Whether EM converged.
    diagnostics : Diagnostics
        The checks of the fit.

    Examples
    --------
    >>> x = np.r_[np.full(20, 6.0), np.random.default_rng(1).normal(size=200)]
    >>> int((hp.fit(x).posterior.local_fdr < 0.5).sum())
    20
    """

    estimator: Estimator
    series: Series
    transition: np.ndarray
    weights: np.ndarray
    n_iter: int
    converged: bool
    null_is_given: bool = False  # the user vouches for it, or for the start of its estimate
    independent: bool = False  # the user vouches that the nulls are independent, and follow the known null
    permuted: Permutations | None = None
    noise_model: bool = False
    effect_source: Callable[[], np.ndarray] | None = None  # called on first use
    written_p_values: np.ndarray | None = None  # those of a table, from which the statistics were made
    shared: dict[Any, Any] = field(default_factory=dict)  # what the bounds have worked out from this fit
    failure: str | None = None  # why EM found no model, which only a fit with permuted statistics survives

    def __repr__(self) -> str:
        return f"Fit({self.model}, n_iter={self.n_iter}, converged={self.converged})"

    @cached_property
    def model(self) -> HMM:
        if self.failure:
            return HMM(self.transition, self.estimator.null.law, self.estimator.null.law)
        return self.estimator.model(self.series, self.transition, self.weights)

    @cached_property
    def hmm_posterior(self) -> Posterior:
        """Under `model`, which takes the statistics for independent given the states."""
        return self.model.posterior(self.series)

    @property
    def posterior(self) -> Posterior:
        return self.region_posterior if self.noise_model else self.hmm_posterior

    @property
    def has_estimates(self) -> bool:
        """Without an order, nothing in the data keeps the fitted alternative from taking in the nulls."""
        return not self.failure and self.series.is_ordered

    def refit(self, x: ArrayLike) -> "Fit":
        """Fit other statistics at the same positions, with the same null and options, as a bootstrap does.

        Parameters
        ----------
        x : array of shape (m,)
            Such as those of ``model.sample(m)``. Positions that were missing stay so.

        Returns
        -------
        Fit
            It gives no warnings, and has no permutations.
        """
        values = as_series(x, allow_missing=True).values
        if values.size != self.series.values.size or np.isnan(values[self.series.observed]).any():
            raise ValueError(f"x must hold a statistic for each of the {self.series.values.size} positions")
        return fit_series(self.estimator, replace(self.series, values=np.where(self.series.observed, values, np.nan)))

    def with_permuted(self, permuted: Permutations, noise_model: bool = False) -> "Fit":
        return replace(self, permuted=permuted, noise_model=noise_model, shared={})

    @cached_property
    def effects(self) -> np.ndarray | None:
        if self.effect_source is None and isinstance(self.permuted, CohortPermutations):
            return self.permuted.design.effects(self.permuted.values)
        return self.effect_source() if self.effect_source else None

    def forget(self) -> None:
        """Drop what bounds have worked out, so that the next one does all of its own work."""
        self.shared.clear()
        vars(self).pop("counts", None)

    @cached_property
    def counts(self) -> Counts | None:
        return Counts(self.permuted) if self.permuted else None

    @cached_property
    def region_model(self) -> RegionModel | None:
        """The model of correlated noise, which is fitted on first use."""
        return RegionModel(self.permuted) if self.permuted else None

    @property
    def correlated(self) -> RegionModel | None:
        """The name that release 0.2 gave `region_model`."""
        return self.region_model

    @cached_property
    def _support(self) -> tuple[np.ndarray | None, str | None]:
        return supported_posterior(self.region_model, self.counts) if self.region_model else (None, None)

    @property
    def null_chain(self) -> np.ndarray | None:
        """The posterior of `region_model`, where the data support it."""
        return self._support[0]

    @property
    def set_aside(self) -> str | None:
        """Why `region_model` is not used."""
        return self._support[1]

    @cached_property
    def region_posterior(self) -> Posterior:
        chain = self.null_chain
        return self.hmm_posterior if chain is None else Posterior(ChainRows(chain, self.series))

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
    if not series.is_ordered:
        return _fit_without_order(estimator, series)
    x = series.values[None]
    rows = estimator.fit_rows(x, estimator.null.log_density(x), series, np.empty(0))
    return Fit(estimator, series, rows.transition[0], rows.weights[0], int(rows.n_iter[0]), bool(rows.converged[0]))


def _fit_without_order(estimator: Estimator, series: Series) -> Fit:
    """The same model with independent states, which is a mixture of two densities."""
    shuffled = fit_series(estimator, as_series(series.values[series.shuffle], allow_missing=True))
    weights = shuffled.weights[np.argsort(series.shuffle)]
    share = np.clip(weights[series.observed].mean(), 1e-9, 1 - 1e-9)
    return replace(shuffled, series=series, weights=weights, transition=np.array([[1 - share, share]] * 2))


def _warn_about_fit(fitted: Fit, permuted: Permutations | None) -> None:
    about_model = fit_warnings(fitted)
    messages = [about_model.pop("missing")] if "missing" in about_model else []
    if permuted:
        messages += permuted.findings.values()
    if fitted.failure:
        messages.append(
            f"The two-state model could not be fitted ({fitted.failure}). The permutation bound does not need it, "
            "but Sun-Cai and Viterbi select nothing, and there is no estimate."
        )
    for message in messages:
        warnings.warn(message, HMMWarning, stacklevel=3)
    if permuted:
        return
    # Every bound rests on an estimated null, and so on the fit.
    category = HMMWarning if fitted.estimator.estimate_null else ModelWarning
    for message in about_model.values():
        warnings.warn(message, category, stacklevel=3)


def _surviving_fit(estimator: Estimator, series: Series) -> Fit:
    """The proved bound needs no HMM, so a failure of EM leaves a model without signal in its place."""
    try:
        return fit_series(estimator, series)
    except MemoryError:
        raise
    except Exception as error:
        known = Estimator(estimator.null.law, side=estimator.side)
        weights = np.zeros(series.values.size)
        return Fit(known, series, np.array([[1 - 1e-9, 1e-9]] * 2), weights, 0, False, failure=str(error))


def fit(
    x: ArrayLike | Series,
    null: Distribution | None = None,
    estimate_null: bool = False,
    *,
    bandwidth: float | str | None = None,
    side: str = "two-sided",
    null_state: str = "closest",
    max_iter: int = 1000,
    chains: ArrayLike | None = None,
    allow_missing: bool = False,
    permuted: ArrayLike | Permutations | None = None,
    same_scale: bool = False,
    noise_model: bool = False,
    independent: bool = False,
    effects: ArrayLike | None = None,
    ordered: bool = True,
) -> Fit:
    """Estimate the transition matrix and the alternative by the paper's EM algorithm.

    That is its Algorithm 1, or its Algorithm 4 with `estimate_null`.

    Parameters
    ----------
    x : array of shape (m,)
        The statistics, in order.
    null : distribution, optional
        A continuous SciPy distribution, which is used as it is. Default: N(0, 1). With `estimate_null` it is
        only the start, and defaults to ``empirical_null(x)``.
    estimate_null : bool, default False
        Estimate the null too.
    bandwidth : float or "silverman", optional
        Of the kernel estimates. Default: 0.3 standard deviations of the null. ``"silverman"`` is the rule of the
        authors' R package: EM takes it from each series that it fits, and the bootstrap's draws keep the default.
    side : {"two-sided", "greater", "less"}, default "two-sided"
        The side of the p-values.
    null_state : {"closest", "predominant"}, default "closest"
        Which fitted state is the null: the one whose mean is closer to the start's, or the more common one.
    max_iter : int, default 1000
        The most EM steps.
    chains : array of shape (m,), optional
        A label for each position, such as its chromosome. Chains are independent, and share their parameters.
    allow_missing : bool, default False
        Accept NaN, which keeps its place, carries no evidence and is never selected.
    permuted : array of shape (n, m), optional
        The same statistics under permuted labels, one permutation a row, and at least 19 distinct ones. It is
        read in blocks, so it may be mapped from a file.
    same_scale : bool, default False
        Skip the check that `permuted` is on the scale of `x`, which signal at most positions can fail.
    noise_model : bool, default False
        Whether Sun-Cai, Viterbi and the local FDRs come from a model of the noise, learnt from the permutations.
        That takes longer. The bound ``permutation`` never reads it.
    independent : bool, default False
        Declare that the null statistics follow the known null, independently of each other and of the signals,
        in an order that does not depend on them. The bound ``masked`` is then recommended in place of ``ari``.
    effects : array of shape (m,), optional
        Each position's effect size, for `EffectSize`.
    ordered : bool, default True
        False if the order of `x` means nothing, as in a table of genes. The states are then taken for independent,
        no bound uses the order, and there is no estimate of the FDR.

    Returns
    -------
    Fit
        For `fdp_bounds`, `design_selection` and the policies.

    Examples
    --------
    >>> model = hp.HMM([[0.95, 0.05], [0.2, 0.8]], stats.norm(), stats.norm(3))
    >>> fitted = hp.fit(model.sample(3000, seed=1)[1])
    >>> fitted.converged, round(fitted.model.determinant, 1)
    (True, 0.7)
    """
    series = as_series(x, chains, allow_missing)
    given = null is not None and null is not STANDARD_NULL
    if not ordered:
        series = replace(series, is_ordered=False)
    side = check_choice(side, "side", SIDES)
    if independent and estimate_null:
        raise ValueError("independent declares that the null is known: drop it, or do not estimate the null")
    if permuted is None or isinstance(permuted, Permutations):
        rows = permuted
    else:
        rows = as_permuted(permuted, series, null if given else None, side, same_scale)
    if not given and estimate_null:
        null = empirical_null(series)
    elif not given:
        null = rows.null.law if rows else null or scipy.stats.norm()
    estimator = Estimator(null, estimate_null, bandwidth, side, null_state, max_iter)
    fitted = _surviving_fit(estimator, series) if rows else fit_series(estimator, series)
    fitted = replace(fitted, null_is_given=given, independent=independent)
    if effects is not None:
        sizes = check_vector(effects, "effects")
        if sizes.size != series.values.size:
            raise ValueError(f"effects must hold a number for each of the {series.values.size} statistics")
        fitted = replace(fitted, effect_source=sizes.copy)
    _warn_about_fit(fitted, rows)
    return fitted.with_permuted(rows, noise_model) if rows else fitted
