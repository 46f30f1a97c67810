"""Every bound on the false discovery proportion. The library, the CLI and the workflow all come here."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hmmposthoc.bootstrap import Bootstrap, Replicates, outer_quantiles
from hmmposthoc.calibrated import calibrated_intervals
from hmmposthoc.checks import HMMWarning, as_seed, check_choice, check_count, check_level, check_vector
from hmmposthoc.evidence import Evidence
from hmmposthoc.fitting import Fit, fit
from hmmposthoc.model import HMM
from hmmposthoc.names import BOOTSTRAP_FAMILIES, DEFAULT_BOUNDS, NEED_A_POLICY, NULL_DRAWS, Bound, parse_bounds
from hmmposthoc.policies import Policy, PValue, SunCai, Viterbi, as_policy, is_policy
from hmmposthoc.structure_free import kr_bound, simes_bound

COLUMNS = ["policy", "bound", "size", "fdr_estimate", "lower", "upper"]


@dataclass(frozen=True)
class Request:
    """Which bounds to compute, and how."""

    bounds: list[Bound]
    beta: float = 0.1
    n_boot: int = 200
    null_draws: str = "smoothed"
    threads: int = 1
    progress: bool | None = None

    def __post_init__(self) -> None:
        check_level(self.beta, "beta")
        check_count(self.n_boot, "n_boot")
        check_choice(self.null_draws, "null_draws", NULL_DRAWS)
        check_count(self.threads, "threads")


def _snap(proportion: float, size: int) -> float:
    """Clip to [0, 1], and return a whole count exactly as count / size, so that rounding violates nothing."""
    count = min(max(proportion, 0.0), 1.0) * size
    return 0.0 if size == 0 else (round(count) if abs(count - round(count)) < 1e-7 else count) / size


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
            "Do not rely on the bootstrap bounds here: use the calibrated one."
        )
        warnings.warn(message, HMMWarning, stacklevel=4)


def bound_selections(
    fitted: Fit,
    masks: Mapping[str, np.ndarray],
    policies: Mapping[str, Policy],
    request: Request,
    seed: np.random.SeedSequence,
    oracle: HMM | None = None,
) -> tuple[list[tuple[Any, ...]], Replicates | None]:
    """Rows with COLUMNS for each mask. `policies` holds the rule behind a mask, where there is one."""
    beta, posterior = request.beta, fitted.posterior
    bounds = [bound for bound in request.bounds if policies or bound.family not in NEED_A_POLICY]
    families = {bound.family for bound in bounds}
    risks = sorted({bound.posterior_risk(beta) for bound in bounds})
    resampled = [bound for bound in bounds if bound.family in BOOTSTRAP_FAMILIES]
    replicates = None
    if resampled:
        bootstrap = Bootstrap(fitted, policies, masks, families, np.array(risks), request.null_draws)
        replicates = bootstrap.run(request.n_boot, seed, request.threads, request.progress)
        _warn_about_bootstrap(resampled, request, replicates)
    if "calibrated" in families:
        calibrated = calibrated_intervals(fitted, masks, beta, request.threads, request.progress)
    truth = oracle.posterior(fitted.series) if oracle else None
    seen = fitted.series.observed

    def interval(name: str, bound: Bound, plugin: np.ndarray) -> tuple[float, float]:
        risk = risks.index(bound.posterior_risk(beta))
        if bound.family == "oracle" and truth:
            return truth.fdp_interval(masks[name], beta)
        if bound.family == "calibrated":
            return calibrated[name]
        if bound.family in ("simes", "kr"):
            upper_bound = simes_bound if bound.family == "simes" else kr_bound
            return 0.0, upper_bound(fitted.p_values[seen], masks[name][seen], beta)
        if bound.family in BOOTSTRAP_FAMILIES and replicates:
            low, high = outer_quantiles(replicates.samples[name, bound.family][:, risk], bound.bootstrap_risk(beta))
            if bound.family == "naive":
                return low, high
            return plugin[risk, 0] + min(low, 0.0), plugin[risk, 1] + max(high, 0.0)
        return plugin[risk, 0], plugin[risk, 1]

    rows = []
    for name, mask in masks.items():
        size, estimate = int(mask.sum()), posterior.fdr_estimate(mask)
        plugin = posterior.rows.fdp_limits(mask[None], np.array(risks))[0]
        for bound in bounds:
            if (bound.family in NEED_A_POLICY and name not in policies) or (bound.family == "oracle" and not truth):
                continue
            lower, upper = interval(name, bound, plugin)
            rows.append((name, bound.name, size, estimate, _snap(lower, size), _snap(upper, size)))
    return rows, replicates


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
    bounds: Iterable[str] | None = None,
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
    if Bound("oracle") in request.bounds and oracle is None:
        raise ValueError("the oracle bound needs the true model: pass oracle=hp.HMM(...)")
    rules = {name: as_policy(policy) for name, policy in policies.items() if is_policy(policy)}
    bare = [name for name in policies if name not in rules]
    if bare and all(bound.family in NEED_A_POLICY for bound in request.bounds):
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
    rows, replicates = bound_selections(fitted, masks, rules, request, stream, oracle)
    for message in fitted.diagnostics.model_warnings.values():
        warnings.warn(message, HMMWarning, stacklevel=2)
    table = pd.DataFrame(rows, columns=COLUMNS)
    table.attrs = {"beta": beta, "diagnostics": fitted.diagnostics.as_dict()}
    if replicates:
        table.attrs["bootstrap_n_iter"] = replicates.n_iter.tolist()
        table.attrs["bootstrap_converged"] = replicates.converged.tolist()
    return table
