"""The bounds that read the permutations, and no fitted model: for all selections at once, or for a declared list."""

import math

import numpy as np

from hmmposthoc.bounds.case import Allowances, Case, Intervals
from hmmposthoc.bounds.registry import Bound
from hmmposthoc.permutation.envelope.curves import Counts

# ----------------------------------------------------------------------------------------------------------------------
# The upper bound with a proof, for all selections at once. It reads the permutations, and no fitted model.


def permuted_counts(case: Case) -> Counts:
    return case.statistics.counts or Counts(case.permuted)


def out_of_reach(case: Case) -> str | None:
    """Why a design with few permutations can say nothing at this risk."""
    permuted = case.permuted
    if case.beta >= permuted.smallest_risk * (1 - 1e-9):
        return None
    if not permuted.is_exhaustive:
        needed = (math.ceil(1 / case.beta - 1e-9) - 1) * permuted.kinds_of_rows
        raise ValueError(f"{permuted.n} permutations are too few for a risk of {case.beta:g}. Give at least {needed}")
    smallest = math.ceil(1000 * permuted.smallest_risk - 1e-9) / 1000
    fix = f"Add samples, or accept that risk (--beta {smallest:g})" if smallest < 0.5 else "Add samples"
    return (
        f"the design has only {permuted.n + 1} distinct permutations, so the smallest risk that it can reach is "
        f"{100 * smallest:g}%. {fix}"
    )


def full_allowances(case: Case) -> np.ndarray:
    counts = permuted_counts(case)
    return np.full(counts.passed.size, np.inf) if out_of_reach(case) else counts.envelope(case.beta).allowances


def permutation(case: Case, _: Bound) -> Allowances:
    return [case.once_a_series(full_allowances)]


# ----------------------------------------------------------------------------------------------------------------------
# The bound of a list whose share was declared in advance. It serves no other selection.


def fdx(case: Case, _: Bound) -> Intervals:
    found = case.blank_intervals()
    for place, (name, size) in enumerate(zip(case.selections.items, case.selections.sizes, strict=True)):
        if name in case.declared:
            found[place] = 0.0, np.floor(case.declared[name] * size + 1e-9) / max(size, 1)
    return found
