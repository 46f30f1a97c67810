"""What is known about each sample: columns of text, some of which are also numbers."""

import re
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from hmmposthoc.support.arguments import HMMWarning
from hmmposthoc.support.text import first_few, fold, suggest

ABSENT = ("", "na", "nan", "n/a", "n.a.", "#n/a", "#na", "<na>")
# These stand for a missing value among numbers, but may be the name of a group.
MAYBE_ABSENT = ("null", "none", "missing", ".", "-", "–", "—", "?")
LARGEST_EXACT = 2**53


def level_of(cell: str) -> str:
    """The same for 1 and 1.0, and for Case and case."""
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", fold(cell))


def _category(cell: str, number: float) -> str:
    if number % 1 != 0:
        return level_of(cell)
    if abs(number) < LARGEST_EXACT:
        return f"{number + 0:.0f}"
    # A longer number has lost its last digits, which its text still has.
    return level_of(cell).lstrip("+0")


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


def warn_left_out(names: Sequence[str] | np.ndarray, problem: str) -> None:
    if len(names):
        warnings.warn(f"Left out {len(names)} {problem}: {first_few(names)}.", HMMWarning, stacklevel=3)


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
        # The text that kept a column from being numbers may lie in the other rows.
        others = {name: _as_numbers(column) for name, column in cells.items() if name not in numbers}
        numbers |= {name: values for name, values in others.items() if values is not None}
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
        if len(twins := [column for column in columns if fold(column).startswith(f"{fold(name)} (")]) > 1:
            raise ValueError(
                f"{self.source} has {name!r} more than once. Give {flag} one of {first_few(map(repr, twins), 20)}"
            )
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

    def levels(self, column: str) -> np.ndarray:
        """Each sample's category. 1 and 01 are one, but 1.1 and 1.10 may name two subjects."""
        numbers = self.numbers.get(column, np.full(len(self), np.nan))
        cells = np.where(self.is_missing(column), "", self.cells[column])
        return np.array(list(map(_category, cells, numbers)), dtype=object)

    def codes(self, column: str) -> np.ndarray:
        """Each sample's category, numbered in order of appearance."""
        return pd.factorize(self.levels(column))[0]

    def rows_with(self, conditions: Sequence[str]) -> np.ndarray:
        """From COLUMN=VALUE. A row needs one of the values that are given for each column."""
        matches: dict[str, np.ndarray] = {}
        for condition in conditions:
            name, equals, value = (part.strip() for part in condition.partition("="))
            if not equals:
                raise ValueError(f"--keep: write COLUMN=VALUE, such as tissue=liver; got {condition!r}")
            cells = self.cells[column := self.find(name, "--keep")]
            found = np.array([level_of(cell) == level_of(value) for cell in cells])
            if not found.any():
                held = first_few(map(repr, sorted(set(cells))), 12)
                raise ValueError(f"{self.source}, column {column!r}, holds {held}, and no {value!r}. Correct --keep")
            matches[column] = matches.get(column, found) | found
        if not (rows := np.flatnonzero(np.logical_and.reduce([np.ones(len(self), bool), *matches.values()]))).size:
            raise ValueError(f"no sample of {self.source} has {' and '.join(conditions)}. Drop one --keep")
        return rows


# ----------------------------------------------------------------------------------------------------------------------
# Numbers that are not what they seem: codes, odd negatives, censored times, labels and counts.


CODE = re.compile(r"-(1|[789]|([16789])\2+[6789]?|9+\.9+)|9{2,}[78]?|8{3,}|7{3,}|9+\.9{2,}|9{2,}\.9")
NUMBER = re.compile(r"[-+]?[0-9]*[.,]?[0-9]+")
ODD_NEGATIVE = re.compile(r"\( *[0-9]*[.,]?[0-9]+ *\)|[0-9]*[.,]?[0-9]+ ?-")
SURVIVAL = re.compile(
    r"surv|follow|futime|censor|(time|days|months|years).?to(\b|_)|(^|[\W_])(os|[prd]fs|dss|tte)($|[\W_])"
)
DURATION = re.compile(r"time|days|weeks|months|years|duration")
EVENT = re.compile(r"event|censor|status|dead|death|died|deceased|vital|relapse|recur|progress")
SHORTENED = re.compile(r"\d[.,](?P<decimals>\d+)[eE]\+?(?P<exponent>1[1-9]|[2-9]\d)")
QUANTITY_NAME = re.compile(r"(^|[\W_])age|weight|height|bmi|dose", re.IGNORECASE)
EVEN_LEVEL = 0.05
LARGEST_COPY_NUMBER = 30
INSTEAD_OF_COUNTS = "the table of results from DESeq2, edgeR or limma, with every gene in it"


def _codes_in(values: np.ndarray) -> list[float]:
    """The usual codes among the values that lie far from all the others."""
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    is_code = np.array([bool(CODE.fullmatch(f"{value:.12g}")) for value in distinct], dtype=bool)
    if (rest := distinct[~is_code]).size < 2:
        return []
    width = np.ptp(rest)
    gaps = np.maximum(rest[0] - distinct, distinct - rest[-1])
    lone_negative = (distinct < 0) & (rest[0] >= 0)
    stands_apart = (gaps > 0.2 * width) & (gaps > 2 * np.diff(rest).max()) & ((counts > 2) | lone_negative)
    return distinct[is_code & ((gaps > 2 * width) | stands_apart | (lone_negative & (distinct < -1)))].tolist()


def refuse_codes(sheet: Sheet, columns: Iterable[str]) -> None:
    for column in columns:
        values = sheet.numbers.get(column)
        if values is not None and (codes := _codes_in(values)):
            rest = values[~np.isin(values, codes)]
            code = f"{codes[0]:.12g}"
            raise ValueError(
                f"{sheet.source}, column {column!r}, holds {code} for {(values == codes[0]).sum()} of the samples, and "
                f"otherwise {np.nanmin(rest):g} to {np.nanmax(rest):g}. If {code} stands for a missing value, write NA "
                f"in its place, or leave those samples out with --unknown={code}. If it is real, give --unknown none"
            )


def known_rows(sheet: Sheet, rows: np.ndarray, columns: Iterable[str], unknown: Sequence[object]) -> np.ndarray:
    """The rows that hold none of the declared codes in these columns."""
    try:
        codes = [float(str(code).replace("−", "-")) for code in unknown if str(code).lower() != "none"]
    except ValueError:
        raise ValueError(f"--unknown takes a number, such as -9, or none; got {list(unknown)}") from None
    for column in columns:
        if column in sheet.numbers:
            is_coded = np.isin(sheet.numbers[column][rows], codes)
            warn_left_out(sheet.samples[rows[is_coded]], f"samples whose {column!r} is unknown")
            rows = rows[~is_coded]
    return rows


def refuse_odd_negatives(sheet: Sheet, column: str) -> None:
    cells = sheet.cells[column][~sheet.is_missing(column)]
    odd = [cell for cell in cells if ODD_NEGATIVE.fullmatch(cell)]
    if odd and sum(bool(NUMBER.fullmatch(cell)) for cell in cells) + len(odd) == len(cells):
        raise ValueError(
            f"{sheet.source}, column {column!r}, holds {odd[0]!r}, which looks like a negative number. "
            f"Write it as -{odd[0].strip('()- ')}; or, if the values are labels, give --adjust 'C({column})'"
        )


def looks_censored(sheet: Sheet, trait: str) -> bool:
    """By its name, or by a column of events beside a duration or beside a last value that many samples share."""
    values = sheet.numbers[trait]
    name = trait.lower()
    has_events = any(EVENT.search(column.lower()) and sheet.codes(column).max() in (1, 2) for column in sheet.cells)
    piles_up = (values == values.max()).sum() > max(0.1 * values.size, 2) and np.unique(values).size > values.size / 3
    is_duration = bool(DURATION.search(name))
    return bool(values.min() >= 0 and (SURVIVAL.search(name) or has_events + is_duration + int(piles_up) > 1))


def refuse_shortened_labels(sheet: Sheet, column: str) -> None:
    """Spreadsheets and floats write long numbers without their last digits, which can make two labels one."""
    for cell in sheet.cells[column]:
        if (found := SHORTENED.fullmatch(cell)) and len(found["decimals"]) < int(found["exponent"]):
            raise ValueError(
                f"{sheet.source}, column {column!r}, holds {cell}, a long number that has lost its last digits, so "
                "that different labels may have become one. Write them in full, or as text"
            )


def looks_numbered(sheet: Sheet, column: str) -> bool:
    """Whole numbers that share the samples more evenly than chance would, as those of batches do."""
    values = sheet.numbers[column]
    counts = np.unique(values, return_counts=True)[1]
    if (values % 1).any() or counts.mean() < 2 or QUANTITY_NAME.search(column):
        return False
    unevenness = ((counts - counts.mean()) ** 2).sum() / counts.mean()
    return bool(special.chdtr(counts.size - 1, unevenness) < EVEN_LEVEL)


def looks_like_counts(values: np.ndarray) -> bool:
    """Whole numbers from 0 up that are too large for genotypes or copy numbers, and are no percentages."""
    seen = values[np.isfinite(values)]
    if not seen.size or seen.min() < 0 or seen.max() <= LARGEST_COPY_NUMBER or seen.max() == 100:
        return False
    return bool((seen[seen > 0] % 1 == 0).mean() > 0.9)
