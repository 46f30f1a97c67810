"""All that a page needs to bound any selection by itself: each locus's labels and its allowances."""

import pandas as pd

from hmmposthoc.analysis.bound.gene_set_table import labels_of
from hmmposthoc.analysis.read.ordered_statistics import Statistics
from hmmposthoc.bounds.case import Case
from hmmposthoc.bounds.recommendation import recommend
from hmmposthoc.bounds.registry import Bound

MOST_LOCI = 1_000_000


def bound_for_any(case: Case) -> Bound | None:
    """Of the bounds that were asked for, the one that holds for all selections at once. The recommended one leads."""
    advised = Bound(case.once_a_fit(recommend).bound)
    asked = [advised if bound.family == "recommended" else bound for bound in case.request.bounds]
    at_once = [] if case.declared else [bound for bound in asked if bound.kind.at_once]
    return max(at_once, key=lambda bound: (bound == advised, bound.kind.trust), default=None)


def locus_table(statistics: Statistics, case: Case, bound: Bound) -> pd.DataFrame | None:
    track, allowances = statistics.track, case.allowances(bound)
    if track.values.size > MOST_LOCI or not allowances:
        return None
    columns = {"gene": labels_of(statistics)[1], "end": track.position if track.end is None else track.end}
    return pd.DataFrame(columns | {f"allowance_{k}": each for k, each in enumerate(allowances)})
