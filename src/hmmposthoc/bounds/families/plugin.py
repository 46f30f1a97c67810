"""Quantiles of the posterior count of nulls, under the true model or the fitted one."""

import numpy as np

from hmmposthoc.bounds.case import Case, Intervals
from hmmposthoc.bounds.registry import Bound


def oracle(case: Case, _: Bound) -> Intervals:
    if case.oracle is None:
        return case.blank_intervals()
    return case.selections.fdp_limits(case.oracle.posterior(case.fitted.series).rows, np.array([case.beta]))[0, :, 0]


def plugin(case: Case, _: Bound) -> Intervals:
    return case.selections.fdp_limits(case.fitted.hmm_posterior.rows, np.array([case.beta]))[0, :, 0]
