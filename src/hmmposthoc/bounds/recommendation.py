"""Which bound to report, and why."""

from typing import NamedTuple

from hmmposthoc.bounds.case import Case
from hmmposthoc.bounds.families.correlated import reference_sets


class Recommendation(NamedTuple):
    bound: str
    reason: str  # one sentence
    supported: bool = True  # False if a check of this very bound failed, so that it carries no stated confidence


def _with_permutations(case: Case) -> Recommendation:
    sets = case.once_a_fit(reference_sets)
    if isinstance(sets, str):
        return Recommendation("permutation", f"Report permutation, which has a proof: {sets}.")
    reason = "the noise is learnt from the permutations, and replicates on that noise support the model"
    return Recommendation("correlated", f"Report correlated: {reason}.")


def recommend(case: Case) -> Recommendation:
    return _with_permutations(case) if case.fitted.correlated else Recommendation("calibrated", "Report calibrated.")
