"""Every bound on the false discovery proportion. The library, the CLI and the workflow all come here."""

import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hmmposthoc.bounds.case import Case, Request
from hmmposthoc.bounds.families import bootstrap
from hmmposthoc.bounds.recommendation import recommend
from hmmposthoc.bounds.registry import DEFAULT_BOUNDS, PERMUTED_BOUNDS, Bound, parse_bounds
from hmmposthoc.bounds.replicates import Replicates
from hmmposthoc.fitting import Fit, fit
from hmmposthoc.hmm.model import HMM
from hmmposthoc.permutation.permuted import as_permuted
from hmmposthoc.selection.policies import Policy, PValue, SunCai, Viterbi, as_policy, is_policy
from hmmposthoc.selection.policy_inputs import Evidence
from hmmposthoc.selection.sets import Selection, Selections
from hmmposthoc.support.arguments import HMMWarning, as_seed, check_vector

COLUMNS = ["policy", "bound", "size", "fdr_estimate", "lower", "upper"]


def snapped(intervals: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Clip to [0, 1], and give a whole count exactly as count / size, so that rounding violates nothing."""
    counts = np.clip(intervals, 0.0, 1.0) * sizes[:, None]
    return np.where(np.abs(counts - np.rint(counts)) < 1e-7, np.rint(counts), counts) / np.maximum(sizes, 1)[:, None]


def bound_rows(case: Case) -> list[tuple[Any, ...]]:
    """Rows with COLUMNS, for each selection and each bound that serves it."""
    sizes, estimates = case.selections.sizes, case.selections.means(case.fitted.posterior.local_fdr)
    found = {bound.name: snapped(case.intervals(bound), sizes).tolist() for bound in case.request.bounds}
    return [
        (name, bound, size, estimate, *intervals[place])
        for place, (name, size, estimate) in enumerate(
            zip(case.selections.items, sizes.tolist(), estimates.tolist(), strict=True)
        )
        for bound, intervals in found.items()
        if not math.isnan(intervals[place][1])
    ]


def replicates_of(case: Case) -> Replicates | None:
    return case.once(bootstrap.replicates) if bootstrap.resampled_bounds(case) else None


def _check_states(theta: Any, m: int) -> np.ndarray:
    states = check_vector(theta, "theta")
    if states.size != m or not np.isin(states, (0, 1)).all():
        raise ValueError(f"theta must hold a 0 or a 1 for each of the {m} statistics")
    return states == 1


def _rules(policies: Any, bounds: list[Bound]) -> dict[str, Policy]:
    if not isinstance(policies, Mapping) or not policies:
        raise ValueError('policies must map names to policies or selections, as in {"sc": hp.SunCai(0.05)}')
    rules = {name: as_policy(policy) for name, policy in policies.items() if is_policy(policy)}
    bare = [name for name in policies if name not in rules]
    if bare and all(bound.needs("policy") for bound in bounds):
        raise ValueError(f"{bare[0]!r} is a bare selection, and these bounds need a policy; add boot2 or calibrated")
    return rules


def _fitted(x: Any, null: Any, estimate_null: bool, permuted: Any, options: dict[str, Any]) -> Fit:
    if not isinstance(x, Fit):
        return fit(x, null, estimate_null, permuted=permuted, **options)
    if null is not None or estimate_null or options:
        raise ValueError("x is already fitted; give the null and the other fit options to hp.fit")
    if permuted is None or (x.correlated and x.correlated.permuted.rows is permuted):
        return x
    return x.with_permuted(as_permuted(permuted, x.series, x.estimator.null.law if x.null_is_given else None, x.side))


def selections_of(fitted: Fit, given: Mapping[str, Any], rules: Mapping[str, Policy], theta: Any = None) -> Selections:
    series = fitted.series
    evidence = Evidence.of(fitted, None if theta is None else _check_states(theta, series.values.size))

    def selected(name: str, item: Any) -> Selection:
        if name in rules:
            return rules[name].masks(evidence)[0]
        if isinstance(item, range) and item.step == 1 and 0 <= item.start <= item.stop <= series.values.size:
            return item
        return series.mask(item, f"selection {name!r}")

    return Selections({name: selected(name, item) for name, item in given.items()}, series)


def with_defaults(case: Case) -> Case:
    """Add the bounds that the inputs allow, and the recommended one."""
    extra = PERMUTED_BOUNDS if case.fitted.correlated else ()
    names = (*(bound.name for bound in case.request.bounds), *extra, case.once_a_fit(recommend).bound)
    return replace(case, request=replace(case.request, bounds=parse_bounds(names)))


def bounds_table(case: Case) -> pd.DataFrame:
    table, replicates = pd.DataFrame(bound_rows(case), columns=COLUMNS), replicates_of(case)
    advice, diagnostics = case.once_a_fit(recommend), case.fitted.diagnostics
    for code, message in () if case.fitted.correlated else diagnostics.model_warnings.items():
        # Regions of either sign raise this finding too. The recommendation's own checks tell those apart.
        if code != "residual_dependence" or Bound(advice.bound).kind.at_once:
            warnings.warn(message, HMMWarning, stacklevel=3)
    if not advice.supported:
        warnings.warn(advice.reason, HMMWarning, stacklevel=3)
    table.attrs = {
        "beta": case.beta,
        "diagnostics": diagnostics.as_dict(),
        "recommended": advice.bound,
        "reason": advice.reason,
        "supported": advice.supported,
        "at_once": Bound(advice.bound).kind.at_once,
    }
    if replicates:
        table.attrs["bootstrap_n_iter"] = replicates.n_iter.tolist()
        table.attrs["bootstrap_converged"] = replicates.converged.tolist()
    return table


def fdp_bounds(
    x: Any,
    policies: Mapping[str, Any] | None = None,
    null: Any = None,
    estimate_null: bool = False,
    beta: float = 0.1,
    n_boot: int = 200,
    seed: Any = 1,
    threads: int = 1,
    *,
    bounds: Iterable[str | Callable[..., Any]] | None = None,
    permuted: Any = None,
    null_draws: str = "smoothed",
    oracle: HMM | None = None,
    theta: Any = None,
    progress: bool | None = None,
    **fit_options: Any,
) -> pd.DataFrame:
    """Lower and upper bounds on the false discovery proportion of each selection, each at risk beta.

    `x` is the statistics, or a `Fit` of them. `policies` maps names to policies, callables or bare
    selections, and defaults to the paper's three. `permuted` holds the statistics under permuted labels.
    `oracle` is the true model and `theta` the true states, in a simulation. Further options go to `fit`.
    The table's `attrs` name the `recommended` bound and give the `reason`.
    """
    if policies is None:
        policies = {"p_value": PValue(), "sun_cai": SunCai(), "viterbi": Viterbi()}
    if oracle is not None and not isinstance(oracle, HMM):
        raise ValueError("oracle must be the true model, an hp.HMM")
    usual = ("oracle", *DEFAULT_BOUNDS) if oracle else DEFAULT_BOUNDS
    request = Request(parse_bounds(usual if bounds is None else bounds), beta, n_boot, null_draws, threads, progress)
    if oracle is None and any(bound.needs("oracle") for bound in request.bounds):
        raise ValueError("the oracle bound needs the true model: pass oracle=hp.HMM(...)")
    rules, stream = _rules(policies, request.bounds), as_seed(seed)
    fitted = _fitted(x, null, estimate_null, permuted, fit_options)
    case = Case(fitted, selections_of(fitted, policies, rules, theta), rules, request, stream, oracle)
    return bounds_table(with_defaults(case) if bounds is None else case)
