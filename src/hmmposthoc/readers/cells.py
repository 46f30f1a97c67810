"""From a table's data rows to columns of text. Long regular stretches go through pyarrow's reader."""

import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from hmmposthoc.readers.numbers import looks_numeric
from hmmposthoc.readers.rows import Row, is_comment, split_rows
from hmmposthoc.readers.source import text_lines

CELLS_PER_CHUNK = 1_000_000
SUMMARY_ROW = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)
FOOTER_ROWS = 10


class NotPlainText(Exception):
    """The file must be read whole, row by row."""


def used_width(cells: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(cells) if cell.strip()), default=0)


def filled_cells(cells: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def filled_rows(rows: Iterable[Row], delimiter: str | None) -> Iterator[Row]:
    # A lone "" is how pandas writes a missing value in a file of one column.
    return (row for row in rows if "".join(row[1]).strip() or (row[1] == [""] and delimiter not in (" ", None)))


def data_rows(rows: Iterable[Row], width: int, name: str, delimiter: str | None) -> Iterator[Row]:
    """Rows of exactly `width` cells."""
    for line, cells in rows:
        if (
            cells[0][:1] in "#/"
            and is_comment(cells[0])
            and (width == 1 or len(cells) != width or filled_cells(cells) == 1)
        ):
            continue
        if len(cells) != width:
            short = len(cells) < width and delimiter == " "
            if short or used_width(cells) > width:
                fix = "Write NA for a missing value" if short else "Quote cells that hold the delimiter"
                raise ValueError(f"{name}, row {line}: {len(cells)} cells, where the table has {width} columns. {fix}")
            cells = (cells + [""] * width)[:width]
        yield line, cells


def _single_spaced(block: bytes) -> bytes:
    """Without tabs, and without the spaces that align columns."""
    text = np.frombuffer(block.replace(b"\t", b" "), np.uint8)
    space = text == ord(" ")
    text = text[~(space & np.append(True, (space | (text == ord("\n")))[:-1]))]
    return text[~((text == ord(" ")) & np.append((text[1:] == ord("\n")) | (text[1:] == ord("\r")), True))].tobytes()


def _needs_care(block: bytes, delimiter: str) -> bool:
    """Whether Arrow's reader might split these lines otherwise than ours does."""
    if not delimiter.isascii() or b"\x1a" in block or b"\0" in block:
        return True
    if not block.isascii() and b"\xef\xbb\xbf" in block:
        return True
    if delimiter != " " and b'"' in block and b' "' in block:
        return True
    return any(mark in block and re.search(rb"(?:\A|\n)[ \"]*" + mark, block) for mark in (b"#", b"/"))


class Columns:
    """Collects the `kept` columns of a table that is `width` wide."""

    def __init__(self, name: str, width: int, delimiter: str | None, kept: Sequence[int]) -> None:
        self.name = name
        self.width = width
        self.delimiter = delimiter
        self.parts: dict[int, list[pa.Array]] = {column: [] for column in kept}
        self.lines: list[np.ndarray] = []
        self.tail: deque[list[str]] = deque(maxlen=FOOTER_ROWS)

    def add_rows(self, rows: Iterable[Row]) -> None:
        data = data_rows(rows, self.width, self.name, self.delimiter)
        while chunk := list(islice(data, max(min(CELLS_PER_CHUNK // self.width, 20_000), 1))):
            self.lines.append(np.array([line for line, _ in chunk], np.int32))
            self.tail.extend([cell.strip() for cell in cells] for _, cells in chunk[-FOOTER_ROWS:])
            cells = pc.utf8_trim_whitespace(pa.array([row[k] for k in self.parts for _, row in chunk], pa.string()))
            for place, parts in enumerate(self.parts.values()):
                parts.append(cells.slice(place * len(chunk), len(chunk)))

    def _add_regular(self, block: bytes, lines_above: int, count: int) -> bool:
        """Add `count` lines at once, unless one of them needs the care of `add_rows`."""
        delimiter = str(self.delimiter)
        if _needs_care(block, delimiter):
            return False
        names = list(map(str, range(self.width)))
        kept = [names[column] for column in self.parts]
        try:
            table = csv.read_csv(
                pa.BufferReader(_single_spaced(block) if delimiter == " " else block),
                csv.ReadOptions(column_names=names, block_size=len(block) // 2 + (1 << 20)),
                csv.ParseOptions(delimiter=delimiter),
                csv.ConvertOptions(include_columns=kept, column_types=dict.fromkeys(kept, pa.string())),
            )
        except pa.ArrowInvalid:
            return False
        columns = [pc.utf8_trim_whitespace(column) for column in table.columns]
        if len(table) != count or all(pc.min(pc.binary_length(column)).as_py() == 0 for column in columns):
            return False
        self.lines.append(np.arange(lines_above + 1, lines_above + 1 + count, dtype=np.int32))
        for parts, column in zip(self.parts.values(), columns, strict=True):
            parts += column.chunks
        return True

    def _add_text(self, block: bytes, lines_above: int) -> None:
        rows = split_rows(text_lines(block, "utf-8"), str(self.delimiter), self.name, lines_above)
        self.add_rows(filled_rows(rows, self.delimiter))

    def add_blocks(self, blocks: Iterable[bytes], lines_above: int) -> None:
        """Add UTF-8 text. Its last rows, which may be a footer, always go the careful way."""
        rest = b""
        for block in blocks:
            text = rest + block
            cut = len(rest) + len(block)
            for _ in range(FOOTER_ROWS + 2):
                cut = max(text.rfind(b"\n", 0, cut), 0)
            cut += cut > 0
            whole = text[:cut]
            rest = text[cut:]
            count = _count_lines(whole)
            if count and not self._add_regular(whole, lines_above, count):
                self._add_text(whole, lines_above)
            lines_above += count
        _count_lines(rest)
        self._add_text(rest, lines_above)

    def footer_rows(self) -> int:
        """How many last rows are a total, or a note in the first column."""
        for count, cells in enumerate(reversed(self.tail)):
            is_text = (" " in cells[0] or cells[0] == "```") and not looks_numeric(cells[0])
            is_note = len(cells) > 1 and not any(cells[1:]) and is_text
            if not (is_note or (len(cells) > 1 and SUMMARY_ROW.fullmatch(cells[0]))):
                return count
        return 0


def _count_lines(block: bytes) -> int:
    """Of text that can be cut at any line's end."""
    try:
        block.isascii() or block.decode()
    except UnicodeError:
        raise NotPlainText from None
    if (b'"' in block and block.count(b'"') % 2) or (b"\r" in block and block.count(b"\r") != block.count(b"\r\n")):
        raise NotPlainText
    return block.count(b"\n")
