"""Which columns of a table of statistics to read and as what, and the tables from which no bound would be right."""

import re
from typing import NamedTuple

import numpy as np

from hmmposthoc.analysis.options import Reading
from hmmposthoc.laws.p_values import finite_statistics, scores_from_log_p
from hmmposthoc.permutation.design.sheet import INSTEAD_OF_COUNTS, looks_like_counts
from hmmposthoc.readers import tools
from hmmposthoc.readers.table import Table, fold
from hmmposthoc.readers.tools import ColumnKind, Tool
from hmmposthoc.readers.track import Order, Track, find_order, first_of

# ----------------------------------------------------------------------------------------------------------------------
# Files from which no bound would be right. Each error names the cause and the fix.


FEWEST_TO_JUDGE = 20
REPEATED_SHARE = 0.3
FEWEST_SAMPLES = 4


def _is_monotone(values: np.ndarray) -> bool:
    """In most steps, or over the whole series, as when the sort was by a related column."""
    for lag, share in ((1, 0.9), (max(values.size // 50, 1), 0.98)):
        steps = np.sign(values[lag:] - values[:-lag])
        if np.count_nonzero(steps) >= FEWEST_TO_JUDGE - 1 and abs(steps.sum()) > share * np.count_nonzero(steps):
            return True
    return False


def is_sorted(values: np.ndarray) -> bool:
    """By value, or by size."""
    seen = values[~np.isnan(values)]
    return _is_monotone(seen) or _is_monotone(np.abs(seen))


def refuse_sorted(track: Track, source: str) -> None:
    if track.is_ordered and not track.has_positions and is_sorted(track.values):
        raise ValueError(
            f"{source}: the rows are sorted by their p-value or statistic, and no position restores their order. "
            "Give the rows in their natural order, or with their places (--position or --manifest)"
        )


def refuse_filtered(p_values: np.ndarray, source: str) -> None:
    seen = p_values[~np.isnan(p_values)]
    if seen.size >= FEWEST_TO_JUDGE and seen.max() <= 0.5:
        raise ValueError(
            f"{source}: no p-value is above {seen.max():.2g}, so the file looks filtered to its hits, or the null is "
            "wrong (--null). Every test is needed, the unremarkable ones too"
        )


def _telling_column(table: Table, keys: list[int]) -> str | None:
    """A column of few values that tells apart the rows of each locus."""
    head = table.opening
    places = list(zip(*(head.columns[k][:5000].to_pylist() for k in keys), strict=True))
    for column, name in enumerate(head.names):
        cells = head.columns[column][:5000].to_pylist()
        few = 1 < len(set(cells)) <= min(50, len(cells) // 4)
        if few and len(set(places)) < 0.9 * len(cells) < len(set(zip(places, cells, strict=True))):
            return f"{name}={cells[0]}"
    return None


def refuse_repeats(track: Track, table: Table, order: Order) -> None:
    """A locus is told by its place, or else by its name."""
    if track.has_positions:
        opens = np.append(True, (np.diff(track.position) != 0) | (np.diff(track.chain) != 0))
    elif order.name is not None:
        opens = np.append(True, np.diff(np.sort(table.levels(order.name)[1])) != 0)
    else:
        return
    if track.values.size < FEWEST_TO_JUDGE or opens.mean() > 1 - REPEATED_SHARE:
        return
    sizes = np.diff(np.append(np.flatnonzero(opens), opens.size))
    rows_by_size = np.bincount(sizes, sizes)
    keys = order.columns if order.position is not None else [*order.columns, *order.labels[:1]]
    example = _telling_column(table, keys)
    # Positions that are merely rounded repeat unevenly, and no column explains them.
    if example or (track.has_positions and rows_by_size[2:].max() > 0.6 * opens.size):
        raise ValueError(
            f"{table.source} has several rows for each locus, as from different tests or traits. Keep one kind: "
            f"--where {example or 'COLUMN=VALUE'}. If each row is its own hypothesis, use --position none"
        )


def refuse_counts(table: Table, columns: list[int]) -> None:
    """`columns` are those that hold numbers, and no places."""
    try:
        are_counts = all(looks_like_counts(table.opening.numbers(column)) for column in columns)
    except ValueError:
        return
    if are_counts and len(columns) >= FEWEST_SAMPLES:
        raise ValueError(
            f"{table.source} looks like a matrix of raw read counts, which are no test statistics. "
            f"Bring {INSTEAD_OF_COUNTS}"
        )


# ----------------------------------------------------------------------------------------------------------------------
# Which columns of a table of statistics to read, and as what.


TEST_COLUMN = "TEST"
USUAL_TEST = "ADD"
SIGNED_STATISTICS = ("stat", "zscore", "t")


class Layout(NamedTuple):
    tool: Tool
    order: Order
    column: int
    kind: ColumnKind
    standard_error: int | None
    direction: int | None  # the effects, unless they are the column itself
    filters: list[tuple[int, str]]
    test: int | None  # tells a variant's row from its covariates'
    selecting: list[int]

    @property
    def needed(self) -> list[int]:
        more = (self.column, self.standard_error, self.direction, self.test, *(column for column, _ in self.filters))
        return [
            *self.order.columns,
            *self.order.labels,
            *self.selecting,
            *(column for column in more if column is not None),
        ]


def filters_of(table: Table, options: Reading) -> list[tuple[int, str]]:
    filters = []
    for text in options.where:
        name, _, value = text.partition("=")
        filters.append((table.find(name.strip()), value))
    return filters


def _declared_kind(options: Reading) -> ColumnKind | None:
    if options.standard_error:
        return ColumnKind.EFFECT
    if options.p_values:
        return ColumnKind.P_VALUE
    return ColumnKind.MINUS_LOG10_P if options.neg_log10_p else None


def _column_of_the_tool(table: Table, tool: Tool, declared: ColumnKind | None) -> int | None:
    for name, kind in tool.statistics.items():
        if declared in (None, kind) or kind == ColumnKind.STATISTIC:
            for column in table.candidates(name):
                if table.is_numeric(column):
                    return column
    return None


def _only_column_of_numbers(table: Table, free: list[int], telling_kind: ColumnKind | None) -> int:
    """Among several, one that is named like the `telling_kind` will do."""
    numeric = free if len(free) == 1 else [k for k in free if table.is_numeric(k)]
    names = [table.names[k] for k in numeric]
    # R's write.csv and pandas put row numbers in an unnamed first column.
    if len(names) == 2 and names[0] == "column 1" and names[1] != "column 2":
        numeric = numeric[1:]
    if len(numeric) > 1 and telling_kind:
        numeric = [k for k in numeric if tools.kind_by_name(table.names[k]) == telling_kind]
    if len(numeric) != 1:
        raise ValueError(f"{table.source}: name the column of statistics (--column). The columns are {table.listing()}")
    return numeric[0]


def _p_value_columns(table: Table, free: list[int]) -> list[int]:
    """What an effect without a standard error needs."""
    columns = [k for k in free if tools.kind_by_name(table.names[k]) != ColumnKind.STATISTIC]
    if not columns:
        raise ValueError(
            f"{table.source}: an effect needs its standard error (--standard-error), or a column of p-values "
            f"(--column). The columns are {table.listing()}"
        )
    return columns


def _statistic_column(table: Table, tool: Tool, options: Reading, taken: list[int]) -> int:
    free = [k for k, name in enumerate(table.names) if k not in taken and name != "row names"]
    if not (tool.name or options.f0 or options.estimate_null or options.permuted):
        refuse_counts(table, [k for k in free if table.is_numeric(k)])
    if options.column:
        return table.find(options.column)
    if options.standard_error and options.effect:
        return table.find(options.effect)
    declared = _declared_kind(options)
    column = _column_of_the_tool(table, tool, declared)
    if column is not None:
        return column
    if options.effect and not declared:
        free = _p_value_columns(table, free)
    usual_kind = ColumnKind.P_VALUE if tool.name else None
    return _only_column_of_numbers(table, free, declared or usual_kind)


def _kind(table: Table, tool: Tool, column: int, options: Reading) -> ColumnKind:
    name = table.names[column]
    if declared := _declared_kind(options):
        return declared
    if options.f0:
        return ColumnKind.STATISTIC
    is_effect = fold(name) in map(fold, tool.effect) and fold(name) not in SIGNED_STATISTICS
    if is_effect and first_of(table, tool.standard_error) is not None and not options.estimate_null:
        return ColumnKind.EFFECT
    return next((kind for key, kind in tool.statistics.items() if fold(key) == fold(name)), tools.kind_by_name(name))


def find_layout(table: Table, options: Reading) -> Layout:
    tool = tools.recognise(table)
    order = find_order(table, tool, options.chromosome, options.position, options.genes)
    selecting = list(map(table.find, options.select_columns))
    filters = filters_of(table, options)
    effect = table.find(options.effect) if options.effect else first_of(table, tool.effect)
    taken = [*order.columns, *order.labels, *selecting, *dict(filters)]
    if options.effect and effect is not None:
        taken.append(effect)
    column = _statistic_column(table, tool, options, taken)
    kind = _kind(table, tool, column, options)
    error = None
    direction = None
    if kind == ColumnKind.EFFECT:
        error = table.find(options.standard_error) if options.standard_error else first_of(table, tool.standard_error)
    elif effect is not None and effect != column and (options.needs_effects or table.is_numeric(effect)):
        direction = effect
    test = first_of(table, [TEST_COLUMN]) if tool.name else None
    if test in dict(filters):
        test = None
    return Layout(tool, order, column, kind, error, direction, filters, test, selecting)


def _same(cell: str, value: str) -> bool:
    return re.sub(r"(?<=\d)\.0+$", "", fold(cell)) == re.sub(r"(?<=\d)\.0+$", "", fold(value))


def rows_where(table: Table, filters: list[tuple[int, str]]) -> np.ndarray:
    keep = np.ones(table.lines.size, dtype=bool)
    for column, value in filters:
        levels, codes = table.levels(column)
        keep &= np.array([level == value if value in levels else _same(level, value) for level in levels])[codes]
        if not keep.any():
            known = ", ".join(map(repr, levels[:12]))
            raise ValueError(f"{table.source}: no row is left with {table.names[column]} = {value!r}. It holds {known}")
    return keep


def with_usual_test(table: Table, layout: Layout) -> Layout:
    """PLINK writes a row for each covariate too."""
    if layout.test is None:
        return layout
    levels = table.levels(layout.test)[0]
    if len(levels) == 1:
        return layout
    if USUAL_TEST not in levels:
        example = f"{TEST_COLUMN}={'TREND' if 'TREND' in levels else levels[0]}"
        raise ValueError(f"{table.source} mixes the tests {', '.join(levels[:8])}. Choose one: --where {example}")
    return layout._replace(filters=[*layout.filters, (layout.test, USUAL_TEST)])


def effects(table: Table, column: int) -> np.ndarray:
    """On a scale where 0 is no effect. A column called Effect holds odds ratios if it is positive and centred on 1."""
    values = table.extremes(column)[0]
    name = table.names[column]
    seen = values[~np.isnan(values)]
    is_ratio = fold(name) == "effect" and seen.size >= 20 and seen.min() >= 0 and 0.8 < np.median(seen) < 1.25
    if not (is_ratio or tools.is_ratio(name)):
        return values
    _refuse(table, column, values < 0, "is not a ratio: it is negative")
    with np.errstate(divide="ignore"):
        return np.log(values)


def signs_of(table: Table, column: int) -> np.ndarray | None:
    """None for a statistic without a sign, such as an F."""
    signs = np.sign(np.nan_to_num(effects(table, column))).astype(np.int8)
    return signs if signs.size < 20 or signs.min() < 0 else None


def _refuse(table: Table, column: int, bad: np.ndarray, problem: str) -> None:
    if bad.any():
        row = int(bad.argmax())
        raise ValueError(f"{table.place(column, row)}: {table.columns[column][row].as_py()} {problem}")


def _looks_uniform(p: np.ndarray) -> bool:
    """Whether the upper half is as flat as that of p-values, and not that of fractions."""
    counts = np.histogram(p[p >= 0.4], 3, (0.4, 1))[0]
    return bool(
        counts.sum() > max(0.2 * p.size, 20)
        and np.abs(counts - counts.mean()).max() < 4 * np.sqrt(counts.mean()) + 0.05 * counts.mean()
    )


def _refuse_adjusted(table: Table, layout: Layout, seen: np.ndarray, are_shares: bool) -> None:
    name = table.names[layout.column]
    if not tools.is_adjusted(name):
        return
    is_logarithm = layout.kind == ColumnKind.MINUS_LOG10_P or "log" in fold(name)
    # p-values adjusted for a covariate are still uniform.
    if not is_logarithm and (not are_shares or _looks_uniform(seen)):
        return
    named_like_p = (other for other in table.names if tools.kind_by_name(other) != ColumnKind.STATISTIC)
    raw = next((other for other in named_like_p if not tools.is_adjusted(other)), None)
    fix = f"Use the raw ones: --column {raw}" if raw else "Give the raw p-values, of every test"
    raise ValueError(
        f"{table.source}: column {name!r} holds adjusted p-values, which are not uniform under the null. {fix}"
    )


def _settled_kind(table: Table, layout: Layout, values: np.ndarray, options: Reading) -> ColumnKind:
    """A name is only a hint: the values have the last word, unless the user has."""
    name = table.names[layout.column]
    seen = values[~np.isnan(values)]
    if not seen.size:
        raise ValueError(f"{table.source}: column {name!r} holds no number. Choose another (--column)")
    are_shares = bool(seen.min() >= 0 and seen.max() <= 1)
    _refuse_adjusted(table, layout, seen, are_shares)
    if options.p_values or options.neg_log10_p or options.f0:
        return layout.kind
    if layout.kind == ColumnKind.MINUS_LOG10_P and seen.max() <= 0:
        return ColumnKind.LOG10_P
    if layout.kind != ColumnKind.STATISTIC or not are_shares or seen.min() == seen.max():
        return layout.kind
    if layout.tool.name.startswith("BED") and _looks_uniform(seen):
        return ColumnKind.P_VALUE
    raise ValueError(
        f"{table.source}: column {name!r} lies between 0 and 1 throughout. "
        "If it holds p-values, say so (--p-values); otherwise name its null distribution (--null)"
    )


def as_log_p(values: np.ndarray, kind: ColumnKind) -> np.ndarray:
    if kind == ColumnKind.LOG10_P:
        return values * np.log(10)
    if kind == ColumnKind.MINUS_LOG10_P:
        return values * -np.log(10)
    with np.errstate(divide="ignore"):
        return np.log(values)


def _log_p(table: Table, column: int, kind: ColumnKind, values: np.ndarray, relation: np.ndarray) -> np.ndarray:
    if kind == ColumnKind.P_VALUE:
        _refuse(table, column, (values < 0) | (values > 1), "is not a p-value. They lie between 0 and 1")
    else:
        _refuse(
            table,
            column,
            values > 0 if kind == ColumnKind.LOG10_P else values < 0,
            f"is not {kind}: it has the wrong sign",
        )
    log_p = as_log_p(values, kind)
    # "Larger than 0.05" may be as large as 1.
    log_p[relation == (-1 if kind == ColumnKind.MINUS_LOG10_P else 1)] = 0.0
    if kind != ColumnKind.P_VALUE:
        return log_p
    # A p-value that is too small for a float still has its logarithm, in the text.
    for row in np.flatnonzero(values < 1e-300).tolist():
        written = re.fullmatch(r"<?\s*([1-9][\d.,]*)[eE](-\d+)", table.columns[column][row].as_py())
        if written:
            log_p[row] = np.log(float(written[1].replace(",", "."))) + int(written[2]) * np.log(10)
    return log_p


def read_values(table: Table, layout: Layout, options: Reading) -> tuple[np.ndarray, ColumnKind, str]:
    """The statistics or the log p-values, what the column turned out to hold, and the label of the result."""
    column = layout.column
    name = table.names[layout.column]
    if layout.standard_error is not None:
        errors = table.extremes(layout.standard_error)[0]
        _refuse(table, layout.standard_error, errors < 0, "is not a standard error: it is negative")
        with np.errstate(all="ignore"):
            z = np.where(errors > 0, effects(table, column) / errors, np.nan)
        shown = f"log {name}" if tools.is_ratio(name) else name
        return finite_statistics(z), ColumnKind.STATISTIC, f"{shown} / {table.names[layout.standard_error]}"
    values, relation = table.extremes(column)
    kind = _settled_kind(table, layout, values, options)
    if kind != ColumnKind.STATISTIC:
        return _log_p(table, column, kind, values, relation), kind, f"normal score of {name}"
    _refuse(table, column, relation * np.sign(values) < 0, "gives no statistic. Write its value, or NA")
    if name in layout.tool.statistics:
        values[values < layout.tool.gap_under] = np.nan
    return finite_statistics(values), kind, name


def as_scores(values: np.ndarray, kind: ColumnKind) -> np.ndarray:
    """From what `read_values` gives, in the order of the track."""
    return values if kind == ColumnKind.STATISTIC else scores_from_log_p(values)
