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


def workbook_rows(
    content: bytes, name: str, sheet: str | None, wanted: Sequence[str]
) -> Iterator[tuple[int, list[str]]]:
    import openpyxl

    damaged = f"{name} is not a readable .xlsx workbook"

    def rows_of(title: str) -> Iterator[tuple[int, list[str]]]:
        book[title].reset_dimensions()
        try:
            for line, values in enumerate(book[title].iter_rows(values_only=True), start=1):
                cells = [_cell_text(value) for value in values]
                for column in uncomputed.get(line, ()):
                    cells += [""] * (column + 1 - len(cells))
                    cells[column] = NO_STORED_VALUE
                yield line, cells if any(cells) else []
        except Exception:  # openpyxl has no common type for a damaged file
            raise ValueError(f"{damaged}: its sheet {title!r} is damaged. Save it again, or as CSV") from None

    uncomputed: dict[int, list[int]] = {}
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        strict = STRICT_MARK in archive.read("xl/workbook.xml")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(
                _transitional(archive) if strict else io.BytesIO(content), read_only=True, data_only=True
            )
        heads = {
            page.title: [cells for _, cells in islice(rows_of(page.title), 50) if cells] for page in book.worksheets
        }
    except Exception:  # openpyxl has no common type for a damaged file
        raise ValueError(
            f"{damaged}: it is damaged, or another kind of archive. Unpack it, or save it as CSV"
        ) from None
    if not heads:
        raise ValueError(f"{damaged}: no sheet was found in it. Save it again, or as CSV")
    if sheet is not None and sheet not in heads:
        raise ValueError(f"{name} has no sheet {sheet!r}; its sheets are {', '.join(heads)}")

    def promise(title: str) -> tuple[bool, bool, int]:
        cells = {cell.strip().casefold() for row in heads[title] for cell in row}
        return all(word.casefold() in cells for word in wanted), book[title].sheet_state == "visible", len(heads[title])

    chosen = sheet or max(heads, key=promise)
    if sheet is None and sum(map(bool, heads.values())) > 1:
        warnings.warn(f"{name} has several sheets; read {chosen!r}. Set the sheet to change.", HMMWarning, stacklevel=2)
    try:
        cells = UNCOMPUTED.findall(archive.read(book[chosen]._worksheet_path))
    except (zipfile.BadZipFile, zlib.error, EOFError):
        raise ValueError(f"{damaged}: its sheet {chosen!r} is damaged. Save it again, or as CSV") from None
    for letters, line in cells:
        uncomputed.setdefault(int(line), []).append(openpyxl.utils.column_index_from_string(letters.decode()) - 1)
    if cells:
        first = b"".join(cells[0]).decode()
        message = f"{name} has {len(cells):,} formulas with no stored value, the first in {first}. {RECOMPUTE}."
        warnings.warn(message, HMMWarning, stacklevel=2)
    return rows_of(chosen)
