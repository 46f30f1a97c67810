"""Distributions and policies written as text, as in configs and on the command line.

Text is parsed, never evaluated. Checking it imports no numba, so a Snakefile can afford to.
"""

import ast
import difflib
import math
from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple

import scipy

from hmmposthoc import user_code
from hmmposthoc.normal import Normal


class Call(NamedTuple):
    name: str
    args: tuple[Any, ...]
    keywords: dict[str, Any]


class PolicyForm(NamedTuple):
    class_name: str
    defaults: dict[str, Any]  # None marks a required argument
    label: str


POLICIES = {
    "p_value": PolicyForm("PValue", {"level": 0.05}, "{{p < {level:g}}}"),
    "sun_cai": PolicyForm("SunCai", {"level": 0.05}, "SC({level:g})"),
    "viterbi": PolicyForm("Viterbi", {"min_run": 1}, "Viterbi, runs ≥ {min_run}"),
    "sun_cai_matched": PolicyForm("SunCaiMatched", {"level": 0.05}, "SC(FDR of p < {level:g})"),
    "p_value_matched": PolicyForm("PValueMatched", {"level": 0.05}, "{{p < th}}, size of SC({level:g})"),
    "bh": PolicyForm("BenjaminiHochberg", {"level": 0.05}, "BH({level:g})"),
    "top": PolicyForm("TopK", {"k": None}, "Top {k}"),
    "window": PolicyForm("Window", {"start": None, "stop": None}, "Window [{start}, {stop})"),
    "h0": PolicyForm("TrueState", {}, "H₀"),
    "h1": PolicyForm("TrueState", {}, "H₁"),
}
PAPER_POLICIES = ("p_value", "sun_cai", "viterbi")


def suggest(word: Any, choices: Iterable[str]) -> str:
    close = difflib.get_close_matches(str(word).lower(), list(choices), n=1)
    return f" (did you mean {close[0]!r}?)" if close else ""


def _expression(text: str) -> ast.expr:
    try:
        return ast.parse(text.strip().replace("−", "-"), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise ValueError(
            f"cannot read {text!r}. Write name(arguments); inside a YAML [list], quote what holds a comma"
        ) from None


def _number(node: ast.expr) -> float:
    try:
        value = ast.literal_eval(node)
    except (ValueError, TypeError):
        value = None
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise ValueError(f"{ast.unparse(node)!r} must be a number")
    return value


def _call(node: ast.expr) -> Call:
    if isinstance(node, ast.Name):
        return Call(node.id, (), {})
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
        return Call(node.func.id, tuple(map(_number, node.args)), {str(k.arg): _number(k.value) for k in node.keywords})
    raise ValueError(f"cannot read {ast.unparse(node)!r}. Write name(arguments), such as norm(0, 1) or sun_cai(0.05)")


def _frozen(call: Call) -> Any:
    if call.name in ("norm", "normal", "N"):
        try:
            normal = Normal(*map(float, call.args), **call.keywords)
        except TypeError:
            raise ValueError("wrong arguments for norm(loc, scale)") from None
        if normal.scale <= 0:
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
    if math.isnan(law.support()[0]):
        raise ValueError(f"these parameters are out of range for {usage}")
    return law


@cache
def parse_distribution(text: str) -> list[tuple[float, Any]]:
    """The weighted components of `t(5, loc=3)` or `0.5*norm(-3) + 0.5*norm(3)`."""

    def terms(node: ast.expr) -> list[tuple[float, Any]]:
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
            return terms(node.left) + terms(node.right)
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
            return [(_number(node.left), _frozen(_call(node.right)))]
        return [(1.0, _frozen(_call(node)))]

    parts = terms(_expression(text))
    weights = [weight for weight, _ in parts]
    if min(weights) <= 0 or abs(sum(weights) - 1) > 1e-6:
        raise ValueError(f"the weights in {text!r} must be positive and sum to 1, as in 0.5*norm(-3) + 0.5*norm(3)")
    return parts


def _policy_arguments(call: Call) -> dict[str, Any]:
    if call.name not in POLICIES:
        raise ValueError(
            f"unknown policy {call.name!r}{suggest(call.name, POLICIES)}. "
            f"Choose from {', '.join(POLICIES)}, or give your own as module:function"
        )
    defaults = POLICIES[call.name].defaults
    values = defaults | dict(zip(defaults, call.args, strict=False)) | call.keywords
    if len(call.args) + len(call.keywords) > len(defaults) or len(values) > len(defaults) or None in values.values():
        raise ValueError(f"wrong arguments for {call.name}({', '.join(defaults)})")
    for key, value in values.items():
        least = values["start"] + 1 if key == "stop" else 0 if key == "start" else 1
        if key == "level" and not 0 < value < 1:
            raise ValueError(f"the level of {call.name} must lie strictly between 0 and 1; got {value}")
        if key != "level" and (not isinstance(value, int) or value < least):
            raise ValueError(f"{key} of {call.name} must be a whole number, at least {least}; got {value}")
    return values


def parse_policy(text: str) -> list[Call]:
    """The parts of an intersection such as `viterbi(min_run=5) & p_value`, with every argument named."""
    parts = []
    for part in (piece.strip() for piece in text.split("&")):
        if user_code.is_reference(part):
            parts.append(Call(part, (), {}))
        else:
            call = _call(_expression(part))
            parts.append(Call(call.name, (), _policy_arguments(call)))
    return parts


def policy_label(text: str) -> str:
    """A policy's name in figures. Any other text comes back as it is."""
    try:
        parts = parse_policy(text)
    except ValueError:
        return text
    labels = (POLICIES[p.name].label.format(**p.keywords) if p.name in POLICIES else p.name for p in parts)
    return " ∩ ".join(label.removesuffix(", runs ≥ 1") for label in labels)
