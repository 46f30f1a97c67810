"""Places by name: from an Illumina manifest, a BED file, a PLINK .bim, or any table with the three columns."""

import re
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hmmposthoc.readers.rows import Dialect
from hmmposthoc.readers.source import Sectioned, Source
from hmmposthoc.readers.table import Table, read_table
from hmmposthoc.readers.tools import OTHER, Tool
from hmmposthoc.readers.track import Order, find_order, first_cells, name_columns
from hmmposthoc.support.text import fold

BED_HEADER = Tool("BED", (), {}, position=("start", "chromStart"), end=("end", "chromEnd"), from_zero=True)


class Placing(NamedTuple):
    places: Table  # a row for each name, empty where the manifest does not place it
    order: Order
    lacking: np.ndarray  # the names that it does not list, or lists at two places


def _is_whole(table: Table, column: int) -> bool:
    return all(re.fullmatch(r"-?\d+|\d(\.\d+)?e\+\d+", cell) for cell in first_cells(table, column))


def _layout_by_headings(table: Table) -> tuple[Order, list[int]] | None:
    is_bed = list(map(fold, table.names[:3])) in (["chrom", "start", "end"], ["chrom", "chromstart", "chromend"])
    order = find_order(table, BED_HEADER if is_bed else OTHER, None, None)
    if order.chromosome is None or order.position is None:
        return None
    others = [column for column in range(len(table.names)) if column not in order.columns]
    return order, [column for column in name_columns(table) if column in others] or others


def _layout_without_headings(table: Table) -> tuple[Order, list[int]] | None:
    width = len(table.names)
    if width >= 4 and _is_whole(table, 1) and _is_whole(table, 2) and not table.is_numeric(3):
        return Order(0, 1, 2, from_zero=True), [3]
    if width in (4, 6) and _is_whole(table, 3):  # PLINK's .map and .bim
        return Order(0, 3), [1]
    if width not in (3, 5) or not _is_whole(table, 2):
        return None
    # PLINK's two again, without the genetic distance; or a name before its chromosome. Names do not repeat.
    first, second = (len(set(first_cells(table, column))) for column in (0, 1))
    return (Order(0, 2), [1]) if width == 5 or first < second else (Order(1, 2), [0])


def _layout(table: Table) -> tuple[Order, list[int]]:
    """The columns of the places, and those that may hold the names."""
    has_headings = table.names[:2] != ["column 1", "column 2"]
    layout = _layout_by_headings(table) if has_headings else _layout_without_headings(table)
    if layout is None:
        raise ValueError(
            f"{table.source} is no manifest that can be read: its columns are {table.listing()}. "
            "Give it the headings name, chromosome and position, or use a BED file with names or a PLINK .bim"
        )
    return layout


def as_r_writes(names: pa.ChunkedArray) -> pa.ChunkedArray:
    return pc.replace_substring_regex(pc.replace_substring_regex(pc.utf8_lower(names), r"\W", "."), r"^x(\d)", r"\1")


def _rows_of(names: pa.ChunkedArray, listed: pa.ChunkedArray, places: list[pa.ChunkedArray]) -> pa.ChunkedArray:
    """Null for a name that is not listed, or is listed at two places."""
    first = pc.index_in(names, listed)
    if (
        2 * first.null_count > len(names)
        and pc.index_in(as_r_writes(names), as_r_writes(listed)).null_count < first.null_count
    ):
        return _rows_of(as_r_writes(names), as_r_writes(listed), places)
    own = pc.index_in(listed, listed)
    moved = pc.or_(*(pc.not_equal(column, column.take(own)) for column in places))
    return pc.if_else(pc.is_in(first, own.filter(moved)), None, first)


def _read_manifest(path: str, dialect: Dialect) -> tuple[Table, Order, list[int]]:
    def needed(head: Table) -> list[int]:
        order, names = _layout(head)
        return [*order.columns, *order.labels, *names[:3]]

    source = Sectioned(Source(path), dialect.encoding)
    try:
        table = read_table(source, dialect, keep=needed)
        return table, *_layout(table.opening)
    except ValueError:
        # Where most columns are text, a header can pass for data.
        table = read_table(source, dialect, header_required=True, keep=needed)
        return table, *_layout(table.opening)


def _best_rows(table: Table, order: Order, columns: list[int], candidates: list[pa.ChunkedArray]) -> Any:
    """Each name's row in the manifest, under the pair of columns that finds the most."""
    places = [table.columns[column] for column in order.columns[:2]]
    best = None
    for names, column in product(candidates, columns[:3]):
        rows = _rows_of(names, table.columns[column], places)
        if best is None or rows.null_count < best.null_count:
            best = rows
        if best.null_count < 0.1 * len(best):
            break
    return best


def place_by_manifest(path: str, dialect: Dialect, candidates: list[pa.ChunkedArray]) -> Placing:
    """`candidates` are the columns of the data that may hold the names. The best fit is taken."""
    table, order, columns = _read_manifest(path, dialect)
    best = _best_rows(table, order, columns, candidates)
    if best is None or best.null_count == len(best):
        example = f", such as {first_cells(table, columns[0])[0]!r}," if columns else ""
        raise ValueError(
            f"no name in {table.source}{example} is that of a row of the data, such as {candidates[0][0].as_py()!r}. "
            "Give the manifest of the same array (--manifest)"
        )
    kept = [*order.columns, *order.labels]
    taken = [pc.fill_null(cells.take(best), "") if k in kept else cells[:0] for k, cells in enumerate(table.columns)]
    found = replace(table, columns=taken, lines=table.lines[pc.fill_null(best, 0).to_numpy()], head=None)
    return Placing(found, order, pc.is_null(best).to_numpy())
