"""A user's table: find the header, keep every cell as text, and convert columns on request."""

import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hmmposthoc.readers.numbers import is_missing, looks_numeric, parse_numbers, proven_mark
from hmmposthoc.readers.rows import SAMPLE_ROWS, Dialect, Row, is_comment, read_rows
from hmmposthoc.readers.source import display_name
from hmmposthoc.support.arguments import HMMWarning
from hmmposthoc.support.calls import suggest

CELLS_PER_CHUNK = 1_000_000
SUMMARY_ROW = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)


def fold(name: str) -> str:
    """A name with its case, spacing and Unicode form evened out."""
    return re.sub(r"[\s_]+", " ", unicodedata.normalize("NFKC", name).replace("\u200b", "")).strip().casefold()


@dataclass(frozen=True)
class Table:
    source: str
    names: list[str]
    columns: list[pa.ChunkedArray]
    lines: np.ndarray
    decimal: str | None
    usual_decimal: str | None

    def candidates(self, *names: str) -> list[int]:
        return [index for index, name in enumerate(self.names) if fold(name) in map(fold, names)]

    def listing(self) -> str:
        return ", ".join(map(repr, self.names[:20])) + (", …" if len(self.names) > 20 else "")

    def find(self, name: str) -> int:
        """A column by its name, in any letter case, or by its number from 1."""
        found = [index for index, other in enumerate(self.names) if other == name] or self.candidates(name)
        if not found and name.isdecimal() and 1 <= int(name) <= len(self.names):
            return int(name) - 1
        if not found:
            hint = suggest(name, self.names)
            raise ValueError(f"{self.source} has no column {name!r}{hint}. Its columns are {self.listing()}")
        if len(found) > 1:
            raise ValueError(f"{self.source} has {len(found)} columns named {name!r}. Rename one, or give its number")
        return found[0]

    def place(self, column: int, row: int) -> str:
        return f"{self.source}, row {self.lines[row]}, column {self.names[column]!r}"

    def numbers(self, column: int, whole: bool = False) -> np.ndarray:
        cells = self.columns[column]
        return parse_numbers(cells, lambda row: self.place(column, row), self.decimal, self.usual_decimal, whole)

    def levels(self, column: int) -> tuple[list[str], np.ndarray]:
        """The distinct cells, and each row's index among them."""
        encoded = self.columns[column].combine_chunks().dictionary_encode()
        return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()

    def is_numeric(self, column: int) -> bool:
        cells = [cell for cell in self.columns[column][:SAMPLE_ROWS].to_pylist() if not is_missing(cell)]
        return 2 * sum(map(looks_numeric, cells)) > len(cells)


def _used_width(cells: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(cells) if cell.strip()), default=0)


def _filled(cells: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def _uncommented(cells: list[str], delimiter: str | None) -> list[str]:
    first = cells[0].lstrip("# ")
    return cells[1:] if delimiter == " " and not first else [first, *cells[1:]]


def _find_header(head: list[Row], wanted: Sequence[str], required: bool, delimiter: str | None) -> tuple[int, bool]:
    """The index of the header in `head` and True, or of the first data row and False."""
    plain = [k for k, (_, cells) in enumerate(head) if not is_comment(cells[0])]
    body = [head[k][1] for k in plain[len(plain) // 2 :]]
    width = Counter(map(_used_width, body)).most_common(1)[0][0]
    filled = Counter(map(_filled, body)).most_common(1)[0][0]
    numeric = [
        column for column in range(width) if any(looks_numeric(cells[column]) for cells in body if column < len(cells))
    ]
    full = [k for k in plain if _filled(head[k][1]) >= max(filled - 1, 1)]

    def holds_data(k: int) -> bool:
        cells = head[k][1]
        values = [cells[column] for column in numeric if column < len(cells) and not is_missing(cells[column])]
        return _used_width(cells) >= width - 1 and 2 * sum(map(looks_numeric, values)) > len(values)

    first_data = next((k for k in full if holds_data(k)), len(head))
    names = {fold(name) for name in wanted if not name.isdecimal()}
    # A title with numbers in it can pass for data, so the rows just below are searched too.
    for k in (k for k in (*range(first_data, -1, -1), *range(first_data + 1, first_data + 10)) if k < len(head)):
        fits_table = k in plain or len(head[k][1]) <= max(map(len, body)) + 1
        if names and fits_table and names <= {fold(cell) for cell in _uncommented(head[k][1], delimiter)}:
            return k, True
    above = [k for k in full if k < first_data and not all(map(is_missing, head[k][1]))]
    if required or not numeric or first_data == len(head):
        widest = max(_filled(head[k][1]) for k in full[:20])
        return next(k for k in full if _filled(head[k][1]) >= min(widest, filled)), True
    if above:
        widest = max(_filled(head[k][1]) for k in above)
        return [k for k in above if _filled(head[k][1]) >= min(widest, filled)][-1], True
    if full[0] and width > 1 and _used_width(_uncommented(head[full[0] - 1][1], delimiter)) == width:
        return full[0] - 1, True
    return full[0], False


def _data_rows(rows: Iterator[Row], width: int, name: str, delimiter: str | None) -> Iterator[Row]:
    """Rows of exactly `width` cells."""
    for line, cells in rows:
        if cells[0][:1] in "#/" and is_comment(cells[0]) and (width == 1 or len(cells) != width or _filled(cells) == 1):
            continue
        if len(cells) != width:
            short = len(cells) < width and delimiter == " "
            if short or _used_width(cells) > width:
                fix = "Write NA for a missing value" if short else "Quote cells that hold the delimiter"
                raise ValueError(f"{name}, row {line}: {len(cells)} cells, where the table has {width} columns. {fix}")
            cells = (cells + [""] * width)[:width]
        yield line, cells


def _footer_rows(columns: list[pa.ChunkedArray]) -> int:
    """How many last rows are a total, or a note in the first column."""
    tail = list(zip(*(column[-10:].to_pylist() for column in columns), strict=True))
    for count, cells in enumerate(reversed(tail)):
        is_note = len(cells) > 1 and not any(cells[1:]) and " " in cells[0] and not looks_numeric(cells[0])
        if not (is_note or (len(cells) > 1 and SUMMARY_ROW.fullmatch(cells[0]))):
            return count
    return 0


def read_table(path: str, dialect: Dialect, wanted: Sequence[str] = (), header_required: bool = False) -> Table:
    """Read any delimited text or workbook. `wanted` column names, where known, settle which row is the header."""
    name = display_name(path)
    all_rows, delimiter = read_rows(path, dialect, wanted)
    # A lone "" is how pandas writes a missing value in a file of one column.
    rows = (row for row in all_rows if "".join(row[1]).strip() or (row[1] == [""] and delimiter not in (" ", None)))
    head: list[Row] = []
    plain_rows = 0
    for row in rows:
        if head or not row[1][0].startswith("sep="):
            head.append(row)
            plain_rows += not is_comment(row[1][0])
        if plain_rows == SAMPLE_ROWS:
            break
    if not any(_filled(cells) and not is_comment(cells[0]) for _, cells in head):
        raise ValueError(f"{name} holds no data")

    start, has_header = _find_header(head, wanted, header_required, delimiter)
    body = head[start + has_header :]
    plain = [cells for _, cells in body if not is_comment(cells[0])]
    if not plain:
        raise ValueError(f"{name} has a header, in row {head[start][0]}, but no data below it")
    width = Counter(map(_used_width, plain)).most_common(1)[0][0]
    names = [f"column {index + 1}" for index in range(max(width, 1))]
    if has_header:
        header = head[start][1]
        names = [cell.strip() for cell in (_uncommented(header, delimiter) if is_comment(header[0]) else header)]
        if delimiter and max(map(_used_width, plain)) == len(names) + 1 == min(map(len, plain)):
            names.insert(0, "row names")  # R's write.table
        names = [cell or f"column {index + 1}" for index, cell in enumerate(names + [""] * (width - len(names)))]
    skipped = [line for line, cells in head[:start] if not is_comment(cells[0])]
    if skipped:
        warnings.warn(f"{name}: took the text down to row {skipped[-1]} for a title.", HMMWarning, stacklevel=2)

    data = _data_rows(chain(body, rows), len(names), name, delimiter)
    lines, chunks = [], []
    while chunk := list(islice(data, max(min(CELLS_PER_CHUNK // len(names), 20_000), 1))):
        lines.append(np.array([line for line, _ in chunk]))
        cells = pc.utf8_trim_whitespace(pa.array([cell for _, row in chunk for cell in row], pa.large_string()))
        chunks.append([cells.take(np.arange(column, len(cells), len(names))) for column in range(len(names))])
    columns = [pa.chunked_array(parts) for parts in zip(*chunks, strict=True)]
    numbers = np.concatenate(lines)
    if footer := _footer_rows(columns):
        warnings.warn(f"{name}: left out the total or notes from row {numbers[-footer]} on.", HMMWarning, stacklevel=2)
        columns, numbers = [column[:-footer] for column in columns], numbers[:-footer]
    if len(names) == 1 and (gaps := numbers[-1] - numbers[0] + 1 - numbers.size):
        message = f"{name}: skipped {gaps} empty or comment rows. If they are missing values, write NA there."
        warnings.warn(message, HMMWarning, stacklevel=2)
    sample = pa.chunked_array([[cell.strip() for cells in plain[:50] for cell in cells]])
    usual = proven_mark(sample) or {";": ",", ",": "."}.get(delimiter or "")
    return Table(name, names, columns, numbers, dialect.decimal, usual)
