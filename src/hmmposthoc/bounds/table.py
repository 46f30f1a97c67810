"""Every bound on the false discovery proportion. The library, the CLI and the workflow all come here."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from hmmposthoc.bounds.case import Case, Request
from hmmposthoc.bounds.families import bootstrap
from hmmposthoc.bounds.registry import DEFAULT_BOUNDS, parse_bounds
from hmmposthoc.bounds.replicates import Replicates
from hmmposthoc.model.fitting import Fit, fit
from hmmposthoc.model.hmm import HMM
from hmmposthoc.selection.policies import PValue, SunCai, Viterbi, as_policy, is_policy
from hmmposthoc.selection.policy_inputs import Evidence
from hmmposthoc.selection.sets import Selections
from hmmposthoc.support.arguments import HMMWarning, as_seed, check_vector

COLUMNS = ["policy", "bound", "size", "fdr_estimate", "lower", "upper"]


def _snap(proportion: float, size: int) -> float:
    """Clip to [0, 1], and return a whole count exactly as count / size, so that rounding violates nothing."""
    count = min(max(proportion, 0.0), 1.0) * size
    return 0.0 if size == 0 else (round(count) if abs(count - round(count)) < 1e-7 else count) / size


def bound_rows(case: Case) -> list[tuple[Any, ...]]:
    """Rows with COLUMNS, for each selection and each bound that serves it."""
    intervals = {bound.name: case.intervals(bound) for bound in case.request.bounds}
    local_fdr, rows = case.fitted.posterior.local_fdr, []
    for name, members in case.selections.members():
        size = members.size
        estimate = float(local_fdr[members].sum() / max(size, 1))
        for bound, found in intervals.items():
            if name in found:
                rows.append((name, bound, size, estimate, _snap(found[name][0], size), _snap(found[name][1], size)))
    return rows


def replicates_of(case: Case) -> Replicates | None:
    return case.once(bootstrap.replicates) if bootstrap.resampled_bounds(case) else None


def _check_states(theta: Any, m: int) -> np.ndarray:
    states = check_vector(theta, "theta")
    if states.size != m or not np.isin(states, (0, 1)).all():
        raise ValueError(f"theta must hold a 0 or a 1 for each of the {m} statistics")
    return states == 1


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
    null_draws: str = "smoothed",
    oracle: HMM | None = None,
    theta: Any = None,
    progress: bool | None = None,
    **fit_options: Any,
) -> pd.DataFrame:
    """Lower and upper bounds on the false discovery proportion of each selection, each at risk beta.

    `x` is the statistics, or a `Fit` of them. `policies` maps names to policies, callables or bare
    selections, and defaults to the paper's three. `oracle` is the true model and `theta` the true
    states, in a simulation. Further options go to `fit`. The table's `attrs` hold the fit's
    `diagnostics`, and `bootstrap_n_iter` and `bootstrap_converged` for each replicate.
    """
    if policies is None:
        policies = {"p_value": PValue(), "sun_cai": SunCai(), "viterbi": Viterbi()}
    if not isinstance(policies, Mapping) or not policies:
        raise ValueError('policies must map names to policies or selections, as in {"sc": hp.SunCai(0.05)}')
    if oracle is not None and not isinstance(oracle, HMM):
        raise ValueError("oracle must be the true model, an hp.HMM")
    if bounds is None:
        bounds = ("oracle", *DEFAULT_BOUNDS) if oracle else DEFAULT_BOUNDS
    request = Request(parse_bounds(bounds), beta, n_boot, null_draws, threads, progress)
    if oracle is None and any(bound.needs("oracle") for bound in request.bounds):
        raise ValueError("the oracle bound needs the true model: pass oracle=hp.HMM(...)")
    rules = {name: as_policy(policy) for name, policy in policies.items() if is_policy(policy)}
    bare = [name for name in policies if name not in rules]
    if bare and all(bound.needs("policy") for bound in request.bounds):
        raise ValueError(f"{bare[0]!r} is a bare selection, and these bounds need a policy; add boot2 or calibrated")
    if isinstance(x, Fit) and (null is not None or estimate_null or fit_options):
        raise ValueError("x is already fitted; give the null and the other fit options to hp.fit")
    stream = as_seed(seed)

    fitted = x if isinstance(x, Fit) else fit(x, null, estimate_null, **fit_options)
    evidence = Evidence.of(fitted, None if theta is None else _check_states(theta, fitted.series.values.size))
    masks = {
        name: rules[name].masks(evidence)[0] if name in rules else fitted.series.mask(given, f"selection {name!r}")
        for name, given in policies.items()
    }
    case = Case(fitted, Selections(masks, fitted.series), rules, request, stream, oracle)
    rows, replicates = bound_rows(case), replicates_of(case)
    for message in fitted.diagnostics.model_warnings.values():
        warnings.warn(message, HMMWarning, stacklevel=2)
    table = pd.DataFrame(rows, columns=COLUMNS)
    table.attrs = {"beta": beta, "diagnostics": fitted.diagnostics.as_dict()}
    if replicates:
        table.attrs["bootstrap_n_iter"] = replicates.n_iter.tolist()
        table.attrs["bootstrap_converged"] = replicates.converged.tolist()
    return table
