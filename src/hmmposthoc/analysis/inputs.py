"""From the options and the files they name to ordered statistics."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa
from scipy import special

from hmmposthoc.analysis import layout as columns
from hmmposthoc.analysis import refusals
from hmmposthoc.analysis.given_selections import column_mask, regions_of
from hmmposthoc.analysis.options import AnalysisOptions
from hmmposthoc.datasets import public
from hmmposthoc.datasets.cohorts import read_methylation
from hmmposthoc.datasets.influenza import read_influenza
from hmmposthoc.laws.scale import mismatch
from hmmposthoc.permutation.permuted import OwnPermutations
from hmmposthoc.permutation.rank_sum import TooFewSamples, permuted_statistics, wilcoxon_statistics
from hmmposthoc.readers.cohort import read_groups
from hmmposthoc.readers.matrix import read_matrix
from hmmposthoc.readers.rows import Dialect
from hmmposthoc.readers.table import Table, read_table
from hmmposthoc.readers.tools import P_VALUE, STATISTIC, recognise
from hmmposthoc.readers.track import Track, find_order, ordered_track, placed_rows
from hmmposthoc.support.arguments import HMMWarning

USUAL_PERMUTATIONS = 200


@dataclass(frozen=True)
class Statistics:
    """Arrays other than the track's are in the order of the table's kept rows."""

    track: Track
    recognised: str
    kind: str = STATISTIC
    estimate_null: bool = False  # as the tool's values call for
    signs: np.ndarray | None = None  # of the effects, where the statistics have none
    flags: dict[str, np.ndarray] = field(default_factory=dict)  # the columns that select
    groups: tuple[np.ndarray, np.ndarray] | None = None
    kept: np.ndarray | None = None  # which of the file's rows are left, if not all
    count: int = 0  # of the kept rows

    @property
    def from_p_values(self) -> bool:
        return self.kind != STATISTIC

    @property
    def data_rows(self) -> np.ndarray:
        """Each value's index among all the data rows of the file."""
        return self.track.rows if self.kept is None else np.flatnonzero(self.kept)[self.track.rows]


def _dialect(options: AnalysisOptions) -> Dialect:
    return Dialect(options.encoding, options.delimiter, options.decimal, options.sheet)


def _named(options: AnalysisOptions) -> list[str]:
    names = [options.column, options.effect, options.standard_error, options.chromosome, options.position]
    return [name for name in (*names, *options.select_columns) if name and name.lower() != "none"]


def _narrowed(table: Table, keep: np.ndarray) -> tuple[Table, np.ndarray | None]:
    if not keep.any():
        raise ValueError(f"{table.source}: no row has both a chromosome and a position. Name them, or give none")
    return (table, None) if keep.all() else (table.filtered(keep), keep)


def _from_matrix(options: AnalysisOptions, matrix_path: str, sheet_path: str) -> Statistics:
    table = read_table(matrix_path, _dialect(options), _named(options), header_required=True)
    order = find_order(table, recognise(table), options.chromosome, options.position)
    table, kept = _narrowed(table, columns.rows_where(table, columns.filters_of(table, options)))
    wanted = list(filter(None, [options.sample_column, options.group]))
    sheet = read_table(sheet_path, Dialect(options.encoding), wanted, header_required=True)
    first, second, label = read_groups(
        table, sheet, options.sample_column, options.group, options.groups, order.columns
    )
    track = ordered_track(table, wilcoxon_statistics(first, second), label, order)
    flags = {name: column_mask(table, name) for name in options.select_columns}
    recognised = f"a matrix of {len(first):,} loci, with {first.shape[1]} + {second.shape[1]} samples"
    return Statistics(track, recognised, flags=flags, groups=(first, second), kept=kept, count=len(first))


def _from_methylation(paths: Sequence[str]) -> Statistics:
    values, position, group = read_methylation(paths)
    first, second, rows = values[:, group == 1], values[:, group == 0], np.argsort(position, kind="stable")
    label = f"Wilcoxon statistic, group 1 (n = {first.shape[1]}) against 0 (n = {second.shape[1]})"
    x, chain = wilcoxon_statistics(first, second)[rows], np.zeros(rows.size, np.int32)
    track = Track(x, position[rows], chain, ["22"], rows, label, "position")
    return Statistics(track, "the methylation cohort", groups=(first, second), count=rows.size)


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


def _from_table(options: AnalysisOptions) -> Statistics:
    def needed(head: Table) -> list[int]:
        return columns.find_layout(head, options).needed

    table = read_table(str(options.file), _dialect(options), _named(options), keep=needed)
    layout = columns.with_usual_test(table, columns.find_layout(table.opening, options))
    tool, order, keep = layout.tool, layout.order, columns.rows_where(table, layout.filters)
    table, kept = _narrowed(table, keep & placed_rows(table, order) if tool.name else keep)
    values, kind, label = columns.read_values(table, layout, options)
    if np.isnan(values).all():
        raise ValueError(f"{table.source}: {label!r} holds no number. Choose another column (--column)")
    track = ordered_track(table, values, label, order)
    estimate_null = tool.estimate_null and table.names[layout.column] in tool.statistics and not options.f0
    if track.has_positions:
        refusals.refuse_repeats(track, table, order)
    _refuse_unusable(track, kind, options, estimate_null or options.estimate_null, table.source)
    signs = None
    if layout.direction is not None:
        with suppress(ValueError):  # the direction is a courtesy, and must not stop the analysis
            signs = np.sign(np.nan_to_num(columns.effects(table, layout.direction))).astype(np.int8)
    parts = [
        f"{tool.name} output" if tool.name else "a table",
        f"with the {layout.kind if kind == STATISTIC else kind} in {table.names[layout.column]!r}",
    ]
    parts += ["positions counted from 0"] * order.from_zero
    parts += [f"the rows with {table.names[column]} = {value}" for column, value in layout.filters]
    flags = {name: column_mask(table, name) for name in options.select_columns}
    track = replace(track, values=columns.as_scores(track.values, kind))
    return Statistics(track, ", ".join(parts), kind, estimate_null, signs, flags, kept=kept, count=values.size)


def read_statistics(options: AnalysisOptions, public_files: Sequence[str] = ()) -> Statistics:
    paths = [public.verified(path) for path in public_files] or [str(options.file), *filter(None, [options.samples])]
    if options.dataset == "influenza":
        statistics = Statistics(read_influenza(paths[0]), "the influenza series")
    elif options.dataset == "methylation":
        statistics = _from_methylation(paths)
    else:
        statistics = _from_matrix(options, *paths) if len(paths) > 1 else _from_table(options)
    pa.default_memory_pool().release_unused()
    if options.max_gap is not None and not statistics.track.has_positions:
        raise ValueError("--max-gap needs positions, and none were recognised. Name their column (--position)")
    if options.region is None:
        return statistics
    (region,) = regions_of([options.region], None, statistics.track, options)
    return replace(statistics, track=statistics.track.restricted(region))


def _own_permutations(
    groups: Sequence[np.ndarray], rows: np.ndarray, options: AnalysisOptions
) -> OwnPermutations | None:
    if rows.size < len(groups[0]):
        groups, rows = [group[rows] for group in groups], np.arange(rows.size)
    try:
        permuted = permuted_statistics(
            groups[0], groups[1], options.permutations or USUAL_PERMUTATIONS, options.seed, dtype=np.float32
        )
    except TooFewSamples as error:
        if options.permutations:
            raise ValueError(f"{error} (--permutations 0)") from None
        warnings.warn(f"No permutations were made: {error}.", HMMWarning, stacklevel=2)
        return None
    for row in permuted:
        row[:] = row[rows]
    return OwnPermutations(permuted)


def _given_permutations(statistics: Statistics, options: AnalysisOptions) -> np.ndarray:
    path, track = str(options.permuted), statistics.track
    matrix = read_matrix(path, Dialect(options.encoding, decimal=options.decimal))
    total = statistics.count if statistics.kept is None else statistics.kept.size
    fitting = [rows for rows in (matrix, matrix.T) if rows.shape[1] in (total, statistics.count)]
    if not fitting:
        raise ValueError(
            f"{path} holds {matrix.shape[0]:,} × {matrix.shape[1]:,} numbers. It needs a column, or a row, for each of "
            f"the {total:,} data rows, in the same order"
        )
    rows, order = fitting[0], statistics.data_rows if fitting[0].shape[1] == total else track.rows
    if not statistics.from_p_values and np.array_equal(order, np.arange(rows.shape[1])):
        return rows
    permuted = np.empty((len(rows), order.size), np.float32 if statistics.from_p_values else rows.dtype)
    for index, row in enumerate(rows):
        values = np.asarray(row, dtype=float)[order]
        if statistics.from_p_values:
            negative = statistics.kind == P_VALUE and (values < 0).any()
            if negative or ((values := columns.as_log_p(values, statistics.kind)) > 0).any():
                raise ValueError(f"{path} is on another scale than the data: it must hold a {statistics.kind} too")
        permuted[index] = columns.as_scores(values, statistics.kind)
    return permuted


def permutations_of(statistics: Statistics, options: AnalysisOptions) -> Any:
    """Permuted statistics in the order of the track, or None."""
    if options.permuted:
        return _given_permutations(statistics, options)
    if statistics.groups and options.permutations != 0:
        return _own_permutations(statistics.groups, statistics.track.rows, options)
    return None
