"""Which columns of a table of statistics to read, and as what."""

import re
from typing import NamedTuple

import numpy as np

from hmmposthoc.analysis.options import AnalysisOptions
from hmmposthoc.analysis.read.refusals import refuse_counts
from hmmposthoc.laws.normal_scores import finite_statistics, scores_from_log_p
from hmmposthoc.readers import tools
from hmmposthoc.readers.table import Table, fold
from hmmposthoc.readers.tools import LOG10_P, MINUS_LOG10_P, P_VALUE, STATISTIC, Tool
from hmmposthoc.readers.track import Order, find_order, first_of

EFFECT = "effect"
TEST_COLUMN, USUAL_TEST = "TEST", "ADD"


SIGNED_STATISTICS = ("stat", "zscore", "t")


class Layout(NamedTuple):
    tool: Tool
    order: Order
    column: int
    kind: str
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


def filters_of(table: Table, options: AnalysisOptions) -> list[tuple[int, str]]:
    return [(table.find(name.strip()), value) for name, _, value in (text.partition("=") for text in options.where)]


def _statistic_column(table: Table, tool: Tool, options: AnalysisOptions, taken: list[int]) -> int:
    free = [k for k in range(len(table.names)) if k not in taken and table.names[k] != "row names"]
    if not (tool.name or options.f0 or options.estimate_null or options.permuted):
        refuse_counts(table, [k for k in free if table.is_numeric(k)])
    if name := options.column or (options.standard_error and options.effect):
        return table.find(name)
    asked = P_VALUE if options.p_values else MINUS_LOG10_P if options.neg_log10_p else None
    names = [name for name, kind in tool.statistics.items() if asked in (None, kind) or kind == STATISTIC]
    found = (column for name in names for column in table.candidates(name) if table.is_numeric(column))
    if (column := next(found, None)) is not None:
        return column
    if options.effect and not asked:
        free = [k for k in free if tools.kind_by_name(table.names[k]) != STATISTIC]
        if not free:
            raise ValueError(
                f"{table.source}: an effect needs its standard error (--standard-error), or a column of p-values "
                f"(--column). The columns are {table.listing()}"
            )
    numeric = free if len(free) == 1 else [k for k in free if table.is_numeric(k)]
    # R's write.csv and pandas put row numbers in an unnamed first column.
    if len(numeric) == 2 and table.names[numeric[0]] == "column 1" and table.names[numeric[1]] != "column 2":
        numeric = numeric[1:]
    if len(numeric) > 1 and (tool.name or asked):
        numeric = [k for k in numeric if tools.kind_by_name(table.names[k]) == (asked or P_VALUE)]
    if len(numeric) != 1:
        raise ValueError(f"{table.source}: name the column of statistics (--column). The columns are {table.listing()}")
    return numeric[0]


def _kind(table: Table, tool: Tool, column: int, options: AnalysisOptions) -> str:
    name = table.names[column]
    if options.standard_error or options.p_values or options.neg_log10_p:
        return EFFECT if options.standard_error else P_VALUE if options.p_values else MINUS_LOG10_P
    if options.f0:
        return STATISTIC
    is_effect = fold(name) in map(fold, tool.effect) and fold(name) not in SIGNED_STATISTICS
    if is_effect and first_of(table, tool.standard_error) is not None and not options.estimate_null:
        return EFFECT
    return next((kind for key, kind in tool.statistics.items() if fold(key) == fold(name)), tools.kind_by_name(name))


def find_layout(table: Table, options: AnalysisOptions) -> Layout:
    tool = tools.recognise(table)
    order = find_order(table, tool, options.chromosome, options.position, options.genes)
    selecting = list(map(table.find, options.select_columns))
    filters = filters_of(table, options)
    effect = table.find(options.effect) if options.effect else first_of(table, tool.effect)
    taken = [*order.columns, *order.labels, *selecting, *(k for k, _ in filters)]
    if options.effect and effect is not None:
        taken.append(effect)
    column = _statistic_column(table, tool, options, taken)
    kind, error, direction = _kind(table, tool, column, options), None, None
    if kind == EFFECT:
        error = table.find(options.standard_error) if options.standard_error else first_of(table, tool.standard_error)
    elif effect is not None and effect != column and (options.needs_effects or table.is_numeric(effect)):
        direction = effect
    test = first_of(table, [TEST_COLUMN]) if tool.name else None
    return Layout(
        tool, order, column, kind, error, direction, filters, None if test in dict(filters) else test, selecting
    )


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
    if layout.test is None or len(levels := table.levels(layout.test)[0]) == 1:
        return layout
    if USUAL_TEST not in levels:
        example = f"{TEST_COLUMN}={'TREND' if 'TREND' in levels else levels[0]}"
        raise ValueError(f"{table.source} mixes the tests {', '.join(levels[:8])}. Choose one: --where {example}")
    return layout._replace(filters=[*layout.filters, (layout.test, USUAL_TEST)])


def effects(table: Table, column: int) -> np.ndarray:
    """On a scale where 0 is no effect. A column called Effect holds odds ratios if it is positive and centred on 1."""
    values, name = table.extremes(column)[0], table.names[column]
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


def _settled_kind(table: Table, layout: Layout, values: np.ndarray, options: AnalysisOptions) -> str:
    """A name is only a hint: the values have the last word, unless the user has."""
    name, seen = table.names[layout.column], values[~np.isnan(values)]
    if not seen.size:
        raise ValueError(f"{table.source}: column {name!r} holds no number. Choose another (--column)")
    within = bool(seen.min() >= 0 and seen.max() <= 1)
    # p-values adjusted for a covariate are still uniform.
    if tools.is_adjusted(name) and (
        (within and not _looks_uniform(seen)) or layout.kind == MINUS_LOG10_P or "log" in fold(name)
    ):
        raw = [
            other for other in table.names if tools.kind_by_name(other) != STATISTIC and not tools.is_adjusted(other)
        ]
        fix = f"Use the raw ones: --column {raw[0]}" if raw else "Give the raw p-values, of every test"
        raise ValueError(
            f"{table.source}: column {name!r} holds adjusted p-values, which are not uniform under the null. {fix}"
        )
    if options.p_values or options.neg_log10_p or options.f0:
        return layout.kind
    if layout.kind == MINUS_LOG10_P and seen.max() <= 0:
        return LOG10_P
    if layout.kind != STATISTIC or not within or seen.min() == seen.max():
        return layout.kind
    if layout.tool.name.startswith("BED") and _looks_uniform(seen):
        return P_VALUE
    raise ValueError(
        f"{table.source}: column {name!r} lies between 0 and 1 throughout. "
        "If it holds p-values, say so (--p-values); otherwise name its null distribution (--null)"
    )


def as_log_p(values: np.ndarray, kind: str) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.log(values) if kind == P_VALUE else values * (np.log(10) if kind == LOG10_P else -np.log(10))


def _log_p(table: Table, column: int, kind: str, values: np.ndarray, relation: np.ndarray) -> np.ndarray:
    if kind == P_VALUE:
        _refuse(table, column, (values < 0) | (values > 1), "is not a p-value. They lie between 0 and 1")
    else:
        _refuse(table, column, values > 0 if kind == LOG10_P else values < 0, f"is not {kind}: it has the wrong sign")
    log_p = as_log_p(values, kind)
    # "Larger than 0.05" may be as large as 1.
    log_p[relation == (-1 if kind == MINUS_LOG10_P else 1)] = 0.0
    for row in np.flatnonzero(values < 1e-300).tolist() if kind == P_VALUE else ():
        written = re.fullmatch(r"<?\s*([1-9][\d.,]*)[eE](-\d+)", table.columns[column][row].as_py())
        if written:
            log_p[row] = np.log(float(written[1].replace(",", "."))) + int(written[2]) * np.log(10)
    return log_p


def read_values(table: Table, layout: Layout, options: AnalysisOptions) -> tuple[np.ndarray, str, str]:
    """The statistics or the log p-values, what the column turned out to hold, and the label of the result."""
    column, name = layout.column, table.names[layout.column]
    if layout.standard_error is not None:
        errors = table.extremes(layout.standard_error)[0]
        _refuse(table, layout.standard_error, errors < 0, "is not a standard error: it is negative")
        with np.errstate(all="ignore"):
            z = np.where(errors > 0, effects(table, column) / errors, np.nan)
        shown = f"log {name}" if tools.is_ratio(name) else name
        return finite_statistics(z), STATISTIC, f"{shown} / {table.names[layout.standard_error]}"
    values, relation = table.extremes(column)
    kind = _settled_kind(table, layout, values, options)
    if kind != STATISTIC:
        return _log_p(table, column, kind, values, relation), kind, f"normal score of {name}"
    _refuse(table, column, relation * np.sign(values) < 0, "gives no statistic. Write its value, or NA")
    if name in layout.tool.statistics:
        values[values < layout.tool.gap_under] = np.nan
    return finite_statistics(values), kind, name


def as_scores(values: np.ndarray, kind: str) -> np.ndarray:
    """From what `read_values` gives, in the order of the track."""
    return values if kind == STATISTIC else scores_from_log_p(values)
