"""Numbers that are not what they seem: codes, odd negatives, censored times, labels and counts."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
from scipy import special

from hmmposthoc.permutation.design.sheet import Sheet, warn_left_out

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
        if column in sheet.numbers and (codes := _codes_in(values := sheet.numbers[column])):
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
