"""Split a text file or a workbook into numbered rows of cells."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from hmmposthoc.readers import source
from hmmposthoc.readers.dialect import Dialect
from hmmposthoc.readers.numbers import is_missing, looks_numeric
from hmmposthoc.readers.workbook import workbook_rows

Row = tuple[int, list[str]]  # the line in the file, from 1, and the cells
SAMPLE_ROWS = 500
# Of a very wide table fewer rows are looked at.
FEWEST_SAMPLE_ROWS = 12
SAMPLE_CELLS = 1_000_000
DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
# Splits nothing: for files of one column.
NO_DELIMITER = "\x1f"
BED_ROW = re.compile(r"[^\s,;]+[ \t]+\d+[ \t]+\d+(\s|$)")


def is_comment(cell: str) -> bool:
    """Excel's #N/A and its like are values."""
    return cell.lstrip().startswith(("#", "//")) and not re.match(r"#(N/?A\b|[A-Z/0]+[!?])", cell.lstrip())


def split_rows(lines: Iterable[str], delimiter: str, name: str, lines_above: int = 0) -> Iterator[Row]:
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
            yield lines_above + start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(
            f"{name}, line {lines_above + start}: {error}. Look for a quote that is never closed"
        ) from None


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


def _is_bed_with_tabs_and_spaces(lines: list[str]) -> bool:
    has_uneven_tabs = len({line.count("\t") for line in lines}) > 1
    mixes_them = any(re.match(r"\S+( \d+\t|\t\d+ )", line) for line in lines)
    if not (has_uneven_tabs or mixes_them):
        return False
    return all(map(BED_ROW.match, lines)) and len({len(line.split()) for line in lines}) == 1


class _Split(NamedTuple):
    """What one delimiter makes of the first lines."""

    merit: float
    widths: list[int]


def _split_by(delimiter: str, lines: list[str], name: str) -> _Split | None:
    """None if it does not split most of the data rows."""
    try:
        rows = [cells for _, cells in split_rows(lines, delimiter, name)]
    except ValueError:
        return None
    body = rows[len(rows) // 2 :]
    if 2 * sum(len(cells) > 1 for cells in body) <= len(body):
        return None
    # The lists of a BED9 or BED12 row are no columns.
    if delimiter == "," and all(BED_ROW.match(row[0]) for row in body if row):
        return None
    cells = [cell for row in body for cell in row]
    merit = sum(looks_numeric(cell) and not cell.endswith(",") for cell in cells) / len(cells)
    # Commas also occur in numbers, and spaces in names: they win only by making more numbers.
    if delimiter in "\t;":
        merit += 1
    return _Split(merit, list(map(len, rows)))


def _best_delimiter(lines: list[str], name: str) -> str:
    splits = {delimiter: split for delimiter in "\t;|, " if (split := _split_by(delimiter, lines, name))}
    # Lists inside cells, such as A;B, split the rows but not the header, which the true delimiter splits alike.
    if any(delimiter != " " and len(set(split.widths)) == 1 for delimiter, split in splits.items()):
        splits = {delimiter: split for delimiter, split in splits.items() if split.widths[0] > 1}
    return max(splits, key=lambda delimiter: splits[delimiter].merit, default=NO_DELIMITER)


def detect_delimiter(head: list[str], name: str, decimal: str | None) -> str:
    declared = re.fullmatch(r'"?sep=(.)"?\n?', head[0]) if head else None
    if declared:
        return declared[1]
    lines = [line for line in head if line.strip() and not is_comment(line)]
    if _one_column_of_decimal_commas(lines, name, decimal):
        return NO_DELIMITER
    if _is_bed_with_tabs_and_spaces(lines):
        return " "
    return _best_delimiter(lines, name)


def is_workbook(content: bytes, name: str) -> bool:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{name} is an old .xls or a protected workbook. Save it as .xlsx or CSV")
    return content.startswith(b"PK\x03\x04")


def _first_lines(lines: Iterable[str]) -> list[str]:
    found = []
    size = 0
    for line in islice(lines, SAMPLE_ROWS):
        found.append(line)
        if (size := size + len(line)) > 6 * SAMPLE_CELLS and len(found) >= FEWEST_SAMPLE_ROWS:
            break
    return found


def read_rows(
    content: bytes, name: str, dialect: Dialect, wanted: Sequence[str] = ()
) -> tuple[Iterator[Row], str | None]:
    """The rows, and the delimiter (None for a workbook). `wanted` column names help to choose a sheet."""
    if is_workbook(content, name):
        return workbook_rows(content, name, dialect.sheet, wanted), None
    encoding = source.encoding_of(content, name, dialect.encoding)
    delimiter = dialect.delimiter and DELIMITER_NAMES.get(dialect.delimiter, dialect.delimiter)
    if not delimiter:
        lines = (line for line in source.text_lines(content, encoding) if not is_comment(line))
        delimiter = detect_delimiter(_first_lines(lines), name, dialect.decimal)
    if len(delimiter) != 1:
        raise ValueError(f"the delimiter must be one character, or tab or space; got {delimiter!r}")
    return split_rows(source.text_lines(content, encoding), delimiter, name), delimiter
