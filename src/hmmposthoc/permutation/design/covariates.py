"""Covariates: from the text of a term to columns of numbers."""

import re
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

from hmmposthoc.permutation.design.sheet import NUMBER, Sheet, refuse_odd_negatives, refuse_shortened_labels
from hmmposthoc.support.text import first_few

# ----------------------------------------------------------------------------------------------------------------------
# A term of --adjust, made safe and unambiguous for formulaic.
#
# formulaic evaluates a term as Python. So it gets neither a column's name nor its text: columns are renamed, categories
# are numbered, and a term may call only the functions listed here.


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


# ----------------------------------------------------------------------------------------------------------------------
# From the terms of --adjust to columns of numbers.


BATCH_NAME = re.compile(r"plate|batch|slide|chip|sentrix|lane|site|cent(er|re)|\brun\b|cage|month|date|cohort", re.I)
# Whole numbers are taken for labels up to this many values. Categories also fit a straight line, so that is safe.
MOST_LABELS = 12


class Covariate(NamedTuple):
    term: str
    columns: np.ndarray  # samples × k, without a constant
    reading: str  # how it was understood, as a clause
    sources: tuple[str, ...]  # the sheet's columns behind it
    categories: tuple[str, ...] = ()  # those of them that it reads as categories


def indicators(codes: np.ndarray) -> np.ndarray:
    return (codes[:, None] == np.unique(codes)).astype(float)


def holds_categories(sheet: Sheet, column: str) -> bool:
    """Text does. So do whole numbers that repeat, if they are few or the column is named like a batch."""
    if column not in sheet.numbers:
        return True
    values = sheet.numbers[column][~sheet.is_missing(column)]
    count = np.unique(values).size
    is_label = bool(BATCH_NAME.search(column))
    most = len(values) // 2 if is_label else max(min(MOST_LABELS, len(values) // 3), 2)
    return bool((values % 1 == 0).all() and count <= most)


def _from_column(sheet: Sheet, column: str) -> Covariate:
    sheet.require(column, "--adjust")
    refuse_odd_negatives(sheet, column)
    if not holds_categories(sheet, column):
        reading = f"{column} as a quantity (for categories write C({column}))"
        return Covariate(column, sheet.numbers[column][:, None], reading, (column,))
    is_number = np.array([bool(NUMBER.fullmatch(cell)) for cell in sheet.cells[column]])
    if (
        column not in sheet.numbers
        and not is_number.all()
        and is_number.mean() > 0.8
        and len(set(sheet.cells[column])) > MOST_LABELS
    ):
        raise ValueError(
            f"{sheet.source}, column {column!r}, holds numbers, but {sheet.cells[column][~is_number][0]!r} for sample "
            f"{sheet.samples[~is_number][0]}. Correct it, or write --adjust 'C({column})' for categories"
        )
    refuse_shortened_labels(sheet, column)
    codes = sheet.codes(column)
    other = f" (for a quantity write I({column}))" if column in sheet.numbers and codes.max() > 1 else ""
    reading = f"{column} as {codes.max() + 1} categories{other}"
    return Covariate(column, indicators(codes)[:, 1:], reading, (column,), (column,))


def _heading(heading: str, names: dict[str, str], levels: dict[str, np.ndarray]) -> str:
    """formulaic's name of a column, such as v0[T.1]:v1, in the sheet's own words."""
    columns = {name: column for column, name in names.items()}

    def restored(found: re.Match[str]) -> str:
        level = f"[{levels[found[1]][int(found[3])]}]" if found[3] and found[1] in levels else None
        return columns[found[1]] + (found[2] + level if level else found[0].removeprefix(found[1]))

    return re.sub(r"\b(v\d+)(?:(\)?)\[(?:T\.)?(\d+)\])?", restored, heading)


def _from_formula(sheet: Sheet, term: str) -> Covariate:
    import formulaic

    formula, names, computed = renamed(sheet, term)
    data = pd.DataFrame(index=range(len(sheet)))
    readings = []
    levels = {}
    for column, name in names.items():
        sheet.require(column, "--adjust")
        in_arithmetic = column in computed
        is_label = re.search(rf"C\( *{name}\b", formula)
        if not is_label:
            refuse_odd_negatives(sheet, column)
        if in_arithmetic and column not in sheet.numbers:
            raise ValueError(f"--adjust {term!r}: column {column!r} holds text. Give it as it is, or as C({column})")
        if not in_arithmetic and (is_label or holds_categories(sheet, column)):
            refuse_shortened_labels(sheet, column)
            data[name] = pd.Categorical(sheet.codes(column))
            levels[name] = pd.unique(sheet.levels(column))
            readings.append(f"{column} as {data[name].nunique()} categories")
        else:
            data[name] = sheet.numbers[column]
            readings.append(f"{column} as a quantity")
    try:
        with warnings.catch_warnings(action="ignore"):
            matrix = formulaic.Formula(formula).get_model_matrix(data, context={"sqrt": np.sqrt}, na_action="ignore")
        matrix = matrix.drop(columns="Intercept", errors="ignore")
        columns = matrix.to_numpy(float)
    except Exception:
        raise ValueError(
            f"--adjust {term!r} cannot be read as a formula term. Write one such as age, C(plate) or poly(age, 2)"
        ) from None
    if (bad := ~np.isfinite(columns).all(axis=1)).any():
        raise ValueError(f"--adjust {term!r} is not finite for sample {sheet.samples[bad][0]}. Change the term")
    became = first_few((_heading(heading, names, levels) for heading in matrix.columns), 6)
    noun = "columns" if columns.shape[1] > 1 else "column"
    reading = f"{term}, with {' and '.join(readings)}, which became the {noun} {became}"
    return Covariate(term, columns, reading, tuple(names), tuple(key for key in names if names[key] in levels))


def covariate_of(sheet: Sheet, term: str) -> Covariate:
    column = sheet.lookup(term)
    return _from_formula(sheet, term) if column is None else _from_column(sheet, column)


def sources_of(sheet: Sheet, term: str) -> list[str]:
    column = sheet.lookup(term)
    return list(renamed(sheet, term).names) if column is None else [column]
