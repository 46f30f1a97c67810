"""The rows of an .xlsx workbook."""

import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from itertools import islice

from hmmposthoc.readers.numbers import NO_STORED_VALUE, RECOMPUTE
from hmmposthoc.support.arguments import HMMWarning

STRICT_MARK = b"purl.oclc.org/ooxml"
# Strict Open XML differs from the usual kind, the only one that openpyxl reads, in its namespaces.
NAMESPACES = {
    b"purl.oclc.org/ooxml/spreadsheetml/main": b"schemas.openxmlformats.org/spreadsheetml/2006/main",
    b"purl.oclc.org/ooxml/officeDocument/rel": b"schemas.openxmlformats.org/officeDocument/2006/rel",
    b' conformance="strict"': b"",
}
UNCOMPUTED = re.compile(
    rb'<c (?![^>]*t="str")[^>]*?\br="([A-Z]+)(\d+)"[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)


def _transitional(archive: zipfile.ZipFile) -> io.BytesIO:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as copy:
        for member in archive.namelist():
            content = archive.read(member)
            for strict, usual in NAMESPACES.items():
                content = content.replace(strict, usual)
            copy.writestr(member, content)
    return buffer


def _cell_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    return "" if value is None else str(value)


class _Workbook:
    """openpyxl has no common type of error for a damaged file, hence the wide `except`s."""

    def __init__(self, content: bytes, name: str) -> None:
        import openpyxl

        self.name = name
        try:
            self.archive = zipfile.ZipFile(io.BytesIO(content))
            is_strict = STRICT_MARK in self.archive.read("xl/workbook.xml")
            file = _transitional(self.archive) if is_strict else io.BytesIO(content)
            with warnings.catch_warnings(action="ignore"):
                self.book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            self.heads = {page.title: self._head(page.title) for page in self.book.worksheets}
        except Exception:
            raise self._damaged("it is damaged, or another kind of archive. Unpack it, or save it as CSV") from None
        if not self.heads:
            raise self._damaged("no sheet was found in it. Save it again, or as CSV")

    def _damaged(self, problem: str) -> ValueError:
        return ValueError(f"{self.name} is not a readable .xlsx workbook: {problem}")

    def _damaged_sheet(self, title: str) -> ValueError:
        return self._damaged(f"its sheet {title!r} is damaged. Save it again, or as CSV")

    def _head(self, title: str) -> list[list[str]]:
        return [cells for _, cells in islice(self.rows(title, {}), 50) if cells]

    def rows(self, title: str, uncomputed: dict[int, list[int]]) -> Iterator[tuple[int, list[str]]]:
        self.book[title].reset_dimensions()
        try:
            for line, values in enumerate(self.book[title].iter_rows(values_only=True), start=1):
                cells = [_cell_text(value) for value in values]
                for column in uncomputed.get(line, ()):
                    cells += [""] * (column + 1 - len(cells))
                    cells[column] = NO_STORED_VALUE
                yield line, cells if any(cells) else []
        except Exception:
            raise self._damaged_sheet(title) from None

    def likeliest_sheet(self, wanted: Sequence[str]) -> str:
        def merit(title: str) -> tuple[bool, bool, int]:
            cells = {cell.strip().casefold() for row in self.heads[title] for cell in row}
            has_the_columns = all(word.casefold() in cells for word in wanted)
            return has_the_columns, self.book[title].sheet_state == "visible", len(self.heads[title])

        title = max(self.heads, key=merit)
        if sum(map(bool, self.heads.values())) > 1:
            message = f"{self.name} has several sheets; read {title!r}. Set the sheet to change."
            warnings.warn(message, HMMWarning, stacklevel=3)
        return title

    def uncomputed_cells(self, title: str) -> dict[int, list[int]]:
        """Each row's columns that hold a formula with no stored value."""
        from openpyxl.utils import column_index_from_string

        try:
            cells = UNCOMPUTED.findall(self.archive.read(self.book[title]._worksheet_path))
        except (zipfile.BadZipFile, zlib.error, EOFError):
            raise self._damaged_sheet(title) from None
        if cells:
            first = b"".join(cells[0]).decode()
            message = f"{self.name} has {len(cells):,} formulas with no stored value, the first in {first}."
            warnings.warn(f"{message} {RECOMPUTE}.", HMMWarning, stacklevel=3)
        columns: dict[int, list[int]] = {}
        for letters, line in cells:
            columns.setdefault(int(line), []).append(column_index_from_string(letters.decode()) - 1)
        return columns


def workbook_rows(
    content: bytes, name: str, sheet: str | None, wanted: Sequence[str]
) -> Iterator[tuple[int, list[str]]]:
    workbook = _Workbook(content, name)
    if sheet is None:
        sheet = workbook.likeliest_sheet(wanted)
    elif sheet not in workbook.heads:
        raise ValueError(f"{name} has no sheet {sheet!r}; its sheets are {', '.join(workbook.heads)}")
    return workbook.rows(sheet, workbook.uncomputed_cells(sheet))
