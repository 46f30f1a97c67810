"""From the terms of --adjust to columns of numbers.

formulaic evaluates a term as Python. So it gets neither a column's name nor its text: columns are renamed, categories
are numbered, and a term may call only the functions listed here.
"""

import re
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

from hmmposthoc.permutation.design.sheet import Sheet

FUNCTIONS = ("C", "I", "log", "log2", "log10", "exp", "sqrt", "center", "scale", "poly", "bs", "cr")
KEYWORDS = ("df", "degree")
TOKEN = re.compile(r"`(?P<quoted>[^`]+)`|(?P<number>\d+\.?\d*)|(?P<name>[^\W\d][\w.]*)|(?P<sign>[-+*/:^(),= ])|.", re.S)
NUMBER = re.compile(r"[-+]?[0-9]*[.,]?[0-9]+")
BATCH_NAME = re.compile(r"plate|batch|slide|chip|sentrix|lane|site|cent(er|re)|\brun\b|cage|month|date|cohort", re.I)
# Whole numbers are taken for labels up to this many values. Categories also fit a straight line, so that is safe.
MOST_LABELS = 12


class Covariate(NamedTuple):
    term: str
    columns: np.ndarray  # samples × k, without a constant
    reading: str  # how it was understood, as a clause
    sources: tuple[str, ...]  # the sheet's columns behind it


def indicators(codes: np.ndarray) -> np.ndarray:
    return (codes[:, None] == np.unique(codes)).astype(float)


def holds_categories(sheet: Sheet, column: str) -> bool:
    """Text does. So do whole numbers that repeat, if they are few or the column is named like a batch."""
    if column not in sheet.numbers:
        return True
    values = sheet.numbers[column][~sheet.is_missing(column)]
    count, is_label = np.unique(values).size, bool(BATCH_NAME.search(column))
    most = len(values) // 2 if is_label else max(min(MOST_LABELS, len(values) // 3), 2)
    return bool((values % 1 == 0).all() and count <= most)


def _from_column(sheet: Sheet, column: str) -> Covariate:
    sheet.require(column, "--adjust")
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
    codes = sheet.codes(column)
    other = f" (for a quantity write I({column}))" if column in sheet.numbers and codes.max() > 1 else ""
    return Covariate(column, indicators(codes)[:, 1:], f"{column} as {codes.max() + 1} categories{other}", (column,))


def _renamed(sheet: Sheet, term: str) -> tuple[str, dict[str, str]]:
    """The term with v0, v1, … for its columns, and each column's new name."""
    names: dict[str, str] = {}
    parts = []
    for token in TOKEN.finditer(term):
        name, following = token["quoted"] or token["name"], term[token.end() :].lstrip()[:1]
        if token["number"] or token["sign"] or (token["name"] in KEYWORDS and following == "="):
            parts.append(token[0])
        elif token["name"] and following == "(" and name.removeprefix("np.") in FUNCTIONS:
            parts.append(name.removeprefix("np."))
        elif name and following != "(":
            parts.append(names.setdefault(sheet.find(name, "--adjust"), f"v{len(names)}"))
        else:
            raise ValueError(
                f"--adjust {term!r}: {token[0]!r} is not allowed. Use the sheet's columns, in backticks if their names "
                f"hold spaces, and the functions {', '.join(FUNCTIONS)}"
            )
    if not names:
        raise ValueError(f"--adjust {term!r} names no column of {sheet.source}")
    return "".join(parts), names


def _from_formula(sheet: Sheet, term: str) -> Covariate:
    import formulaic

    formula, names = _renamed(sheet, term)
    data, readings = pd.DataFrame(index=range(len(sheet))), []
    for column, name in names.items():
        sheet.require(column, "--adjust")
        in_arithmetic = re.search(rf"\b({'|'.join(FUNCTIONS[1:])})\([^()]*\b{name}\b", formula)
        if in_arithmetic and column not in sheet.numbers:
            raise ValueError(f"--adjust {term!r}: column {column!r} holds text. Give it as it is, or as C({column})")
        if not in_arithmetic and (re.search(rf"C\( *{name}\b", formula) or holds_categories(sheet, column)):
            data[name] = pd.Categorical(sheet.codes(column))
            readings.append(f"{column} as {data[name].nunique()} categories")
        else:
            data[name] = sheet.numbers[column]
            readings.append(f"{column} as a quantity")
    try:
        with warnings.catch_warnings(action="ignore"):
            matrix = formulaic.Formula(formula).get_model_matrix(data, context={"sqrt": np.sqrt}, na_action="ignore")
        columns = matrix.drop(columns="Intercept", errors="ignore").to_numpy(float)
    except Exception:
        raise ValueError(
            f"--adjust {term!r} cannot be read as a formula term. Write one such as age, C(plate) or poly(age, 2)"
        ) from None
    if (bad := ~np.isfinite(columns).all(axis=1)).any():
        raise ValueError(f"--adjust {term!r} is not finite for sample {sheet.samples[bad][0]}. Change the term")
    return Covariate(term, columns, f"{term}, with {' and '.join(readings)}", tuple(names))


def covariate_of(sheet: Sheet, term: str) -> Covariate:
    column = sheet.lookup(term)
    return _from_formula(sheet, term) if column is None else _from_column(sheet, column)
