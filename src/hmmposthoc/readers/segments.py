"""Copy-number segments, as DNAcopy, GISTIC and cBioPortal write them, read at evenly spaced places."""

import re

import numpy as np
import pandas as pd

from hmmposthoc.readers.ranges import chromosome_key
from hmmposthoc.readers.sample_matrix import SampleMatrix, check_size
from hmmposthoc.readers.table import Table, text_table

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
