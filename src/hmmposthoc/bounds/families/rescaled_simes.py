"""Simes's bound under a null that is as wide as the data allow, and the bound that says nothing."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from hmmposthoc.bounds.case import Allowances, Case
from hmmposthoc.bounds.families.structure_free import simes_allowances
from hmmposthoc.bounds.registry import Bound
from hmmposthoc.fitting import Fit
from hmmposthoc.laws.inflation import Scale, null_scale
from hmmposthoc.laws.p_values import from_tails

# Nobody vouches for the far tails of an estimated null, so they are taken from Student's law.
TAIL_FREEDOM = 30


class Widened(NamedTuple):
    p_values: np.ndarray
    scale: Scale  # of the nulls, in units of the given null


def _with_a_neighbour(p: np.ndarray, fitted: Fit) -> np.ndarray:
    """No p-value counts for more than its better neighbour's, since a lone outlier may be a heavy tail of the null."""
    before = np.roll(p, 1)
    after = np.roll(p, -1)
    before[fitted.series.edges[:-1]] = after[fitted.series.edges[1:] - 1] = 1.0
    return np.maximum(p, np.nan_to_num(np.fmin(before, after), nan=1.0))


def widened(case: Case) -> Widened:
    fitted = case.fitted
    seen = case.fitted.series.observed
    estimated = case.fitted.estimator.estimate_null
    if estimated:
        null = fitted.model.emissions[0]
        centre = float(null.law.ppf(0.5))
        spread = null.quartile_spread
        scores = (fitted.series.values - centre) / spread
    else:
        scores = fitted.estimator.null.normal_scores(fitted.series.values)
    scale = null_scale(scores[seen], fitted.series.is_ordered)
    scores = scores / (scale.at_most if estimated else max(scale.at_most, 1.0))
    below = partial(special.stdtr, TAIL_FREEDOM) if estimated else special.ndtr
    p = from_tails(below(scores), below(-scores), fitted.side)
    if fitted.side != "two-sided" and not estimated:
        # The p-values may come from a two-sided test, whose statistic is what inflation stretches.
        sizes = -special.ndtri(fitted.p_values / 2)
        folded = null_scale(sizes[seen], fitted.series.is_ordered)
        scale = max(scale, folded)
        p = np.maximum(p, 2 * special.ndtr(-sizes / max(folded.at_most, 1.0)))
    return Widened(_with_a_neighbour(p, fitted) if estimated and fitted.series.is_ordered else p, scale)


def rescaled_simes(case: Case, _: Bound) -> Allowances:
    return [simes_allowances(case.once_a_fit(widened).p_values, case.fitted.series.count, case.beta)]


def trivial(_case: Case, _: Bound) -> Allowances:
    return []
