"""Give each row of a table its place: from its own columns, from its name, or from a manifest."""

import warnings
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hmmposthoc.analysis.options import AnalysisOptions
from hmmposthoc.analysis.read.given_selections import column_mask, regions_of
from hmmposthoc.analysis.read.ordered_statistics import Statistics
from hmmposthoc.readers.labels import are_times, first_cells, name_columns, places_in, tell_no_order
from hmmposthoc.readers.manifest import place_by_manifest
from hmmposthoc.readers.rows import Dialect
from hmmposthoc.readers.table import Table
from hmmposthoc.readers.tool_matrices import first_listed, is_plink_transposed
from hmmposthoc.readers.tools import Tool
from hmmposthoc.readers.track import Order, Track, ordered_track, placed_rows
from hmmposthoc.support.arguments import HMMWarning
from hmmposthoc.support.text import first_few, fold

FILES_ORDER = (
    "The rows have no places, and what you asked for needs an order, so they are taken in the file's order. If that "
    "order is real, say so with --position none. Otherwise give their places (--position or --manifest)."
)
UNPLACED = "unplaced"


def _from_manifest(
    table: Table, order: Order, options: AnalysisOptions, keep: np.ndarray
) -> tuple[Table, Order, np.ndarray]:
    columns = [k for k in name_columns(table) or [0] if len(table.columns[k])][:3]
    if not columns or (order.name is None and table.names[0] != "column 1" and not table.is_turned):
        raise ValueError(f"{table.source} has no column of names for --manifest to place. Add one, headed name")
    names = [table.columns[column] for column in columns]
    places, found, lacking = place_by_manifest(str(options.manifest), Dialect(options.encoding), names)
    if (lacking := lacking & keep).any():
        examples = first_few(names[0].take(np.flatnonzero(lacking)[:4]).to_pylist(), 3)
        message = (
            f"{places.source} lacks {lacking.sum():,} of the {keep.sum():,} names, which are left out: {examples}."
        )
        warnings.warn(message, HMMWarning, stacklevel=2)
    return places, found, keep & ~lacking


def _with_plain_places(table: Table, order: Order) -> Table:
    """Annotations that are joined to a table of genes list a place for each exon, or lack some chromosomes."""
    columns = list(table.columns)
    if order.position is not None and any(";" in cell for cell in first_cells(table, order.position)):
        for column in order.columns:
            columns[column] = first_listed(columns[column])
    elif order.position is None and order.chromosome is not None:
        columns[order.chromosome] = pc.if_else(table.missing(order.chromosome), UNPLACED, columns[order.chromosome])
    return replace(table, columns=columns)


def _with_its_order(track: Track, table: Table, tool: Tool, own: Order, options: AnalysisOptions) -> Track:
    """Places give an order, and so does the user's word. Rows that nothing else tells apart are a series."""
    if track.has_positions or options.counts_rows:
        return track
    names = first_cells(table, own.labels[0]) if own.labels else []
    is_series = are_times(names) if names else not tool.name
    if is_series:
        return replace(track, order_is_vouched=not track.chromosomes)
    counts_in_rows = not track.chromosomes and (options.ranges or options.bed or options.region)
    if (options.needs_an_order or counts_in_rows) and not (names and tell_no_order(names, bool(track.chromosomes))):
        warnings.warn(FILES_ORDER, HMMWarning, stacklevel=2)
        return replace(track, order_is_vouched=False)
    return replace(track, is_ordered=False)


def located(table: Table, tool: Tool, order: Order, options: AnalysisOptions, keep: np.ndarray) -> Statistics:
    """The rows of `keep` that have a place, in order. The values are left for the caller to fill in."""
    places, own, notes = table, order, []
    if options.manifest:
        places, order, keep = _from_manifest(table, order, options, keep)
        notes.append(f"places from {places.source}")
    elif order.marker is not None:
        columns = places_in(table.columns[order.marker])
        places, order = replace(table, names=["chromosome", "position"], columns=columns), Order(0, 1)
        notes.append("places in the names")
    else:
        places = _with_plain_places(table, order)
    is_plink = order.position is not None and fold(places.names[order.position]) in ("bp", "mapinfo")
    is_plink |= is_plink_transposed(places)
    if (is_annotated := bool(tool.name or notes)) or is_plink:
        placed = placed_rows(places, order, is_plink or (is_annotated and not order.from_zero))
        if order.position is not None and (is_plink or (options.manifest and places.names[0] == "column 1")):
            # PLINK skips a variant whose position is negative.
            placed &= ~pc.match_substring_regex(places.columns[order.position], "^[-−]").to_numpy()
        if (lost := keep & ~placed).any():
            first = "" if table.is_turned else f", the first in row {table.lines[lost.argmax()]}"
            warnings.warn(
                f"{table.source}: left out {lost.sum():,} rows with no place{first}.", HMMWarning, stacklevel=2
            )
        keep = keep & placed
    if not keep.any():
        raise ValueError(f"{table.source}: no row has both a chromosome and a position. Name them, or give none")

    def kept(source: Table, column: int) -> pa.ChunkedArray:
        return source.columns[column] if keep.all() else source.columns[column].filter(keep)

    count = int(keep.sum())
    needed = replace(places, columns=[c if k in order.columns else c[:0] for k, c in enumerate(places.columns)])
    track = ordered_track(needed if keep.all() else needed.filtered(keep), np.broadcast_to(0.0, count), "", order)
    genes = {table.names[column]: kept(table, column) for column in own.genes}
    if options.manifest and not options.genes:
        listed = {places.names[column]: kept(places, column) for column in order.genes}
        genes = listed | {heading: cells for heading, cells in genes.items() if heading not in listed}
    return Statistics(
        _with_its_order(track, table, tool, own, options),
        "".join(f", {note}" for note in [*notes, *["positions counted from 0"] * order.from_zero]),
        flags={name: column_mask(table, name)[keep] for name in options.select_columns},
        kept=None if keep.all() else keep,
        count=count,
        names=None if own.name is None else kept(table, own.name),
        name_heading="" if own.name is None else table.names[own.name],
        gene_columns=genes,
    )


def within_region(track: Track, options: AnalysisOptions) -> Track:
    if options.max_gap is not None and not track.has_positions:
        raise ValueError("--max-gap needs positions, and none were recognised. Name their column (--position)")
    return track if options.region is None else track.restricted(*regions_of([options.region], None, track, options))
