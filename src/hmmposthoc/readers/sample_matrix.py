"""A cohort's values in any of the forms that hold them: a table either way round, GEO's series matrix, or AnnData."""

import csv
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hmmposthoc.readers.encoding import detect_encoding
from hmmposthoc.readers.numbers import looks_numeric
from hmmposthoc.readers.rows import Dialect, detect_delimiter
from hmmposthoc.readers.sample_names import Matcher
from hmmposthoc.readers.sections import Sectioned
from hmmposthoc.readers.source import MOST_BYTES, MOST_ROWS, too_large
from hmmposthoc.readers.table import Table, Turn, text_table

HDF5_MARK = b"\x89HDF\r\n"


class SampleMatrix(NamedTuple):
    kind: str
    loci: Table  # a row for each locus
    samples: list[str]
    values: Callable[[Sequence[int], np.ndarray], np.ndarray]  # of these samples and these rows, as loci × samples
    is_numeric: Callable[[int], bool]
    sheet: Table | None = None  # where the file is its own

    @classmethod
    def of_table(cls, table: Table, kind: str, sheet: Table | None = None) -> "SampleMatrix":
        return cls(kind, table, table.names, table.matrix, table.is_numeric, sheet)

    @classmethod
    def of_array(
        cls, array: np.ndarray, kind: str, loci: Table, samples: list[str], sheet: Table | None = None
    ) -> "SampleMatrix":
        return cls(
            kind, loci, samples, lambda columns, rows: array[np.ix_(rows, np.array(columns))], lambda _: True, sheet
        )


def check_size(loci: int, samples: int, name: str) -> None:
    if loci > MOST_ROWS or 8 * loci * samples > MOST_BYTES:
        raise too_large(name)


def samples_as_rows(candidates: Mapping[str, list[str]]) -> Turn:
    """Turn a table if the sheet's samples are down one of its outer columns, and not along its header."""

    def count(available: list[str]) -> int:
        matcher = Matcher(available)
        return max(matcher.match(*item).size for item in candidates.items())

    def turn(names: list[str], rows: list[list[str]]) -> int | None:
        places = dict.fromkeys([*range(min(len(names), 4)), len(names) - 1])
        columns = {k: [cells[k].strip() for cells in rows if k < len(cells)] for k in places}
        counts = {k: count(cells) for k, cells in columns.items()}
        is_text = {k: not all(map(looks_numeric, cells)) for k, cells in columns.items()}
        # Row numbers may fit a sheet's row numbers, so text is preferred, and numbers must fit every row.
        best = max(columns, key=lambda k: (counts[k] > 3 and is_text[k], counts[k], k))
        fits = counts[best] > 3 and (is_text[best] or counts[best] >= 0.9 * len(rows))
        return best if fits and counts[best] > 2 * count(names[:5000]) else None

    return turn


def series_sheet(source: Sectioned, dialect: Dialect) -> Table:
    """The !Sample_ lines of a series matrix. A characteristic such as "status: case" gives the column status."""
    text = source.preamble.decode(detect_encoding(source.preamble, source.name, dialect.encoding))
    lines = [line for line in text.splitlines() if line.lstrip('" ').startswith("!Sample_")]
    delimiter = detect_delimiter(lines, source.name, None) if lines and "\t" not in lines[0] else "\t"
    rows = [(cells[0].strip().removeprefix("!Sample_"), cells[1:]) for cells in csv.reader(lines, delimiter=delimiter)]
    accessions = next((cells for key, cells in rows if key == "geo_accession"), None)
    if not accessions:
        raise ValueError(f"{source.name} has no line !Sample_geo_accession. Give a sample sheet (--samples)")
    columns = {"geo_accession": [cell.strip() for cell in accessions]}
    for key, cells in rows:
        for place, cell in enumerate(cells[: len(accessions)]):
            # Samples need not list their characteristics in the same order.
            name, colon, value = cell.partition(":") if key.startswith("characteristics") else ("", "", "")
            if cell.strip() and (colon or key.startswith(("title", "source_name", "characteristics", "description"))):
                column = columns.setdefault(name.strip() if colon else key, [""] * len(accessions))
                column[place] = (value if colon else cell).strip()
    return text_table(f"the header of {source.name}", columns)


def is_anndata(path: str) -> bool:
    try:
        with open(path, "rb") as file:
            return file.seekable() and file.read(len(HDF5_MARK)) == HDF5_MARK
    except OSError:
        return False


def read_anndata(path: str) -> SampleMatrix:
    """Its observations are the samples, and its variables the loci."""
    try:
        import anndata
    except ImportError:
        raise ValueError(
            f"{path} needs the package anndata. Install the extra: pip install 'hmmposthoc[h5ad]'"
        ) from None
    try:
        # Only the shape is read until it is known to fit.
        data = anndata.read_h5ad(path, backed="r")
        too_big = data.n_vars > MOST_ROWS or 8 * data.n_vars * data.n_obs > MOST_BYTES
        values = None if too_big else anndata.io.read_elem(data.file["X"])
        data.file.close()
    except Exception as error:  # h5py and anndata raise many kinds
        raise ValueError(f"{path} is not a readable AnnData file with values in X ({error}). Write it again") from None
    if values is None:
        raise too_large(path)
    loci, sheet = (
        text_table(f"{path}, {part}", {heading: frame.index} | {str(name): frame[name] for name in frame})
        for part, heading, frame in (("var", "ID_REF", data.var), ("obs", "obs_names", data.obs))
    )
    array = (values.toarray() if hasattr(values, "toarray") else np.asarray(values)).T
    return SampleMatrix.of_array(array, "an AnnData file", loci, list(map(str, data.obs_names)), sheet)
