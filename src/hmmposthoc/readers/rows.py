"""Split a text file or a workbook into numbered rows of cells."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import openpyxl

from hmmposthoc.readers import source
from hmmposthoc.readers.numbers import is_missing, looks_numeric
from hmmposthoc.support.arguments import HMMWarning

Row = tuple[int, list[str]]  # the line in the file, from 1, and the cells
SAMPLE_ROWS = 500
DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
# Splits nothing: for files of one column.
NO_DELIMITER = "\x1f"


@dataclass(frozen=True)
class Dialect:
    """What the user says about a file; whatever is None is detected."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None


def is_comment(cell: str) -> bool:
    """Excel's #N/A and its like are values."""
    return cell.lstrip().startswith(("#", "//")) and not re.match(r"#(N/?A\b|[A-Z/0]+[!?])", cell.lstrip())


def _split(lines: Iterable[str], delimiter: str, name: str) -> Iterator[Row]:
    lines = ("\n" if line.isspace() else line for line in lines)
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    # A quote in a comment must not swallow the lines below it.
    lines = (line.replace('"', "") if line.startswith("#") else line for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=False)
    start = 1
    try:
        for cells in reader:
            if reader.line_num > start and any(cell.count("\n") > 20 or cell.count(delimiter) > 20 for cell in cells):
                raise csv.Error("a quoted cell runs over many rows")
            yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"{name}, line {start}: {error}. Look for a quote that is never closed") from None


def _one_column_of_decimal_commas(lines: list[str], name: str, decimal: str | None) -> bool:
    """Whether lines such as 1,5 are single numbers rather than two columns."""
    body = [line.strip() for line in lines]
    first = next((k for k, line in enumerate(body) if looks_numeric(line)), len(body))
    numbers = [line for line in body[first:] if not is_missing(line)]
    single = [line for line in numbers if re.fullmatch(r"[-+−]?\d+(,\d+)?([eE][-+−]?\d+)?", line)]
    if not any("," in line for line in single) or len(single) < 0.9 * len(numbers):
        return False
    if first and "," in body[first - 1]:
        return False
    if first or decimal == "," or any(re.match(r"[-−]0,|.*,0\d|[^,]*$", line) for line in single):
        return True
    raise ValueError(
        f"{name}: {single[0]!r} could be one number or two columns. Set --decimal , or --delimiter , to say which"
    )


def detect_delimiter(head: list[str], name: str, decimal: str | None) -> str:
    declared = re.fullmatch(r'"?sep=(.)"?\n?', head[0]) if head else None
    if declared:
        return declared[1]
    lines = [line for line in head if line.strip() and not is_comment(line)]
    if _one_column_of_decimal_commas(lines, name, decimal):
        return NO_DELIMITER
    numeric_share = {}
    for delimiter in "\t;|, ":
        try:
            rows = [cells for _, cells in _split(lines, delimiter, name)]
        except ValueError:
            continue
        rows = rows[len(rows) // 2 :]
        widths = Counter(len(cells) > 1 for cells in rows)
        if widths[True] > widths[False]:
            cells = [cell for row in rows for cell in row]
            # Commas also occur in numbers, and spaces in names: they win only by making more numbers.
            numbers = sum(looks_numeric(cell) and not cell.endswith(",") for cell in cells)
            numeric_share[delimiter] = numbers / len(cells) + (delimiter in "\t;")
    return max(numeric_share, key=lambda delimiter: numeric_share[delimiter], default=NO_DELIMITER)


def _cell_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    return "" if value is None else str(value)


def _workbook_rows(content: bytes, name: str, sheet: str | None, wanted: Sequence[str]) -> Iterator[Row]:
    def rows_of(title: str) -> Iterator[Row]:
        book[title].reset_dimensions()
        for line, values in enumerate(book[title].iter_rows(values_only=True), start=1):
            cells = [_cell_text(value) for value in values]
            yield line, cells if any(cells) else []

    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        heads = {
            page.title: [cells for _, cells in islice(rows_of(page.title), 50) if cells] for page in book.worksheets
        }
    except Exception:  # openpyxl has no common type for a damaged file
        raise ValueError(f"{name} is not a readable .xlsx workbook. Unpack it, or save it as CSV") from None
    if sheet is not None and sheet not in heads:
        raise ValueError(f"{name} has no sheet {sheet!r}; its sheets are {', '.join(heads)}")

    def promise(title: str) -> tuple[bool, bool, int]:
        cells = {cell.strip().casefold() for row in heads[title] for cell in row}
        return all(word.casefold() in cells for word in wanted), book[title].sheet_state == "visible", len(heads[title])

    chosen = sheet or max(heads, key=promise)
    if sheet is None and sum(map(bool, heads.values())) > 1:
        warnings.warn(f"{name} has several sheets; read {chosen!r}. Set the sheet to change.", HMMWarning, stacklevel=2)
    return rows_of(chosen)


def read_rows(path: str, dialect: Dialect, wanted: Sequence[str] = ()) -> tuple[Iterator[Row], str | None]:
    """The rows, and the delimiter (None for a workbook). `wanted` column names help to choose a sheet."""
    name, content = source.display_name(path), source.read_bytes(path)
    if content.startswith(b"PK\x03\x04"):
        return _workbook_rows(content, name, dialect.sheet, wanted), None
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{name} is an old .xls or a protected workbook. Save it as .xlsx or CSV")
    encoding = source.encoding_of(content, name, dialect.encoding)
    delimiter = dialect.delimiter and DELIMITER_NAMES.get(dialect.delimiter, dialect.delimiter)
    if not delimiter:
        lines = (line for line in source.text_lines(content, encoding) if not is_comment(line))
        delimiter = detect_delimiter(list(islice(lines, SAMPLE_ROWS)), name, dialect.decimal)
    if len(delimiter) != 1:
        raise ValueError(f"the delimiter must be one character, or tab or space; got {delimiter!r}")
    return _split(source.text_lines(content, encoding), delimiter, name), delimiter
