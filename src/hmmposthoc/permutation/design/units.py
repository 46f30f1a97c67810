"""What a study compares, its independent units, and the strata within which they are permuted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hmmposthoc.kernels.ranking import ROUNDING
from hmmposthoc.permutation.design.covariates import indicators
from hmmposthoc.permutation.design.sheet import MAYBE_ABSENT, Sheet, level_of, refuse_odd_negatives, warn_left_out
from hmmposthoc.permutation.statistics.arrangements import Shuffles
from hmmposthoc.permutation.statistics.linear import residuals, span
from hmmposthoc.support.text import first_few

# ----------------------------------------------------------------------------------------------------------------------
# What a study compares: two groups, a continuous trait, or one sample with 0.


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


# ----------------------------------------------------------------------------------------------------------------------
# The independent units of a study: its samples, each subject's mean, or each subject's own difference.


@dataclass(frozen=True, eq=False)
class Units:
    """Samples that share their subject, stratum and outcome form a cell. A unit is a weighted sum of cell means."""

    order: np.ndarray  # the samples that take part, cell after cell
    cell_starts: np.ndarray
    unit_starts: np.ndarray  # among the cells
    weights: np.ndarray | None = None  # of the cells, if the units are differences

    @classmethod
    def of_samples(cls, count: int) -> "Units":
        return cls(np.arange(count), np.arange(count), np.arange(count))

    @classmethod
    def of_subjects(cls, subjects: np.ndarray, strata: np.ndarray, outcome: np.ndarray) -> "Units":
        """If the outcome varies within subjects, a unit is the slope on it, and subjects without one are left out."""
        samples = pd.DataFrame({"subject": subjects, "stratum": strata, "x": outcome})
        if is_paired := (samples.groupby("subject")["x"].nunique() > 1).any():
            samples = samples[samples.groupby(["subject", "stratum"])["x"].transform("nunique") > 1]
        samples = samples.sort_values(["subject", "stratum", "x"], kind="stable")
        opens = ~samples.duplicated().to_numpy()
        cells = samples[opens]
        units = cls(samples.index.to_numpy(), np.flatnonzero(opens), np.flatnonzero(~cells["subject"].duplicated()))
        if not is_paired:
            return units
        centred = cells["x"] - cells.groupby(["subject", "stratum"])["x"].transform("mean")
        weights = centred / (centred**2).groupby(cells["subject"]).transform("sum")
        return cls(units.order, units.cell_starts, units.unit_starts, weights.to_numpy())

    @property
    def count(self) -> int:
        return self.unit_starts.size

    @property
    def are_differences(self) -> bool:
        return self.weights is not None

    @property
    def cell_sizes(self) -> np.ndarray:
        return np.diff(self.cell_starts, append=self.order.size)

    @property
    def first_samples(self) -> np.ndarray:
        return self.order[self.cell_starts[self.unit_starts]]

    @property
    def are_symmetric(self) -> bool:
        """Whether swapping a subject's two sides only changes the sign of its difference."""
        sizes = self.cell_sizes
        return sizes.size == 2 * self.count and bool((sizes[::2] == sizes[1::2]).all())

    def vary_within_cells(self, columns: np.ndarray) -> bool:
        ordered = columns[self.order]
        return bool((ordered != np.repeat(ordered[self.cell_starts], self.cell_sizes, axis=0)).any())

    def combine(self, values: np.ndarray, skip_gaps: bool = True) -> np.ndarray:
        """From loci × samples to loci × units. Without `skip_gaps`, one missing sample makes its unit missing."""
        if self.count == values.shape[1] and (np.diff(self.order) == 1).all():
            return values
        values = values.take(self.order, axis=1)
        combined = self._cell_means(values, skip_gaps)
        sizes = self._cell_means(np.abs(values), skip_gaps)
        if self.weights is not None:
            combined = np.add.reduceat(combined * self.weights, self.unit_starts, axis=1)
            sizes = np.add.reduceat(sizes * np.abs(self.weights), self.unit_starts, axis=1)
        # The mean of three copies of 0.1 is not 0.1, and their difference would have the same sign in every subject.
        return np.where(np.abs(combined) <= ROUNDING * sizes, 0.0, combined)

    def _cell_means(self, values: np.ndarray, skip_gaps: bool) -> np.ndarray:
        if self.cell_starts.size == self.order.size:
            return values
        counts = np.add.reduceat(~np.isnan(values), self.cell_starts, axis=1, dtype=int)
        sums = np.add.reduceat(np.where(np.isnan(values), 0.0, values), self.cell_starts, axis=1)
        return np.where(counts >= (1 if skip_gaps else self.cell_sizes), sums / np.maximum(counts, 1), np.nan)


# ----------------------------------------------------------------------------------------------------------------------
# The cells within which units are permuted. Units that differ in a known way never trade places, if that can be.


# Cells must leave this many permutations, and this share of the outcome's own variation free to move.
FEWEST_PERMUTATIONS = 20
LEAST_FREE = 0.2


def _crossed(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.unique(np.column_stack([first, second]), axis=0, return_inverse=True)[1].ravel()


def _left_by(columns: np.ndarray, outcome: np.ndarray) -> float:
    return float((residuals(outcome[None], span(columns)[None]) ** 2).sum())


def finest_cells(
    strata: np.ndarray, factors: Mapping[str, np.ndarray], outcome: np.ndarray, nuisance: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """The strata crossed with each factor that leaves enough to permute, and the names of those factors.

    The choice reads the sheet alone, never the data.
    """
    cells = strata
    used = list[str]()
    kinds = np.unique(outcome, return_inverse=True)[1]
    whole = _left_by(nuisance, outcome)
    for name, codes in sorted(factors.items(), key=lambda factor: np.unique(factor[1]).size):
        finer = _crossed(cells, codes)
        is_free = _left_by(np.column_stack([indicators(finer), nuisance]), outcome) >= LEAST_FREE * whole
        if is_free and Shuffles(kinds, finer).count >= min(FEWEST_PERMUTATIONS, Shuffles(kinds, cells).count):
            cells = finer
            used = [*used, name]
    return cells, used
