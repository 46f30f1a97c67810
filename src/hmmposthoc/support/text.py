"""Small helpers for names and messages, and for calls written as text, which are never evaluated."""

import ast
import difflib
import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any, NamedTuple


def fold(name: str) -> str:
    """A name with its case, spacing and Unicode form evened out."""
    return re.sub(r"[\s_]+", " ", unicodedata.normalize("NFKC", name).replace("\u200b", "")).strip().casefold()


def first_few(items: Iterable[object], most: int = 8) -> str:
    shown = list(map(str, items))
    return ", ".join(shown[:most]) + (", …" if len(shown) > most else "")


# ----------------------------------------------------------------------------------------------------------------------
# Text such as `t(5, loc=3)`, parsed and never evaluated.


class Call(NamedTuple):
    name: str
    args: tuple[Any, ...]
    keywords: dict[str, Any]


def suggest(word: Any, choices: Iterable[str]) -> str:
    close = difflib.get_close_matches(str(word).lower(), list(choices), n=1)
    return f" (did you mean {close[0]!r}?)" if close else ""


def parse_expression(text: str) -> ast.expr:
    try:
        return ast.parse(text.strip().replace("−", "-"), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise ValueError(
            f"cannot read {text!r}. Write name(arguments); inside a YAML [list], quote what holds a comma"
        ) from None


def as_number(node: ast.expr) -> float:
    if re.fullmatch(r"[-+]?(np\.|math\.)?inf(inity)?", text := ast.unparse(node).lower()):
        return -math.inf if text.startswith("-") else math.inf
    try:
        value = ast.literal_eval(node)
    except (ValueError, TypeError):
        value = None
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise ValueError(f"{ast.unparse(node)!r} must be a number")
    return value


def as_call(node: ast.expr) -> Call:
    if isinstance(node, ast.Name):
        return Call(node.id, (), {})
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
        return Call(
            node.func.id, tuple(map(as_number, node.args)), {str(k.arg): as_number(k.value) for k in node.keywords}
        )
    raise ValueError(f"cannot read {ast.unparse(node)!r}. Write name(arguments), such as norm(0, 1) or sun_cai(0.05)")


def listed(words: Iterable[str]) -> str:
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last
