"""What is known about each sample: columns of text, some of which are also numbers."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hmmposthoc.support.calls import suggest
from hmmposthoc.support.text import first_few, fold

ABSENT = ("", "na", "nan", "n/a", "n.a.", "#n/a", "#na", "<na>")
# These stand for a missing value among numbers, but may be the name of a group.
MAYBE_ABSENT = ("null", "none", "missing", ".", "-", "–", "—", "?")


def level_of(cell: str) -> str:
    """The same for 1 and 1.0, and for Case and case."""
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", fold(cell))


def _as_numbers(cells: np.ndarray) -> np.ndarray | None:
    try:
        values = np.array([float(cell) if cell and cell.lower() not in MAYBE_ABSENT else np.nan for cell in cells])
    except ValueError:
        return None
    return None if np.isinf(values).any() or np.isnan(values).all() else values


def as_cells(values: Iterable[object]) -> np.ndarray:
    """Text, empty where missing."""
    texts = ("" if value is None or value is pd.NaT else str(value).strip() for value in values)
    return np.array(["" if text.lower() in ABSENT else text for text in texts], dtype=object)


@dataclass(frozen=True, eq=False)
class Sheet:
    source: str
    samples: np.ndarray  # their names
    cells: dict[str, np.ndarray]  # every column, as `as_cells` gives it
    numbers: dict[str, np.ndarray]  # the columns that hold nothing but numbers, NaN where missing

    @classmethod
    def of(cls, given: Any, source: str = "the sheet") -> "Sheet":
        """From a DataFrame, a mapping of columns, or one label for each sample."""
        if isinstance(given, Sheet):
            return given
        try:
            frame = pd.DataFrame(given)
        except (TypeError, ValueError) as error:
            raise ValueError(f"{source} must be a table with a row for each sample ({error})") from None
        if (names := frame.columns.map(str)).has_duplicates:
            raise ValueError(f"{source} has two columns named {names[names.duplicated()][0]!r}. Rename one")
        cells = {str(name): as_cells(column.tolist()) for name, column in frame.items()}
        numbers = {name: values for name, column in cells.items() if (values := _as_numbers(column)) is not None}
        return cls(source, np.array(list(map(str, frame.index)), dtype=object), cells, numbers)

    def __len__(self) -> int:
        return len(self.samples)

    def take(self, rows: np.ndarray) -> "Sheet":
        cells, numbers = ({name: column[rows] for name, column in part.items()} for part in (self.cells, self.numbers))
        return Sheet(self.source, self.samples[rows], cells, numbers)

    def lookup(self, name: str) -> str | None:
        if name in self.cells:
            return name
        found = [column for column in self.cells if fold(column) == fold(name)]
        return found[0] if len(found) == 1 else None

    def find(self, name: str, flag: str) -> str:
        """A column by its name, in any letter case, or by its number from 1."""
        columns = list(self.cells)
        if (found := self.lookup(name)) is not None:
            return found
        if name.isdecimal() and 1 <= int(name) <= len(columns):
            return columns[int(name) - 1]
        raise ValueError(
            f"{self.source} has no column {name!r}{suggest(name, columns)}. "
            f"Give {flag} one of {first_few(map(repr, columns), 20)}"
        )

    def is_missing(self, column: str) -> np.ndarray:
        return np.isnan(self.numbers[column]) if column in self.numbers else self.cells[column] == ""

    def require(self, column: str, flag: str) -> None:
        if (missing := self.is_missing(column)).any():
            raise ValueError(
                f"{self.source}, column {column!r}, is missing for {missing.sum()} of the samples "
                f"({first_few(self.samples[missing])}). Fill it in, remove those samples from the sheet, "
                f"or do without {flag}"
            )

    def codes(self, column: str) -> np.ndarray:
        """Each sample's category, numbered in order of appearance."""
        if column in self.numbers:
            return pd.factorize(self.numbers[column], use_na_sentinel=False)[0]
        return pd.factorize(np.array(list(map(level_of, self.cells[column])), dtype=object))[0]
