"""Which bound to report. What the user gave and declared decides it, and no check of the data does."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hmmposthoc.bounds.case import Case, Intervals
from hmmposthoc.bounds.doubts import unusable as unusable
from hmmposthoc.bounds.families.masked import why_not_masked
from hmmposthoc.bounds.families.permutation import out_of_reach
from hmmposthoc.bounds.registry import FAMILIES, Bound

GROUNDS = {
    "masked": "You have declared that.",
    "ari": "It is closed testing with Simes's test, and is proved under that assumption.",
    "rescaled_simes": "It widens the estimated null as far as the data allow, and its risk is measured, not proved.",
}


class Recommendation(NamedTuple):
    bound: str
    reason: str  # in a sentence or two
    supported: bool = True  # False if the risk is out of the bound's reach, so that it carries no stated confidence


def _with_permutations(case: Case) -> Recommendation:
    if problem := out_of_reach(case):
        return Recommendation("permutation", f"No bound under 100% is possible: {problem}.", False)
    return Recommendation("permutation", "Report permutation, which rests on the permutations and on no fitted model.")


def recommend(case: Case) -> Recommendation:
    """For any selection but a declared list."""
    statistics = case.statistics
    if statistics.permuted:
        return _with_permutations(case)
    if statistics.null.is_estimated:
        name = "rescaled_simes"
    elif statistics.independent and not why_not_masked(case):
        name = "masked"
    else:
        name = "ari"
    return Recommendation(name, f"Report {name}, which assumes that {FAMILIES[name].assumes}. {GROUNDS[name]}")


def advice_for(case: Case) -> Recommendation:
    """For the case's own selections."""
    advice = case.once_a_series(recommend)
    if advice.supported and len(case.declared) == len(case.selections.items) > 0:
        return Recommendation("fdx", "Report fdx, which spends all of the risk on the list that was declared.")
    return advice


def leading_bound(case: Case, bounds: Iterable[Bound]) -> Bound | None:
    """The one that is shown: the recommended one if it is among them, and otherwise the most trusted."""
    advised = Bound(case.once_a_series(recommend).bound)
    named = [advised if bound.kind.stands_in else bound for bound in bounds]
    return max(named, key=lambda bound: (bound == advised, bound.kind.trust), default=None)


def recommended(case: Case, _: Bound) -> Intervals:
    declared = case.intervals(Bound("fdx"))
    if not np.isnan(declared).any():
        return declared
    return np.where(np.isnan(declared), case.intervals(Bound(case.once_a_series(recommend).bound)), declared)
