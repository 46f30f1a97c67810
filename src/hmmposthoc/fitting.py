"""A fit, as users have it: statistics with their fitted model."""

import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy
from numpy.typing import ArrayLike

from hmmposthoc.hmm.diagnostics import fit_warnings, missing_warning
from hmmposthoc.hmm.estimators import base
from hmmposthoc.hmm.estimators.choice import build_estimator
from hmmposthoc.hmm.estimators.kernel import KernelEstimator
from hmmposthoc.hmm.estimators.notation import KERNEL
from hmmposthoc.hmm.model import HMM, Posterior
from hmmposthoc.laws.normal import Normal
from hmmposthoc.laws.null_shape import empirical_null
from hmmposthoc.laws.series import Series, as_series
from hmmposthoc.permutation.envelope.given_rows import as_permuted
from hmmposthoc.permutation.envelope.permuted import Permutations
from hmmposthoc.statistics import Statistics
from hmmposthoc.support.arguments import Distribution, HMMWarning, ModelWarning, check_choice, check_vector
from hmmposthoc.support.choices import SIDES
from hmmposthoc.waves.region_model import RegionModel

# Stands for no null given, like None, and spares the import of scipy.stats.
STANDARD_NULL = Normal()
Estimator = KernelEstimator  # its released name


class Fit(Statistics):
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
        The steps that the estimator took.
    converged : bool
        Whether it converged.
    diagnostics : Diagnostics
        The checks of the fit.

    Examples
    --------
    >>> x = np.r_[np.full(20, 6.0), np.random.default_rng(1).normal(size=200)]
    >>> int((hp.fit(x).posterior.local_fdr < 0.5).sum())
    20
    """

    @classmethod
    def around(cls, statistics: Statistics) -> "Fit":
        """It shares their model, and all else that has been worked out."""
        fitted = cls.__new__(cls)
        vars(fitted).update(vars(statistics))
        return fitted

    def __repr__(self) -> str:
        if self.failure:
            return f"Fit(failure={self.failure!r})"
        return f"Fit({self.model}, n_iter={self.n_iter}, converged={self.converged})"

    @property
    def estimator(self) -> base.Estimator:
        return self.estimate.estimator

    @property
    def model(self) -> HMM:
        return self.estimate.model

    @property
    def transition(self) -> np.ndarray:
        return self.model.transition

    @property
    def hmm_posterior(self) -> Posterior:
        return self.estimate.posterior

    @property
    def weights(self) -> np.ndarray:
        return self.estimate.solution.weights

    @property
    def n_iter(self) -> int:
        return self.estimate.solution.n_iter

    @property
    def converged(self) -> bool:
        return self.estimate.solution.converged

    @property
    def failure(self) -> str | None:
        """Why no model could be fitted. Whatever asks for it then raises a `ValueError`."""
        return self.estimate.failure

    @property
    def correlated(self) -> RegionModel | None:
        """The name that release 0.2 gave `region_model`."""
        return self.region_model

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


def fit_series(estimator: base.Estimator, series: Series) -> Fit:
    fitted = Fit.of(series, estimator)
    _ = fitted.model
    return fitted


def as_statistics(
    x: ArrayLike | Series,
    null: Distribution | None = None,
    estimate_null: bool = False,
    *,
    estimator: str | Callable[..., HMM] = KERNEL,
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
) -> Statistics:
    """From the arguments of `fit`. Nothing is fitted yet."""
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
    method = build_estimator(estimator, null, estimate_null, bandwidth, side, null_state, max_iter)
    statistics = Statistics.of(series, method, null_is_given=given, independent=independent)
    if effects is not None:
        sizes = check_vector(effects, "effects")
        if sizes.size != series.values.size:
            raise ValueError(f"effects must hold a number for each of the {series.values.size} statistics")
        statistics = replace(statistics, effect_source=sizes.copy)
    return statistics.with_permuted(rows, noise_model) if rows else statistics


def checked_fit(statistics: Statistics, needs_the_model: bool = True) -> Fit:
    """Fit the model, and warn of what is amiss. A failure is only a warning where the bounds can do without it."""
    fitted = Fit.around(statistics)
    permuted = fitted.permuted
    if fitted.null.is_estimated or (needs_the_model and not permuted):
        _ = fitted.model
    messages = list(missing_warning(fitted.series).values())
    if permuted:
        messages += permuted.findings.values()
    if fitted.failure:
        messages.append(
            f"The two-state model could not be fitted ({fitted.failure}). The bounds and selections that need it "
            "are left out, and there is no estimate."
        )
    for message in messages:
        warnings.warn(message, HMMWarning, stacklevel=3)
    # Every bound rests on an estimated null, and so on the fit.
    bears_on_a_bound = fitted.null.is_estimated or needs_the_model
    if bears_on_a_bound and not permuted:
        for message in fit_warnings(fitted).values():
            warnings.warn(message, HMMWarning if fitted.null.is_estimated else ModelWarning, stacklevel=3)
    return fitted


def fit(
    x: ArrayLike | Series,
    null: Distribution | None = None,
    estimate_null: bool = False,
    *,
    estimator: str | Callable[..., HMM] = KERNEL,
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
    """Estimate the transition matrix and the alternative.

    The default is the paper's Algorithm 1, or its Algorithm 4 with `estimate_null`.

    Parameters
    ----------
    x : array of shape (m,)
        The statistics, in order.
    null : distribution, optional
        A continuous SciPy distribution, which is used as it is. Default: N(0, 1). With `estimate_null` it is
        only the start, and defaults to ``empirical_null(x)``.
    estimate_null : bool, default False
        Estimate the null too.
    estimator : str or callable, default "kernel"
        ``"kernel"`` is the paper's EM with kernel estimates. ``"mixture"`` is Sun and Cai's normal mixture, by maximum
        likelihood. BIC chooses its components, unless they are given as in ``"mixture(2)"``. Your own function may
        ask for ``x``, ``null``, ``estimate_null``, ``side``, ``chains`` and ``rng``, and returns an `HMM`.
    bandwidth : float or "silverman", optional
        Of the kernel estimates. Default: 0.3 standard deviations of the null. ``"silverman"`` is the rule of the
        authors' R package: EM takes it from each series that it fits, and the bootstrap's draws keep the default.
    side : {"two-sided", "greater", "less"}, default "two-sided"
        The side of the p-values.
    null_state : {"closest", "predominant"}, default "closest"
        Which fitted state is the null: the one whose mean is closer to the start's, or the more common one.
    max_iter : int, default 1000
        The most steps of the estimator.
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
    statistics = as_statistics(
        x,
        null,
        estimate_null,
        estimator=estimator,
        bandwidth=bandwidth,
        side=side,
        null_state=null_state,
        max_iter=max_iter,
        chains=chains,
        allow_missing=allow_missing,
        permuted=permuted,
        same_scale=same_scale,
        noise_model=noise_model,
        independent=independent,
        effects=effects,
        ordered=ordered,
    )
    return checked_fit(statistics)
