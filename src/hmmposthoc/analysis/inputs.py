"""From the options and the files they name to ordered statistics."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from hmmposthoc.analysis.options import AnalysisOptions
from hmmposthoc.datasets import public
from hmmposthoc.datasets.influenza import read_influenza
from hmmposthoc.readers.cohort import compare_groups
from hmmposthoc.readers.regions import parse_region
from hmmposthoc.readers.rows import Dialect
from hmmposthoc.readers.table import Table, fold, read_table
from hmmposthoc.readers.track import CHROMOSOME_NAMES, POSITION_NAMES, Track, order_column, ordered_track
from hmmposthoc.support.arguments import HMMWarning

GOLDEN_RATIO = (1 + 5**0.5) / 2


@dataclass(frozen=True)
class Statistics:
    track: Track
    table: Table | None
    from_p_values: bool = False


def scores_from_p_values(p: np.ndarray) -> np.ndarray:
    """Φ⁻¹(1 − p), finite at 0 and 1.

    Many p-values of exactly 1 would be a spike that the null cannot explain, and would be fitted as
    signal. They are spread evenly, in a scrambled order, over the top of the range.
    """
    p, ones, seen = p.copy(), np.flatnonzero(p == 1), int(np.count_nonzero(~np.isnan(p)))
    scrambled = np.argsort(np.argsort(np.arange(ones.size) * GOLDEN_RATIO % 1))
    p[ones] = 1 - (scrambled + 0.5) / max(ones.size, 1) * min(ones.size / max(seen, 1), 0.5)
    p[p == 0] = np.min(p[p > 0], initial=1e-16)
    if (p > 0.9).sum() > 0.1 * seen + 4 * np.sqrt(0.09 * seen):
        message = (
            "The p-values pile up near 1, so they are not uniform under the null, and the model may take the pile "
            "for signal. Estimate the null, or use the test statistics themselves."
        )
        warnings.warn(message, HMMWarning, stacklevel=2)
    return -special.ndtri(p)


def _statistic_column(table: Table, name: str | None, taken: Sequence[int | None]) -> int:
    if name is not None:
        return table.find(name)
    free = [k for k in range(len(table.names)) if k not in taken and table.names[k] != "row names"]
    numeric = free if len(free) == 1 else [k for k in free if table.is_numeric(k)]
    # R's write.csv and pandas put row numbers in an unnamed first column.
    if len(numeric) == 2 and table.names[numeric[0]] == "column 1" and table.names[numeric[1]] != "column 2":
        numeric = numeric[1:]
    if len(numeric) != 1:
        raise ValueError(f"{table.source}: name the column of statistics (--column). The columns are {table.listing()}")
    return numeric[0]


def _holds_p_values(table: Table, column: int, values: np.ndarray, options: AnalysisOptions) -> bool:
    outside = (values < 0) | (values > 1)
    if options.p_values and outside.any():
        row = int(outside.argmax())
        raise ValueError(f"{table.place(column, row)}: {values[row]:g} is not a p-value. They lie between 0 and 1")
    if options.p_values or options.f0 or outside.any() or np.unique(values[~np.isnan(values)]).size < 2:
        return options.p_values
    if re.fullmatch(r"p([ .-]?val(ue)?s?)?", fold(table.names[column])):
        return True
    raise ValueError(
        f"{table.source}: column {table.names[column]!r} lies between 0 and 1 throughout. "
        "If it holds p-values, say so (--p-values); otherwise name its null distribution (--null)"
    )


def _read(options: AnalysisOptions, public_files: Sequence[str]) -> Statistics:
    paths = [public.verified(path) for path in public_files] or [str(options.file), *filter(None, [options.samples])]
    if options.dataset == "influenza":
        return Statistics(read_influenza(paths[0]), None)
    dialect = Dialect(options.encoding, options.delimiter, options.decimal, options.sheet)
    named = [options.column, options.chromosome, options.position, *options.select_columns]
    wanted = [name for name in named if name and name.lower() != "none"]
    table = read_table(paths[0], dialect, wanted, header_required=len(paths) > 1)
    chromosome = order_column(table, options.chromosome, CHROMOSOME_NAMES)
    position = order_column(table, options.position, POSITION_NAMES)
    if len(paths) > 1:
        wanted = list(filter(None, [options.sample_column, options.group]))
        sheet = read_table(paths[1], Dialect(options.encoding), wanted, header_required=True)
        values, label = compare_groups(
            table, sheet, options.sample_column, options.group, options.groups, [chromosome, position]
        )
        return Statistics(ordered_track(table, values, label, chromosome, position), table)

    column = _statistic_column(table, options.column, [chromosome, position, *map(table.find, options.select_columns)])
    values, label = table.numbers(column), table.names[column]
    if np.isnan(values).all():
        raise ValueError(f"{table.source}: column {label!r} holds no number. Choose another (--column)")
    track = ordered_track(table, values, label, chromosome, position)
    if not _holds_p_values(table, column, values, options):
        return Statistics(track, table)
    track = replace(
        track, values=scores_from_p_values(track.values), value_label=f"normal score of the p-value {label}"
    )
    return Statistics(track, table, from_p_values=True)


def read_statistics(options: AnalysisOptions, public_files: Sequence[str] = ()) -> Statistics:
    statistics = _read(options, public_files)
    if options.region is None:
        return statistics
    return replace(statistics, track=statistics.track.restricted(parse_region(options.region)))
