"""From the options and the files they name to ordered statistics."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
from scipy import special

from hmmposthoc.analysis.options import AnalysisOptions
from hmmposthoc.analysis.read import layout, refusals
from hmmposthoc.analysis.read.matrix_and_sheet import from_cohort, from_methylation
from hmmposthoc.analysis.read.ordered_statistics import Statistics
from hmmposthoc.analysis.read.placing import located, within_region
from hmmposthoc.datasets import public
from hmmposthoc.datasets.influenza import read_influenza
from hmmposthoc.laws.scale import mismatch
from hmmposthoc.readers.anndata_file import is_anndata
from hmmposthoc.readers.labels import name_columns
from hmmposthoc.readers.sections import SERIES_START, Sectioned
from hmmposthoc.readers.segments import segment_columns
from hmmposthoc.readers.source import Source
from hmmposthoc.readers.table import Table, read_table
from hmmposthoc.readers.tools import STATISTIC
from hmmposthoc.readers.track import Track
from hmmposthoc.support.arguments import HMMWarning
from hmmposthoc.support.text import fold


def _refuse_unusable(track: Track, kind: str, options: AnalysisOptions, estimate_null: bool, source: str) -> None:
    """`track` holds log p-values, unless the kind is STATISTIC."""
    values = track.values[~np.isnan(track.values)]
    refusals.refuse_sorted(track, source)
    if kind != STATISTIC:
        refusals.refuse_filtered(np.exp(values), source)
    elif not options.f0 and not options.permuted:
        if not estimate_null and (problem := mismatch(values, options.side)):
            raise ValueError(f"{source}, {track.value_label!r}: {problem}")
        if not estimate_null or (values.min() < -1 and values.max() > 1 and np.abs(values).min() > 1):
            refusals.refuse_filtered(2 * special.ndtr(-np.abs(values)), source)


def _with_effects(
    placed: Statistics, table: Table, columns: layout.Layout, kind: str, options: AnalysisOptions
) -> Statistics:
    """And with their signs, where the statistics have none."""
    column = columns.direction if columns.standard_error is None else columns.column
    if column is None:
        return placed
    try:
        effects = layout.effects(table, column)
    except ValueError as error:
        if options.needs_effects:
            raise
        warnings.warn(f"{error}. Until then the effects are left out; no bound needs them.", HMMWarning, stacklevel=2)
        return placed
    if kind != STATISTIC:
        placed = replace(placed, signs=layout.signs_of(table, column))
    if fold(table.names[column]) in layout.SIGNED_STATISTICS and not options.effect:
        return placed
    return replace(placed, effects=np.where(np.isfinite(effects), effects, np.nan))


def _unless_sorted(track: Track, effects: np.ndarray | None, options: AnalysisOptions) -> Track:
    """Rows without places that are sorted by their statistics or their effects are no series."""
    if track.has_positions or options.counts_rows or not track.is_ordered:
        return track
    if not (refusals.is_sorted(track.values) or (effects is not None and refusals.is_sorted(effects[track.rows]))):
        return track
    return replace(track, is_ordered=options.needs_an_order, order_is_vouched=False)


def _from_table(options: AnalysisOptions, source: Sectioned) -> Statistics:
    def layout_of(head: Table) -> layout.Layout:
        if segment_columns(head.names) and not options.column:
            raise ValueError(f"{head.source} holds copy-number segments. Give their sample sheet (--samples)")
        return layout.find_layout(head, options)

    def needed(head: Table) -> list[int]:
        return layout_of(head).needed + (name_columns(head)[:3] if options.manifest else [])

    table = read_table(source, options.dialect, options.named_columns, keep=needed)
    columns = layout.with_usual_test(table, layout_of(table.opening))
    tool, name = columns.tool, table.names[columns.column]
    placed = located(table, tool, columns.order, options, layout.rows_where(table, columns.filters))
    table = table if placed.kept is None else table.filtered(placed.kept)
    values, kind, label = layout.read_values(table, columns, options)
    if np.isnan(values).all():
        raise ValueError(f"{table.source}: {label!r} holds no number. Choose another column (--column)")
    track = replace(placed.track, values=values[placed.track.rows], value_label=label)
    estimate_null = tool.estimate_null and name in tool.statistics and not options.f0
    if not options.counts_rows:
        refusals.refuse_repeats(track, table, columns.order)
    placed = _with_effects(placed, table, columns, kind, options)
    track = _unless_sorted(track, placed.effects, options)
    _refuse_unusable(track, kind, options, estimate_null or options.estimate_null, table.source)
    origin = f"{tool.name} output" if tool.name else "a table"
    recognised = f"{origin}, with the {columns.kind if kind == STATISTIC else kind} in {name!r}{placed.recognised}"
    recognised += "".join(f", the rows with {table.names[column]} = {value}" for column, value in columns.filters)
    track = within_region(replace(track, values=layout.as_scores(track.values, kind)), options)
    placed = replace(placed, track=track, recognised=recognised, kind=kind, estimate_null=estimate_null)
    # Under another null, the p-values are no longer those of the table.
    if kind == STATISTIC or options.f0 or options.estimate_null or options.permuted:
        return placed
    return replace(placed, written_p_values=np.exp(values))


def _from_files(options: AnalysisOptions, paths: Sequence[str]) -> Statistics:
    if options.is_cohort or is_anndata(paths[0]):
        return from_cohort(options, *paths)
    source = Sectioned(Source(paths[0]), options.encoding)
    if source.mark == SERIES_START and not options.column:
        raise ValueError(
            f"{source.name} is a GEO series matrix. Name the characteristic that holds the groups (--group)"
        )
    return _from_table(options, source)


def read_statistics(options: AnalysisOptions, public_files: Sequence[str] = ()) -> Statistics:
    paths = [public.verified(path) for path in public_files] or [str(options.file), *filter(None, [options.samples])]
    if options.dataset == "influenza":
        return Statistics(within_region(read_influenza(paths[0]), options), "the influenza series")
    statistics = from_methylation(options, paths) if options.dataset == "methylation" else _from_files(options, paths)
    pa.default_memory_pool().release_unused()
    return statistics
