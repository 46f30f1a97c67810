"""Give each row of a table its place: from its own columns, from its name, or from a manifest."""

import warnings
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from hmmposthoc.analysis.options import AnalysisOptions
from hmmposthoc.analysis.read.given_selections import column_mask, regions_of
from hmmposthoc.analysis.read.ordered_statistics import Statistics
from hmmposthoc.readers.labels import first_cells, name_columns, places_in, tell_no_order
from hmmposthoc.readers.manifest import place_by_manifest
from hmmposthoc.readers.rows import Dialect
from hmmposthoc.readers.table import Table
from hmmposthoc.readers.tool_matrices import is_plink_transposed
from hmmposthoc.readers.tools import Tool
from hmmposthoc.readers.track import Order, Track, ordered_track, placed_rows
from hmmposthoc.support.arguments import HMMWarning
from hmmposthoc.support.text import first_few, fold

NO_ORDER = (
    "The rows have names but no places, so their order may mean nothing, and there are no spatial bounds and no "
    "regions. Give their places with --manifest FILE; or, if the order is real, say so with --position none."
)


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

    def kept(source: Table, column: int | None) -> object:
        return None if column is None else source.columns[column] if keep.all() else source.columns[column].filter(keep)

    count = int(keep.sum())
    needed = replace(places, columns=[c if k in order.columns else c[:0] for k, c in enumerate(places.columns)])
    track = ordered_track(needed if keep.all() else needed.filtered(keep), np.broadcast_to(0.0, count), "", order)
    is_vouched = track.has_positions or options.counts_rows
    if not is_vouched and own.name is not None and tell_no_order(first_cells(table, own.name), bool(track.chromosomes)):
        track = replace(track, is_ordered=False)
        warnings.warn(NO_ORDER, HMMWarning, stacklevel=2)
    return Statistics(
        track,
        "".join(f", {note}" for note in [*notes, *["positions counted from 0"] * order.from_zero]),
        flags={name: column_mask(table, name)[keep] for name in options.select_columns},
        kept=None if keep.all() else keep,
        count=count,
        names=kept(table, own.name),
        genes=kept(table, own.gene) if order.gene is None else kept(places, order.gene),
    )


def within_region(track: Track, options: AnalysisOptions) -> Track:
    if options.max_gap is not None and not track.has_positions:
        raise ValueError("--max-gap needs positions, and none were recognised. Name their column (--position)")
    return track if options.region is None else track.restricted(*regions_of([options.region], None, track, options))
