"""A term of --adjust, made safe and unambiguous for formulaic.

formulaic evaluates a term as Python. So it gets neither a column's name nor its text: columns are renamed, categories
are numbered, and a term may call only the functions listed here.
"""

import re
from typing import NamedTuple

from hmmposthoc.permutation.design.sheet import Sheet

FUNCTIONS = ("C", "I", "log", "log2", "log10", "exp", "sqrt", "center", "scale", "poly", "bs", "cr")
KEYWORDS = ("df", "degree")
TOKEN = re.compile(
    r"`(?P<quoted>[^`]+)`|(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|(?P<name>[^\W\d][\w.]*)"
    r"|(?P<sign>\*\*|[-+*/:^(),= ])|.",
    re.S,
)
POWERS = ("^", "**")


class Renamed(NamedTuple):
    formula: str  # with v0, v1, … for the columns
    names: dict[str, str]  # each column's new name
    computed: set[str]  # the columns that a function takes as numbers


def _not_arithmetic(term: str, sign: str) -> ValueError:
    curve = ", or poly(COLUMN, 2) for a curve" * (sign in (*POWERS, "*", ":"))
    return ValueError(
        f"--adjust {term!r}: in a formula {sign!r} is not arithmetic. Write 'I({term.replace(':', '*')})' to "
        f"compute it{curve}. Give each further covariate its own --adjust"
    )


def renamed(sheet: Sheet, term: str) -> Renamed:
    names: dict[str, str] = {}
    parts, computed, called = list[str](), set[str](), ""
    # For each open bracket, whether it is a function's; and the columns of the product that is being read.
    brackets, factors = list[bool](), set[str]()
    for token in TOKEN.finditer(term):
        text, name, following = token[0], token["quoted"] or token["name"], term[token.end() :].lstrip()[:1]
        if token["name"] in KEYWORDS and following == "=":
            pass
        elif token["name"] and following == "(" and name.removeprefix("np.") in FUNCTIONS:
            text = called = name.removeprefix("np.")
        elif name and following != "(":
            column = sheet.find(name, "--adjust")
            if any(brackets):
                computed.add(column)
            elif column in factors:
                raise _not_arithmetic(term, "*" if "*" in term else ":")
            else:
                factors.add(column)
            text = names.setdefault(column, f"v{len(names)}")
        elif not (token["number"] or token["sign"]):
            raise ValueError(
                f"--adjust {term!r}: {text!r} is not allowed. Use the sheet's columns, in backticks if their names "
                f"hold spaces, and the functions {', '.join(FUNCTIONS)}"
            )
        elif text == "(":
            brackets, called = [*brackets, called not in ("", "C")], ""
        elif text == ")":
            brackets = brackets[:-1]
        elif any(brackets):
            # Numbers but for a degree are floats, so that a tower of powers overflows and does not fill the memory.
            is_degree = "".join(parts).rstrip()[-1] in ",="
            text = "**" if text in POWERS else str(float(text)) if token["number"] and not is_degree else text
        elif token["number"] or text in (*POWERS, "-", "/"):
            raise _not_arithmetic(term, text)
        elif text == "+":
            factors.clear()
        parts.append(text)
    if not names:
        raise ValueError(f"--adjust {term!r} names no column of {sheet.source}")
    return Renamed("".join(parts), names, computed)
