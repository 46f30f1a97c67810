"""A user's function as a bound."""

from functools import partial
from typing import Any

import numpy as np

from hmmposthoc.bounds.case import Case, Intervals
from hmmposthoc.bounds.registry import Bound
from hmmposthoc.support import user_code

INPUTS = ("x", "p_values", "local_fdr", "selection", "beta", "rng", "permuted")


def _input(case: Case, bound: Bound, selection: str, name: str) -> Any:
    fitted = case.fitted
    if name == "rng":
        return case.stream(bound.name)
    if name == "permuted":
        rows = case.permuted.rows.view()
        rows.flags.writeable = False
        return rows
    if name == "selection":
        return case.selections.mask(selection).copy()
    if name == "beta":
        return case.beta
    return np.array(
        fitted.series.values if name == "x" else fitted.p_values if name == "p_values" else fitted.posterior.local_fdr
    )


def _interval(result: Any) -> tuple[float, float]:
    try:
        ends = np.asarray(result)
    except ValueError:
        ends = np.empty(0)
    if ends.dtype.kind not in "iuf" or ends.shape not in ((), (1,), (2,)):
        raise ValueError(f"it returned {result!r:.60}. Return an upper bound, or a pair (lower, upper)")
    lower, upper = np.append(0.0, ends)[-2:].tolist()
    if not 0 <= lower <= upper <= 1:
        raise ValueError(f"it returned {ends.tolist()}. Return shares between 0 and 1, the lower one first")
    return lower, upper


def own(case: Case, bound: Bound) -> Intervals:
    label = f"the bound {bound.name}"
    call = user_code.wanted_inputs(bound.function or user_code.load(bound.family), INPUTS, label)
    found = np.zeros((len(case.selections.items), 2))
    for place, (name, size) in enumerate(zip(case.selections.items, case.selections.sizes, strict=True)):
        try:
            found[place] = _interval(call(partial(_input, case, bound, name))) if size else 0.0
        except Exception as error:
            cause = error if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
            raise ValueError(f"{label}, on the selection {name!r}: {cause}") from error
    return found
