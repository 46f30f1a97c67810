"""Two groups of samples: from a loci × samples matrix and a sample sheet to one matrix for each."""

import re
import warnings
from collections.abc import Sequence

import numpy as np

from hmmposthoc.readers.numbers import is_missing
from hmmposthoc.readers.table import Table, fold
from hmmposthoc.support.arguments import HMMWarning


def _as_r_names_it(name: str) -> str:
    """R's read.table turns 6 into X6, and a-1 into a.1."""
    return re.sub(r"^x(?=\d)", "", re.sub(r"\W", ".", fold(name)))


def _match_samples(samples: list[str], matrix: Table) -> list[list[int]]:
    """For each sample, the columns that bear its name under the strictest spelling that finds any."""
    found: list[list[int]] = [[] for _ in samples]
    for spell in (str, fold, _as_r_names_it):
        columns: dict[str, list[int]] = {}
        for index, name in enumerate(matrix.names):
            columns.setdefault(spell(name), []).append(index)
        found = [known or columns.get(spell(sample), []) for sample, known in zip(samples, found, strict=True)]
    return found


def _level(cell: str) -> str:
    return re.sub(r"^(\d+)[.,]0+$", r"\1", fold(cell))


def _warn(items: list[str], problem: str) -> None:
    if items:
        shown = ", ".join(items[:8]) + (", …" if len(items) > 8 else "")
        warnings.warn(f"Left out {len(items)} {problem}: {shown}.", HMMWarning, stacklevel=3)


def _sheet_columns(matrix: Table, sheet: Table, sample_column: str | None, group: str | None) -> tuple[int, int]:
    def matched(column: int) -> int:
        return len({found[0] for found in _match_samples(sheet.columns[column].to_pylist(), matrix) if found})

    ids = max(range(len(sheet.names)), key=matched) if sample_column is None else sheet.find(sample_column)
    if not matched(ids):
        raise ValueError(f"no sample of {sheet.source} is a column of {matrix.source}, which has {matrix.listing()}")
    if group is not None:
        return ids, sheet.find(group)
    others = sheet.candidates("group") or [column for column in range(len(sheet.names)) if column != ids]
    if len(others) != 1:
        raise ValueError(f"name the column of {sheet.source} that holds the groups (--group): {sheet.listing()}")
    return ids, others[0]


def read_groups(
    matrix: Table,
    sheet: Table,
    sample_column: str | None,
    group: str | None,
    groups: Sequence[str] | None,
    order_columns: Sequence[int | None],
) -> tuple[np.ndarray, np.ndarray, str]:
    """The two groups as loci × samples matrices, and the label of the statistic that compares them."""
    ids, labels = _sheet_columns(matrix, sheet, sample_column, group)
    samples, cells = sheet.columns[ids].to_pylist(), sheet.columns[labels].to_pylist()
    spelling = {_level(cell): cell for cell in reversed(cells) if not is_missing(cell)}
    levels = sorted(spelling) if groups is None else [_level(name) for name in groups]
    if len(set(levels)) != 2 or not set(levels) <= set(spelling):
        values = ", ".join(map(repr, sorted(spelling.values())[:12])) or "no value"
        raise ValueError(
            f"{sheet.source}, column {sheet.names[labels]!r}, holds {values}. "
            "Name two of its values as the groups (--groups)"
        )
    matches = _match_samples(samples, matrix)
    members: dict[str, list[int]] = {level: [] for level in levels}
    listed: set[int] = set()
    for row, (found, cell) in enumerate(zip(matches, cells, strict=True)):
        if len(found) > 1 or listed & set(found):
            where = f"in {matrix.source}" if len(found) > 1 else "in this sheet"
            raise ValueError(f"{sheet.place(ids, row)}: sample {samples[row]!r} occurs twice {where}. Keep one")
        listed.update(found)
        members.get(_level(cell), []).extend(found)
    _warn([s for s, found in zip(samples, matches, strict=True) if not found], "samples that the matrix lacks")
    _warn([s for s, cell in zip(samples, cells, strict=True) if _level(cell) not in levels], "samples in neither group")
    unlisted = sorted(set(range(len(matrix.names))) - listed - set(order_columns))
    _warn([matrix.names[k] for k in unlisted if matrix.is_numeric(k)], "numeric columns that the sample sheet lacks")
    for level, columns in members.items():
        if len(columns) < 2:
            raise ValueError(
                f"group {spelling[level]!r} has {len(columns)} samples in {matrix.source}; it needs two or more"
            )
    first, second = (matrix.matrix(members[level]) for level in levels)
    if gaps := int(np.isnan(first).sum() + np.isnan(second).sum()):
        message = f"{gaps:,} values of {matrix.source} are missing. Each locus is tested on the samples that it has."
        warnings.warn(message, HMMWarning, stacklevel=2)
    sides = " against ".join(f"{spelling[level]} (n = {len(members[level])})" for level in levels)
    return first, second, f"Wilcoxon statistic, {sheet.names[labels]} {sides}"
