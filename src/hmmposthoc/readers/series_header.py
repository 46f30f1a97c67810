"""The sample sheet in the header of a GEO series matrix."""

import csv
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from hmmposthoc.readers.encoding import detect_encoding
from hmmposthoc.readers.rows import Dialect, detect_delimiter
from hmmposthoc.readers.sections import Sectioned
from hmmposthoc.readers.table import Table, text_table

DESCRIPTIVE = ("title", "source_name", "characteristics", "description")


class _Entry(NamedTuple):
    """One cell of the header."""

    column: str
    key: str  # of its line
    sample: int
    line: int
    value: str


def _sample_lines(source: Sectioned, dialect: Dialect) -> dict[int, list[str]]:
    text = source.preamble.decode(detect_encoding(source.preamble, source.name, dialect.encoding))
    lines = {k: line for k, line in enumerate(text.splitlines(), 1) if line.lstrip('" ').startswith("!Sample_")}
    texts = list(lines.values())
    delimiter = detect_delimiter(texts, source.name, None) if texts and "\t" not in texts[0] else "\t"
    return {k: [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter))] for k, line in lines.items()}


def _entries(rows: dict[int, list[str]], samples: int) -> Iterator[_Entry]:
    for line, (heading, *cells) in rows.items():
        key = heading.removeprefix("!Sample_")
        if not key.startswith(DESCRIPTIVE):
            continue
        for sample, cell in enumerate(cells[:samples]):
            is_named = key.startswith("characteristics") and ":" in cell
            column, value = cell.split(":", 1) if is_named else (key, cell)
            if value.strip():
                yield _Entry(column.strip(), key, sample, line, value.strip())


def _columns(entries: list[_Entry], samples: int) -> dict[str, list[str]]:
    counts = Counter((entry.column, entry.key, entry.sample) for entry in entries)
    repeated = {(column, key) for (column, key, _), count in counts.items() if count > 1}
    # Samples need not list their characteristics in the same order, so a line counts only where a key repeats.
    found: dict[str, dict[tuple[str, int], tuple[int, list[str]]]] = {}
    for entry in entries:
        namesakes = found.setdefault(entry.column, {})
        place = entry.key, entry.line if (entry.column, entry.key) in repeated else 0
        if place not in namesakes:
            namesakes[place] = entry.line, [""] * samples
        namesakes[place][1][entry.sample] = entry.value
    columns = {}
    for name, namesakes in found.items():
        distinct = {tuple(values): line for line, values in namesakes.values()}
        for values, line in distinct.items():
            columns[f"{name} (line {line})" if len(distinct) > 1 else name] = list(values)
    return columns


def series_sheet(source: Sectioned, dialect: Dialect) -> Table:
    """A characteristic such as "status: case" gives the column status. Namesakes are told apart by their lines."""
    rows = _sample_lines(source, dialect)
    accessions = next((cells[1:] for cells in rows.values() if cells[0] == "!Sample_geo_accession"), None)
    if not accessions:
        raise ValueError(f"{source.name} has no line !Sample_geo_accession. Give a sample sheet (--samples)")
    columns = _columns(list(_entries(rows, len(accessions))), len(accessions))
    return text_table(f"the header of {source.name}", {"geo_accession": accessions} | columns)
