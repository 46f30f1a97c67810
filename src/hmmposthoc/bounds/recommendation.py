"""Which bound to report, and why."""

from typing import NamedTuple

import numpy as np

from hmmposthoc.bounds.calibration import assumptions
from hmmposthoc.bounds.calibration.mixture_fit import FlexibleFit, normal_scores
from hmmposthoc.bounds.calibration.search import UPPER
from hmmposthoc.bounds.case import Case, Intervals
from hmmposthoc.bounds.families.calibrated import calibrator_of, free_null, rescaled_calibrator
from hmmposthoc.bounds.families.permutation import out_of_reach
from hmmposthoc.bounds.families.rescaled_simes import widened
from hmmposthoc.bounds.registry import Bound
from hmmposthoc.fitting import Fit
from hmmposthoc.hmm.diagnostics import null_is_in_doubt
from hmmposthoc.laws.scale import mismatch

SHARPER = "permuted statistics (--samples or --permuted) would give a sharper bound"
LEAST_NULL_SHARE = 0.05
# An estimated null further from 0 than this many of its spreads may be the signal.
FARTHEST_NULL = 1.0
# Nearer to 0 than this many, a null of statistics that are never negative must be skewed.
PILED_UP = 2.0
# A null scale up to this is taken for 1.
PLAIN_SCALE = 1.01
# Simes's test for any signal has this share of the risk as its level.
EVIDENCE_SHARE = 0.5


class Recommendation(NamedTuple):
    bound: str
    reason: str  # one sentence
    supported: bool = True  # False if a check of this very bound failed, so that it carries no stated confidence


def unusable(fitted: Fit) -> str | None:
    """Why no bound may come from a fit with a known null, and the fix."""
    if fitted.estimator.estimate_null or fitted.permuted:
        return None
    seen = fitted.series.observed
    if problem := mismatch(normal_scores(fitted)[seen], fitted.side):
        return problem
    if 1 - fitted.weights[seen].mean() < LEAST_NULL_SHARE and not assumptions.conservative(fitted):
        return (
            f"The fit finds almost no null among the statistics (median {np.nanmedian(fitted.series.values):.3g}). "
            "Give every test and not only the hits, and their null (--null); or estimate it (--null estimate)"
        )
    return None


def _null_in_doubt(fitted: Fit) -> str | None:
    estimator, null = fitted.estimator, fitted.model.emissions[0]
    if not estimator.estimate_null:
        return None
    if not fitted.null_is_given and np.nanmin(fitted.series.values) >= 0 and null.centre < PILED_UP * null.spread:
        return (
            "the statistics pile up above 0, like chi-squares or counts, so their null is far from normal; "
            "give it (--null 'chi2(1)' --side greater), or use p-values or logarithms"
        )
    if estimator.settings.null_is_predominant:
        return None
    if not fitted.null_is_given and abs(null.centre) > FARTHEST_NULL * null.spread:
        return (
            f"the estimated null lies at {null.centre:.3g}, far from 0, and may be the signal; say which state "
            "is null, by a start (--null 'norm(0, 1)' --estimate-null) or by size (--null-state predominant)"
        )
    if null_is_in_doubt(fitted):
        return "the two fitted states may be swapped; if most hypotheses are null, say so (--null-state predominant)"
    return None


def _with_permutations(case: Case) -> Recommendation:
    if problem := out_of_reach(case):
        return Recommendation("permutation", f"No bound under 100% is possible: {problem}.", False)
    return Recommendation("permutation", "Report permutation, which rests on the permutations and on no fitted model.")


def _without_a_model(case: Case, problem: str) -> Recommendation:
    fitted, wide = case.fitted, case.once_a_fit(widened)
    known = not fitted.estimator.estimate_null
    vouched, inflated = known and fitted.null_is_given, wide.scale.estimate > PLAIN_SCALE
    p = (fitted.p_values if vouched else wide.p_values)[fitted.series.observed]
    level = EVIDENCE_SHARE * case.beta
    smallest = np.sort(p[p <= level])
    if not (smallest <= level * np.arange(1, smallest.size + 1) / p.size).any():
        reason = f"Simes's test finds no signal under a null as wide as the data allow, and {problem}"
        return Recommendation("trivial", f"Any selection may be 100% false: {reason}.")
    if vouched and wide.scale.at_least > PLAIN_SCALE:
        reason = (
            f"the statistics look wider than that null (λ = {wide.scale.estimate**2:.2f}); drop it to have it rescaled"
        )
        return Recommendation(
            "simes", f"Simes's bound holds only if the null that you gave is right, and {reason}.", False
        )
    if vouched or (known and not inflated):
        return Recommendation("simes", f"Report simes, because {problem}; {SHARPER}.")
    null = f"widens the null to λ = {wide.scale.at_most**2:.2f}" if known else "takes a wide null with heavy tails"
    return Recommendation("rescaled_simes", f"Report rescaled_simes, which {null}, because {problem}; {SHARPER}.")


def _model_problem(fitted: Fit, fit: FlexibleFit) -> tuple[str | None, str | None]:
    """What speaks against any bound from this fit, and what against its lower bound."""
    rows, series = fit.posterior(fit.point, fitted.series), fitted.series
    problem = assumptions.dependent_nulls(fit, rows, series) or assumptions.unordered(fitted) or assumptions.faint(fit)
    return problem or assumptions.drifting(rows, series), assumptions.few_regions(rows) or assumptions.uneven(
        fit, rows, series
    )


def _from_statistics(case: Case) -> Recommendation:
    fitted = case.fitted
    if problem := unusable(fitted):
        return Recommendation("trivial", f"{problem}.")
    if problem := _null_in_doubt(fitted):
        return Recommendation("trivial", f"No bound under 100% is supported: {problem}.")
    if not fitted.series.is_ordered:
        return _without_a_model(case, "the rows are in no known order (--manifest would give one)")
    if problem := assumptions.conservative(fitted) or assumptions.discrete(fitted):
        return _without_a_model(case, problem)
    calibrator, off = case.once_a_fit(calibrator_of), None
    fit = calibrator.unpenalised[UPPER]
    if not fitted.estimator.estimate_null and (off := assumptions.null_is_off(*case.once_a_fit(free_null))):
        if fitted.null_is_given:
            return _without_a_model(case, off)
        fit = case.once_a_fit(free_null)[0]
    problem, lower_problem = _model_problem(fitted, fit)
    if problem := problem or (assumptions.too_narrow(fit) if off else None):
        return _without_a_model(case, problem)
    if not (case.once_a_fit(rescaled_calibrator) if off else calibrator).has_signal:
        return _without_a_model(case, "the model finds no regions")
    if off:
        return Recommendation("rescaled", f"Report rescaled, which estimates the null's location and scale: {off}.")
    if lower_problem:
        return Recommendation(
            "calibrated_upper",
            f"Report calibrated_upper: the checks pass, but {lower_problem}, so no lower bound holds.",
        )
    return Recommendation("calibrated", "This bound is the one to report: the checks of its assumptions pass.")


def recommend(case: Case) -> Recommendation:
    return _with_permutations(case) if case.fitted.permuted else _from_statistics(case)


def recommended(case: Case, _: Bound) -> Intervals:
    """Check, then bound: the whole procedure under one name, so that a study can measure it."""
    return case.intervals(Bound(case.once_a_fit(recommend).bound))
