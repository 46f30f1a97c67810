"""The sample sheet in the header of a GEO series matrix."""

import csv
from collections import Counter

from hmmposthoc.readers.encoding import detect_encoding
from hmmposthoc.readers.rows import Dialect, detect_delimiter
from hmmposthoc.readers.sections import Sectioned
from hmmposthoc.readers.table import Table, text_table

DESCRIPTIVE = ("title", "source_name", "characteristics", "description")


def series_sheet(source: Sectioned, dialect: Dialect) -> Table:
    """A characteristic such as "status: case" gives the column status. Namesakes are told apart by their lines."""
    text = source.preamble.decode(detect_encoding(source.preamble, source.name, dialect.encoding))
    lines = {k: line for k, line in enumerate(text.splitlines(), 1) if line.lstrip('" ').startswith("!Sample_")}
    texts = list(lines.values())
    delimiter = detect_delimiter(texts, source.name, None) if texts and "\t" not in texts[0] else "\t"
    rows = {k: [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter))] for k, line in lines.items()}
    accessions = next((cells[1:] for cells in rows.values() if cells[0] == "!Sample_geo_accession"), None)
    if not accessions:
        raise ValueError(f"{source.name} has no line !Sample_geo_accession. Give a sample sheet (--samples)")
    entries = []
    for line, (heading, *cells) in rows.items():
        key = heading.removeprefix("!Sample_")
        for sample, cell in enumerate(cells[: len(accessions)] if key.startswith(DESCRIPTIVE) else []):
            name, colon, value = cell.partition(":") if key.startswith("characteristics") else ("", "", "")
            entries += [(name.strip() if colon else key, key, sample, line, (value if colon else cell).strip())]
    entries = [entry for entry in entries if entry[-1]]
    repeated = {entry[:2] for entry, count in Counter(entry[:3] for entry in entries).items() if count > 1}
    # Samples need not list their characteristics in the same order, so a line counts only where a key repeats.
    found: dict[str, dict[tuple[str, int], tuple[int, list[str]]]] = {}
    for name, key, sample, line, value in entries:
        namesakes, place = found.setdefault(name, {}), (key, line if (name, key) in repeated else 0)
        if place not in namesakes:
            namesakes[place] = line, [""] * len(accessions)
        namesakes[place][1][sample] = value
    columns = {"geo_accession": accessions}
    for name, namesakes in found.items():
        distinct = {tuple(values): line for line, values in namesakes.values()}
        columns |= {f"{name} (line {k})" if len(distinct) > 1 else name: list(each) for each, k in distinct.items()}
    return text_table(f"the header of {source.name}", columns)
