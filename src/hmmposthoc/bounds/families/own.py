"""A user's function as a bound."""

from collections.abc import Callable, Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from hmmposthoc.bounds.case import Case, Intervals
from hmmposthoc.bounds.registry import Bound
from hmmposthoc.support import user_code

INPUTS = user_code.BOUND_INPUTS


def _filled(case: Case) -> list[str]:
    return [name for name, size in zip(case.selections.items, case.selections.sizes, strict=True) if size]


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
    if name == "selections":
        return {each: case.selections.mask(each).copy() for each in _filled(case)}
    if name == "beta":
        return case.beta
    return np.array(
        fitted.series.values if name == "x" else fitted.p_values if name == "p_values" else fitted.posterior.local_fdr
    )


def checked_interval(result: Any) -> tuple[float, float]:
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


def _for_all(result: Any, names: list[str]) -> list[Any]:
    if isinstance(result, Mapping) and set(names) <= set(result):
        return [result[name] for name in names]
    if (isinstance(result, list | tuple) or getattr(result, "ndim", 0) > 0) and len(result) == len(names):
        return list(result)
    raise ValueError(f"it returned {result!r:.60}. Return a bound for each of {', '.join(map(str, names))}")


@cache
def _loaded(reference: str, _folder: Path) -> Callable[..., Any]:
    return user_code.load(reference, INPUTS)


def loaded_function(bound: Bound) -> Callable[..., Any]:
    return bound.function or _loaded(bound.family, Path.cwd())


def own(case: Case, bound: Bound) -> Intervals:
    label, function = f"the bound {bound.name}", loaded_function(bound)
    call, names = user_code.wanted_inputs(function, INPUTS, label), _filled(case)
    at_once = user_code.asks_for(function, "selections")
    if at_once and user_code.asks_for(function, "selection"):
        raise ValueError(f"{label} asks for both selection and selections. Keep one")
    found, place = dict.fromkeys(case.selections.items, (0.0, 0.0)), ""
    try:
        results = _for_all(call(partial(_input, case, bound, "")), names) if at_once and names else None
        for index, name in enumerate(names):
            place = f", on the selection {name!r}"
            found[name] = checked_interval(results[index] if results else call(partial(_input, case, bound, name)))
    except Exception as error:
        cause = error if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
        raise ValueError(f"{label}{place}: {cause}") from error
    return np.array(list(found.values())).reshape(-1, 2)
