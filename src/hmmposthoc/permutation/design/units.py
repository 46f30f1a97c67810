"""The independent units of a study: its samples, each subject's mean, or each subject's own difference."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hmmposthoc.kernels.ranking import ROUNDING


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
