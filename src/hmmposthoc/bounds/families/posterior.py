"""Quantiles of the posterior count of nulls, under the true model or the fitted one."""

from hmmposthoc.bounds.case import Case, Intervals
from hmmposthoc.bounds.registry import Bound


def oracle(case: Case, _: Bound) -> Intervals:
    if case.oracle is None:
        return {}
    return case.selections.intervals(case.oracle.posterior(case.fitted.series).rows, case.beta)


def plugin(case: Case, _: Bound) -> Intervals:
    return case.selections.intervals(case.fitted.hmm_posterior.rows, case.beta)
