"""Which bound to report, and why."""

from typing import NamedTuple

import numpy as np

from hmmposthoc.bounds.calibration import assumptions
from hmmposthoc.bounds.calibration.mixture_fit import normal_scores
from hmmposthoc.bounds.calibration.search import UPPER
from hmmposthoc.bounds.case import Case, Intervals
from hmmposthoc.bounds.families.calibrated import calibrator_of
from hmmposthoc.bounds.families.masked import unrounded
from hmmposthoc.bounds.families.permutation import out_of_reach
from hmmposthoc.bounds.families.rescaled_simes import widened
from hmmposthoc.bounds.null_checks import WIDER, null_problem
from hmmposthoc.bounds.registry import Bound
from hmmposthoc.fitting import Fit
from hmmposthoc.hmm.diagnostics import null_is_in_doubt
from hmmposthoc.laws.scale import mismatch

SHARPER = "permuted statistics (--samples or --permuted) would give a sharper bound"
INDEPENDENT = "are independent, and follow their null"
CHECKED = "The checks find nothing against that, but a choice made by checks is measured, not proved"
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
    reason: str  # in a sentence or two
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
    vouched, inflated = known and fitted.null_is_given, problem == WIDER or wide.scale.estimate > PLAIN_SCALE
    p = (fitted.p_values if vouched else wide.p_values)[fitted.series.observed]
    level = EVIDENCE_SHARE * case.beta
    smallest = np.sort(p[p <= level])
    if not (smallest <= level * np.arange(1, smallest.size + 1) / p.size).any():
        reason = f"Simes's test finds no signal under a null as wide as the data allow, and {problem}"
        return Recommendation("trivial", f"Any selection may be 100% false: {reason}.")
    if vouched and (problem == WIDER or wide.scale.at_least > PLAIN_SCALE):
        factor = f" (λ = {wide.scale.estimate**2:.2f})" * (wide.scale.estimate > PLAIN_SCALE)
        reason = f"the statistics look wider than that null{factor}; drop it to have it rescaled"
        return Recommendation(
            "simes", f"Simes's bound holds only if the null that you gave is right, and {reason}.", False
        )
    if vouched or (known and not inflated):
        return Recommendation("simes", f"Report simes, because {problem}; {SHARPER}.")
    null = (
        f"widens the null to λ = {max(wide.scale.at_most, 1) ** 2:.2f}"
        if known
        else "takes a wide null with heavy tails"
    )
    return Recommendation("rescaled_simes", f"Report rescaled_simes, which {null}, because {problem}; {SHARPER}.")


def calibrated_beside(case: Case) -> str | None:
    """The calibrated bound, or its upper side, where `masked` is recommended and the paper's model also fits."""
    fitted, series = case.fitted, case.fitted.series
    if case.once_a_fit(recommend).bound != "masked" or not series.is_ordered or assumptions.unordered(fitted):
        return None
    calibrator = case.once_a_fit(calibrator_of)
    fit = calibrator.unpenalised[UPPER]
    rows = fit.posterior(fit.point, series)
    problem = assumptions.dependent_nulls(fit, rows, series) or assumptions.faint(fit)
    if problem or assumptions.drifting(rows, series) or not calibrator.has_signal:
        return None
    return (
        "calibrated_upper" if assumptions.few_regions(rows) or assumptions.uneven(fit, rows, series) else "calibrated"
    )


def _against_masking(case: Case) -> str | None:
    fitted = case.fitted
    try:
        scores = case.once_a_fit(unrounded)
    except ValueError as error:
        return str(error)
    if fitted.independent:
        return None
    if not fitted.series.is_ordered:
        return "the rows are in no known order, so their independence cannot be checked (--manifest would give one)"
    return assumptions.conservative(fitted) or null_problem(scores, fitted.series, fitted.side)


def _from_statistics(case: Case) -> Recommendation:
    fitted = case.fitted
    if problem := unusable(fitted):
        return Recommendation("trivial", f"{problem}.")
    if problem := _null_in_doubt(fitted):
        return Recommendation("trivial", f"No bound under 100% is supported: {problem}.")
    if problem := _against_masking(case):
        return _without_a_model(case, problem)
    ground = "You have declared that they are" if fitted.independent else CHECKED
    return Recommendation("masked", f"Report masked, which is proved if the null statistics {INDEPENDENT}. {ground}.")


def recommend(case: Case) -> Recommendation:
    """For any selection but a declared list."""
    return _with_permutations(case) if case.fitted.permuted else _from_statistics(case)


def advice_for(case: Case) -> Recommendation:
    """For the case's own selections."""
    advice = case.once_a_fit(recommend)
    if advice.supported and len(case.declared) == len(case.selections.items) > 0:
        return Recommendation("fdx", "Report fdx, which spends all of the risk on the list that was declared.")
    return advice


def recommended(case: Case, _: Bound) -> Intervals:
    """Check, then bound: the whole procedure under one name, so that a study can measure it."""
    declared = case.intervals(Bound("fdx"))
    if not np.isnan(declared).any():
        return declared
    return np.where(np.isnan(declared), case.intervals(Bound(case.once_a_fit(recommend).bound)), declared)
