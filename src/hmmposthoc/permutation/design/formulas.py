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
    curve = ", or poly(COLUMN, 2) for a curve" if sign in (*POWERS, "*", ":") else ""
    return ValueError(
        f"--adjust {term!r}: in a formula {sign!r} is not arithmetic. Write 'I({term.replace(':', '*')})' to "
        f"compute it{curve}. Give each further covariate its own --adjust"
    )


class _Renamer:
    """Reads a term token by token. Each method gives the token's new text."""

    def __init__(self, sheet: Sheet, term: str) -> None:
        self.sheet = sheet
        self.term = term
        self.formula = ""
        self.names: dict[str, str] = {}
        self.computed: set[str] = set()
        self._function = ""  # whose bracket comes next
        self._brackets: list[bool] = []  # for each open one, whether it is a function's
        self._factors: set[str] = set()  # the columns of the product that is being read

    def read(self, token: re.Match[str]) -> None:
        self.formula += self._new_text(token)

    def _new_text(self, token: re.Match[str]) -> str:
        name = token["quoted"] or token["name"]
        following = self.term[token.end() :].lstrip()[:1]
        if token["name"] in KEYWORDS and following == "=":
            return token[0]
        if token["name"] and following == "(" and name.removeprefix("np.") in FUNCTIONS:
            self._function = name.removeprefix("np.")
            return self._function
        if name and following != "(":
            return self._column(name)
        if token["number"]:
            return self._number(token[0])
        if token["sign"]:
            return self._sign(token[0])
        raise ValueError(
            f"--adjust {self.term!r}: {token[0]!r} is not allowed. Use the sheet's columns, in backticks if their "
            f"names hold spaces, and the functions {', '.join(FUNCTIONS)}"
        )

    def _column(self, name: str) -> str:
        column = self.sheet.find(name, "--adjust")
        if any(self._brackets):
            self.computed.add(column)
        elif column in self._factors:
            raise _not_arithmetic(self.term, "*" if "*" in self.term else ":")
        else:
            self._factors.add(column)
        return self.names.setdefault(column, f"v{len(self.names)}")

    def _number(self, text: str) -> str:
        if not any(self._brackets):
            raise _not_arithmetic(self.term, text)
        # Numbers but for a degree are floats, so that a tower of powers overflows and does not fill the memory.
        is_degree = self.formula.rstrip()[-1] in ",="
        return text if is_degree else str(float(text))

    def _sign(self, text: str) -> str:
        if text == "(":
            self._brackets.append(self._function not in ("", "C"))
            self._function = ""
        elif text == ")":
            del self._brackets[-1:]
        elif any(self._brackets):
            return "**" if text in POWERS else text
        elif text in (*POWERS, "-", "/"):
            raise _not_arithmetic(self.term, text)
        elif text == "+":
            self._factors.clear()
        return text


def renamed(sheet: Sheet, term: str) -> Renamed:
    renamer = _Renamer(sheet, term)
    for token in TOKEN.finditer(term):
        renamer.read(token)
    if not renamer.names:
        raise ValueError(f"--adjust {term!r} names no column of {sheet.source}")
    return Renamed(renamer.formula, renamer.names, renamer.computed)
