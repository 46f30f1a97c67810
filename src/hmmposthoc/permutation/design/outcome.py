"""What a study compares: two groups, a continuous trait, or one sample with 0."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hmmposthoc.permutation.design.odd_numbers import refuse_odd_negatives
from hmmposthoc.permutation.design.sheet import MAYBE_ABSENT, Sheet, level_of, warn_left_out
from hmmposthoc.support.text import first_few

# Readers think of these as the baseline, and expect a direction to be told of the other group.
BASELINES = ("0", "no", "false", "control", "ctrl", "normal", "healthy", "-", "none", "null", "wt", "negative")


class Outcome(NamedTuple):
    column: str
    samples: np.ndarray  # the sheet's rows that take part, the first group first
    values: np.ndarray  # for those: 1 and 0, or the trait
    groups: tuple[str, ...]  # empty for a trait, and for one sample

    @property
    def is_one_sample(self) -> bool:
        return not self.column

    @property
    def directions(self) -> dict[str, str]:
        """What a positive and a negative statistic mean."""
        if self.is_one_sample:
            return {"up": "above 0", "down": "below 0"}
        if not self.groups:
            return {"up": f"rises with {self.column}", "down": f"falls with {self.column}"}
        named = int(level_of(self.groups[0]) in BASELINES)
        words = ("lower", "higher") if named else ("higher", "lower")
        group = f"where {self.column} is {self.groups[named]}"
        return {"up": f"{words[0]} {group}", "down": f"{words[1]} {group}"}


def _not_two_groups(sheet: Sheet, column: str, values: list[str], groups: int) -> ValueError:
    held = first_few(map(repr, values), 12) or "no value"
    message = f"{sheet.source}, column {column!r}, holds {held}. Name two of its values as the groups (--groups)"
    if column in sheet.numbers and len(values) > 2:
        message += ", or take it as a quantity (--trait)"
    elif groups > 2:
        message += (
            ". Three or more groups cannot be tested at once: compare them in pairs, and divide --beta by the "
            "number of pairs"
        )
    return ValueError(message)


def two_groups(sheet: Sheet, column: str, groups: Sequence[Any] | None) -> Outcome:
    cells = sheet.cells[column].tolist()
    spelling = {level_of(cell): cell for cell in reversed(cells) if cell}
    levels = sorted(spelling) if groups is None else [level_of(str(name)) for name in groups]
    if groups is None and len(levels) > 2:
        levels = [level for level in levels if level not in MAYBE_ABSENT]
    if len(levels) != 2 or len(set(levels) & set(spelling)) != 2:
        raise _not_two_groups(sheet, column, sorted(spelling.values()), len(levels))
    found = np.array([level_of(cell) for cell in cells])
    members = [np.flatnonzero(found == level) for level in levels]
    warn_left_out(sheet.samples[~np.isin(found, levels)], "samples in neither group")
    for level, rows in zip(levels, members, strict=True):
        if rows.size < 2:
            raise ValueError(f"group {spelling[level]!r} of {column!r} has {rows.size} samples; it needs two or more")
    values = np.repeat([1.0, 0.0], [rows.size for rows in members])
    return Outcome(column, np.concatenate(members), values, tuple(spelling[level] for level in levels))


def continuous_trait(sheet: Sheet, column: str) -> Outcome:
    if column not in sheet.numbers:
        refuse_odd_negatives(sheet, column)
        held = first_few(map(repr, dict.fromkeys(sheet.cells[column])))
        raise ValueError(
            f"{sheet.source}, column {column!r}, holds {held}, and a "
            "trait must be a number. Write NA where it is missing, or compare two of its values (--group)"
        )
    missing = sheet.is_missing(column)
    warn_left_out(sheet.samples[missing], f"samples without {column!r}")
    values = sheet.numbers[column][~missing]
    if np.unique(values).size < 2:
        raise ValueError(f"{sheet.source}, column {column!r}, is the same for every sample. Name another (--trait)")
    return Outcome(column, np.flatnonzero(~missing), values, ())


def against_zero(sheet: Sheet) -> Outcome:
    return Outcome("", np.arange(len(sheet)), np.ones(len(sheet)), ())
