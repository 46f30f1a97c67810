"""The paper's Boot1, Boot2, Boot3 and naive bounds, which share one set of replicates."""

import warnings

import numpy as np

from hmmposthoc.bounds.case import Case, Intervals, Request
from hmmposthoc.bounds.registry import Bound, Need
from hmmposthoc.bounds.replicates import Bootstrap, Replicates, outer_quantiles
from hmmposthoc.support.arguments import HMMWarning, ModelWarning


def _warn_about_bootstrap(bounds: list[Bound], request: Request, replicates: Replicates) -> None:
    coarse = [bound for bound in bounds if bound.bootstrap_risk(request.beta) * request.n_boot < 1 - 1e-9]
    if coarse:
        needed = int(np.ceil(max(1 / bound.bootstrap_risk(request.beta) for bound in coarse) - 1e-9))
        message = (
            f"{request.n_boot} replicates are too few for {', '.join(bound.name for bound in coarse)}: "
            f"the most extreme one stands in for the quantile. Use at least {needed}."
        )
        warnings.warn(message, HMMWarning, stacklevel=4)
    if replicates.converged.mean() < 0.9:
        message = (
            f"{(~replicates.converged).sum()} of {request.n_boot} bootstrap fits did not converge; they are kept. "
            "Do not rely on the bootstrap bounds here: use the recommended one."
        )
        warnings.warn(message, ModelWarning, stacklevel=4)


def resampled_bounds(case: Case) -> list[Bound]:
    return [b for b in case.request.bounds if b.needs(Need.REPLICATES) and (case.reapplied or not b.needs(Need.POLICY))]


def _risks(case: Case) -> list[float]:
    return sorted({bound.posterior_risk(case.beta) for bound in resampled_bounds(case)})


def replicates(case: Case) -> Replicates:
    bounds = resampled_bounds(case)
    request = case.request
    policies = case.reapplied if any(bound.needs(Need.POLICY) for bound in bounds) else {}
    families = {bound.family for bound in bounds}
    risks = np.array(_risks(case))
    bootstrap = Bootstrap(case.fitted, policies, case.selections, families, risks, request.null_draws, request.em)
    found = bootstrap.run(request.n_boot, case.seed, request.threads, request.progress)
    _warn_about_bootstrap(bounds, request, found)
    return found


def naive(case: Case, bound: Bound) -> Intervals:
    """The outer quantiles of the family's replicates."""
    found = case.blank_intervals()
    if bound in resampled_bounds(case):
        samples = case.once(replicates).samples[bound.family][:, :, _risks(case).index(bound.posterior_risk(case.beta))]
        served = [name in case.reapplied for name in case.selections.items] if bound.needs(Need.POLICY) else slice(None)
        found[served] = np.column_stack(outer_quantiles(samples, bound.bootstrap_risk(case.beta)))
    return found


def _plugin(case: Case) -> np.ndarray:
    return case.selections.fdp_limits(case.fitted.hmm_posterior.rows, np.array(_risks(case)))[0]


def corrected(case: Case, bound: Bound) -> Intervals:
    """A correction only ever widens the plug-in interval."""
    if bound not in resampled_bounds(case):
        return case.blank_intervals()
    plugin = case.once(_plugin)[:, _risks(case).index(bound.posterior_risk(case.beta))]
    return plugin + np.clip(naive(case, bound), [-np.inf, 0], [0, np.inf])
