"""Check, then bound: the whole procedure under one name, so that a study can measure it."""

from hmmposthoc.bounds.case import Case, Intervals
from hmmposthoc.bounds.recommendation import recommend
from hmmposthoc.bounds.registry import Bound


def recommended(case: Case, _: Bound) -> Intervals:
    return case.intervals(Bound(case.once_a_fit(recommend).bound))
