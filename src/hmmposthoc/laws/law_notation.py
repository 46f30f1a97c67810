"""Distributions written as text. Checking one imports no numba, so a Snakefile can afford to."""

import ast
import math
import warnings
from functools import cache
from typing import Any

import scipy

from hmmposthoc.laws.normal import Normal
from hmmposthoc.support.text import Call, as_call, as_number, parse_expression, suggest


def _frozen(call: Call) -> Any:
    if call.name in ("norm", "normal", "N"):
        try:
            normal = Normal(*map(float, call.args), **call.keywords)
        except TypeError:
            raise ValueError("wrong arguments for norm(loc, scale)") from None
        if not (0 < normal.scale < math.inf and math.isfinite(normal.loc)):
            raise ValueError("these parameters are out of range for norm(loc, scale)")
        return normal
    stats = scipy.stats
    family = getattr(stats, call.name, None)
    if not isinstance(family, stats.rv_continuous):
        known = [name for name in dir(stats) if isinstance(getattr(stats, name), stats.rv_continuous)]
        raise ValueError(
            f"unknown distribution {call.name!r}{suggest(call.name, known)}. "
            "Choose a continuous one of scipy.stats, such as norm, t, gamma, chi2, laplace or uniform"
        )
    usage = f"{call.name}({', '.join(filter(None, [family.shapes, 'loc', 'scale']))})"
    try:
        law = family(*call.args, **call.keywords)
    except TypeError:
        raise ValueError(f"wrong arguments for {usage}") from None
    with warnings.catch_warnings(action="ignore"):
        median = law.median()
    if not math.isfinite(median):
        raise ValueError(f"these parameters are out of range for {usage}")
    return law


@cache
def parse_distribution(text: str) -> list[tuple[float, Any]]:
    """The weighted components of `t(5, loc=3)` or `0.5*norm(-3) + 0.5*norm(3)`."""

    def terms(node: ast.expr) -> list[tuple[float, Any]]:
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
            return terms(node.left) + terms(node.right)
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
            return [(as_number(node.left), _frozen(as_call(node.right)))]
        return [(1.0, _frozen(as_call(node)))]

    parts = terms(parse_expression(text))
    weights = [weight for weight, _ in parts]
    if min(weights) <= 0 or abs(sum(weights) - 1) > 1e-6:
        raise ValueError(f"the weights in {text!r} must be positive and sum to 1, as in 0.5*norm(-3) + 0.5*norm(3)")
    return parts
