"""The bound of a list whose share was declared in advance. It serves no other selection."""

import numpy as np

from hmmposthoc.bounds.case import Case, Intervals
from hmmposthoc.bounds.registry import Bound


def fdx(case: Case, _: Bound) -> Intervals:
    found = case.blank_intervals()
    for place, (name, size) in enumerate(zip(case.selections.items, case.selections.sizes, strict=True)):
        if name in case.declared:
            found[place] = 0.0, np.floor(case.declared[name] * size + 1e-9) / max(size, 1)
    return found
