"""Cohorts in the formats of other tools."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hmmposthoc.readers.encoding import detect_encoding
from hmmposthoc.readers.ranges import chromosome_key
from hmmposthoc.readers.rows import Dialect, detect_delimiter
from hmmposthoc.readers.sample_matrix import SampleMatrix, check_size
from hmmposthoc.readers.source import MOST_BYTES, MOST_ROWS, Sectioned, too_large
from hmmposthoc.readers.table import Table, text_table

# ----------------------------------------------------------------------------------------------------------------------
# AnnData files, whose observations are the samples and whose variables are the loci.


HDF5_MARK = b"\x89HDF\r\n"


def is_anndata(path: str) -> bool:
    try:
        with open(path, "rb") as file:
            return file.seekable() and file.read(len(HDF5_MARK)) == HDF5_MARK
    except OSError:
        return False


def _stored_values(file: Any, path: str, layer: str | None) -> Any:
    has_x = "X" in file and file["X"].attrs.get("encoding-type") != "null"
    stored = ({"X": file["X"]} if has_x else {}) | dict(file.get("layers", {}))
    chosen = layer or ("X" if has_x or len(stored) != 1 else next(iter(stored)))
    if chosen not in stored:
        fix = f"Name one of {', '.join(map(repr, stored))} (--column)" if stored else "Write it again with its values"
        raise ValueError(f"{path} has no values in {chosen!r}. {fix}")
    return stored[chosen]


def _named(frame: pd.DataFrame, heading: str, source: str) -> Table:
    """Row names that only count the rows give way to a column of names."""
    columns = {str(name): frame[name] for name in frame}
    names = [
        name for name in columns if name.lower() in ("id", "name", "sample", "sample_id") and frame[name].is_unique
    ]
    counts_rows = list(frame.index) == list(map(str, range(len(frame))))
    first = {names[0]: frame[names[0]]} if counts_rows and names else {heading: frame.index}
    return text_table(source, first | columns)


def read_anndata(path: str, layer: str | None = None) -> SampleMatrix:
    """Reads one array and no other, once its shape is known to fit."""
    try:
        import h5py
        from anndata.io import read_elem
    except ImportError:
        raise ValueError(
            f"{path} needs the package anndata. Install the extra: pip install 'hmmposthoc[h5ad]'"
        ) from None
    try:
        with h5py.File(path, "r") as file:
            stored = _stored_values(file, path, layer)
            samples, loci = map(int, stored.attrs["shape"] if isinstance(stored, h5py.Group) else stored.shape)
            if loci > MOST_ROWS or 8 * loci * samples > MOST_BYTES:
                raise too_large(path)
            kind = "an AnnData file" + ("" if stored.name == "/X" else f", layer {stored.name.rpartition('/')[2]!r},")
            values, var, obs = map(read_elem, (stored, file["var"], file["obs"]))
    except Exception as error:  # h5py and anndata raise many kinds
        if str(error).startswith(path):
            raise
        raise ValueError(f"{path} is not a readable AnnData file ({error}). Write it again") from None
    sheet = _named(obs, "obs_names", f"{path}, obs")
    array = (values.toarray() if hasattr(values, "toarray") else np.asarray(values)).T
    return SampleMatrix.of_array(
        array, kind, _named(var, "ID_REF", f"{path}, var"), sheet.columns[0].to_pylist(), sheet
    )


# ----------------------------------------------------------------------------------------------------------------------
# The sample sheet in the header of a GEO series matrix.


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


# ----------------------------------------------------------------------------------------------------------------------
# Copy-number segments, as DNAcopy, GISTIC and cBioPortal write them, read at evenly spaced places.


USUAL_BIN = 500_000
HEADINGS = {
    "sample": r"id|sample(id|name)?|gdcaliquot(id)?",
    "chromosome": r"chr(om(osome)?)?",
    "start": r"(loc)?start(pos(ition)?|bp)?",
    "end": r"(loc)?end(pos(ition)?|bp)?",
    "value": r"seg(ment)?(mean|cn)|(total|major|minor)?copynumber|n(major|minor)",
}
PROBE_COUNT = r"n(um)?(of)?(mark(er)?s?|probes|snps|bins|targets)|markers|probes"


def _keys(names: list[str]) -> list[str]:
    return [re.sub(r"[\W_]", "", name.lower()) for name in names[:20]]


def segment_columns(names: list[str]) -> dict[str, int] | None:
    keys = _keys(names)
    found = {
        part: [k for k, key in enumerate(keys) if re.fullmatch(pattern, key)] for part, pattern in HEADINGS.items()
    }
    return {part: columns[0] for part, columns in found.items()} if all(found.values()) else None


def binned(segments: pd.DataFrame, width: int) -> pd.DataFrame:
    """A row for each multiple of `width` that some segment covers: its chromosome, its position, then each sample.

    `segments` has the columns sample, chromosome, start, end and value. A place between a sample's segments is a gap.
    """
    codes, samples = pd.factorize(segments["sample"])
    first = np.ceil(segments["start"].to_numpy(float) / width).astype(np.int64).clip(1)
    last = np.floor(segments["end"].to_numpy(float) / width).astype(np.int64)
    levels = segments["value"].to_numpy(float)
    parts = []
    for chromosome, rows in segments.groupby("chromosome", sort=False, observed=True).indices.items():
        values = np.full((last[rows].max() + 1, len(samples)), np.nan)
        for row in rows.tolist():
            values[first[row] : last[row] + 1, codes[row]] = levels[row]
        covered = np.flatnonzero(~np.isnan(values).all(axis=1))
        places = pd.DataFrame({"chromosome": str(chromosome), "position": covered * width})
        parts.append(pd.concat([places, pd.DataFrame(values[covered], columns=samples)], axis=1))
    return pd.concat(parts, ignore_index=True)


def _value_column(table: Table, places: list[int]) -> int:
    keys = _keys(table.names)
    others = [k for k, key in enumerate(keys) if k not in places and not re.fullmatch(PROBE_COUNT, key)]
    found = [k for k in others if re.fullmatch(HEADINGS["value"], keys[k])] or list(filter(table.is_numeric, others))
    # Without headings, GISTIC's format has the number of markers before the value.
    if table.names[4:] == ["column 5", "column 6"] and found == [4, 5]:
        is_whole = [not (np.nan_to_num(table.numbers(k)) % 1).any() for k in found]
        found = [5] if is_whole == [True, False] else found
    if len(found) > 1:
        names = " and ".join(repr(table.names[k]) for k in found)
        raise ValueError(f"{table.source}: {names} could each hold the values to test. Name one (--column)")
    return found[0] if found else len(table.names) - 1


def read_segments(table: Table, width: int | None, values: str | None = None) -> SampleMatrix:
    """Without the usual headings, the first four columns give the sample and the place, as in IGV."""
    if len(table.names) < 5:
        raise ValueError(
            f"{table.source}: segments need a sample, a chromosome, a start, an end and a value. Drop --bin"
        )
    columns = segment_columns(table.names) or dict(zip(HEADINGS, range(5), strict=True))
    columns["value"] = table.find(values) if values else _value_column(table, list(columns.values())[:4])
    start, end = (table.numbers(columns[part], whole=True) for part in ("start", "end"))
    if (bad := ~((start >= 0) & (start <= end))).any():
        place = table.place(columns["start"], int(bad.argmax()))
        raise ValueError(f"{place}: a segment needs a start and an end, with 0 ≤ start ≤ end. Correct it, or remove it")
    labels, codes = table.levels(columns["chromosome"])
    spelling = {chromosome_key(label): label for label in labels}
    segments = pd.DataFrame(
        {
            "sample": table.columns[columns["sample"]].to_pylist(),
            "chromosome": np.array([spelling[chromosome_key(label)] for label in labels])[codes],
            **{"start": start, "end": end, "value": table.numbers(columns["value"])},
        }
    ).sort_values(["start", "end", "value"])
    width = width or USUAL_BIN
    places = int(segments.groupby("chromosome")["end"].max().sum() // width)
    try:
        check_size(places, segments["sample"].nunique(), f"{table.source}, read every {width:,} bases,")
    except ValueError as error:
        raise ValueError(f"{error}, or use a wider --bin") from None
    if len(matrix := binned(segments, width)) < 3:
        raise ValueError(
            f"{table.source}: its segments cover {len(matrix)} places {width:,} apart. Use a narrower --bin"
        )
    loci = text_table(table.source, {"chromosome": matrix.iloc[:, 0], "position": matrix.iloc[:, 1]})
    kind = f"copy-number segments with their values in {table.names[columns['value']]!r}, read every {width:,} bases,"
    return SampleMatrix.of_array(matrix.iloc[:, 2:].to_numpy(), kind, loci, list(matrix.columns[2:]))


# ----------------------------------------------------------------------------------------------------------------------
# Matrices as featureCounts and PLINK write them, brought to the plain form.


FEATURE_COUNTS = ["Geneid", "Chr", "Start", "End", "Strand", "Length"]
PLINK_FIELDS = ["FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE"]
PLINK_VARIANT_FIELDS = ["CHR", "SNP", "(C)M", "POS", "COUNTED", "ALT"]
COUNTED_ALLELE = r"_([ACGTDIN]+|[0-4.])(\(/[^()]*\))?$"


def is_plink_transposed(table: Table) -> bool:
    return table.names[:6] == PLINK_VARIANT_FIELDS


def first_listed(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """featureCounts lists a place for each exon. A gene lies where its first one does."""
    return pc.replace_substring_regex(cells, ";.*", "")


def _without_family(name: str, listed: Collection[str]) -> str:
    """PLINK names a sample FID_IID, and either part may hold an underscore. The sheet shows where to split."""
    endings = [name[underscore.end() :] for underscore in re.finditer("_", name)]
    return next((ending for ending in (name, *endings) if ending in listed), name)


def plain_matrix(table: Table, listed: Collection[str] = ()) -> Table:
    """`listed` holds the names that the sample sheet may give its samples."""
    if is_plink_transposed(table):
        samples = [_without_family(name, listed) for name in table.names[6:]]
        return replace(table, names=[*PLINK_VARIANT_FIELDS, *samples])
    if table.names[:6] == FEATURE_COUNTS:
        # The other three columns are no samples.
        places = [first_listed(cells) for cells in table.columns[1:3]]
        names = [*table.names[:3], *table.names[6:]]
        columns = [table.columns[0], *places, *table.columns[6:]]
        return replace(table, names=names, columns=columns, head=None)
    if table.is_turned and {*PLINK_FIELDS[2:]} <= {*table.columns[0][:6].to_pylist()}:
        table = table.filtered(np.logical_not(pc.is_in(table.columns[0], pa.array(PLINK_FIELDS))))
        names = pc.replace_substring_regex(table.columns[0], COUNTED_ALLELE, "")
        return replace(table, columns=[names, *table.columns[1:]], head=None)
    return table
