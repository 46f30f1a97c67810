"""Statistics under permuted labels, read a block at a time: from an array, or computed from a cohort as needed."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from hmmposthoc.laws.distributions import Emission
from hmmposthoc.laws.normal import Normal
from hmmposthoc.laws.series import Series
from hmmposthoc.permutation import description
from hmmposthoc.permutation.arrangements import Flips, Shuffles
from hmmposthoc.permutation.design import Block, Design

CELLS_PER_BLOCK = 2_000_000
# The model of correlated noise reads the first rows again and again, so they are kept: this many, within a budget.
FEWEST_KEPT, MOST_KEPT, KEPT_CELLS = 200, 400, 90_000_000
# That model treats a locus as either there or missing, and was not measured where permutations disagree more on that.
MOST_UNDEFINED = 0.001
STANDARD = Emission(Normal(), "null")


@dataclass(frozen=True, eq=False, kw_only=True)
class Permutations(ABC):
    """An undefined statistic scores 0, in the data and in every permutation alike."""

    series: Series
    side: str
    null: Emission = STANDARD
    findings: dict[str, str] = field(default_factory=dict)  # doubts about the assumption, by their code
    threads: int = 1
    progress: bool | None = None

    @property
    @abstractmethod
    def n(self) -> int: ...

    @property
    @abstractmethod
    def rows(self) -> np.ndarray:
        """The whole array, one permutation a row."""

    @property
    @abstractmethod
    def tested(self) -> int:
        """How many loci can have a statistic, whatever the labels."""

    @property
    @abstractmethod
    def own_scores(self) -> np.ndarray: ...

    @property
    @abstractmethod
    def unmeasured(self) -> str | None:
        """Why the model of correlated noise is not offered, as a clause."""

    @property
    @abstractmethod
    def summary(self) -> dict[str, Any]:
        """The assumption in words, and what else a reader must know; fit for JSON."""

    @abstractmethod
    def blocks(self) -> Iterator[Block]:
        """Of normal scores, large where a one-sided test rejects, and NaN or 0 where undefined."""

    @abstractmethod
    def _kept_rows(self) -> np.ndarray: ...

    @property
    def is_exhaustive(self) -> bool:
        return False

    @property
    def kinds_of_rows(self) -> int:
        """Rows of different kinds take turns, and each kind must cover the data by itself."""
        return 1

    @property
    def smallest_risk(self) -> float:
        return 1 / (self.n // self.kinds_of_rows + 1)

    @property
    def kept(self) -> int:
        return min(self.n, MOST_KEPT, max(KEPT_CELLS // self.series.values.size, FEWEST_KEPT))

    def scores(self, values: np.ndarray) -> np.ndarray:
        """In single precision, so that statistics which differ by rounding alone are tied."""
        scores = self.null.normal_scores(values).astype(np.float32)
        scores[np.isnan(scores)] = 0.0
        return np.clip(-scores if self.side == "less" else scores, -1e6, 1e6, out=scores)

    def block(self, rows: slice, positions: slice = slice(None)) -> np.ndarray:
        """Scores of some of the `kept` rows, and 0 where the data have no statistic."""
        scores = self.scores(self._kept_rows()[rows, positions])
        scores[:, ~self.series.observed[positions]] = 0.0
        return scores

    def evidence(self, scores: np.ndarray) -> np.ndarray:
        """Larger for a smaller p-value."""
        return np.abs(scores) if self.side == "two-sided" else scores

    def cuts(self, p_values: Any) -> np.ndarray:
        """The evidence that has these p-values."""
        return -special.ndtri(np.asarray(p_values) / (2 if self.side == "two-sided" else 1))


@dataclass(frozen=True, eq=False, kw_only=True)
class Permuted(Permutations):
    """`array` is the caller's own, perhaps mapped from a file. It is never copied whole."""

    array: np.ndarray
    gaps: np.ndarray  # for each locus, the rows without a statistic
    muted: np.ndarray  # the loci whose own statistic is not used

    @property
    def n(self) -> int:
        return len(self.array)

    @property
    def rows(self) -> np.ndarray:
        return self.array

    @cached_property
    def tested(self) -> int:
        return int((self.series.observed | (self.gaps < self.n)).sum())

    @cached_property
    def own_scores(self) -> np.ndarray:
        return self.scores(np.where(self.muted, np.nan, self.series.values))

    @property
    def unmeasured(self) -> str | None:
        is_patchy = self.gaps[self.gaps < self.n].sum() > MOST_UNDEFINED * self.n * self.tested
        return "many statistics are missing in some permutations only" if is_patchy else None

    @property
    def summary(self) -> dict[str, Any]:
        return {"assumption": description.GIVEN_ASSUMPTION, "findings": self.findings}

    def blocks(self) -> Iterator[Block]:
        size = max(CELLS_PER_BLOCK // self.array.shape[1], 1)
        for start in range(0, self.n, size):
            yield slice(start, start + size), slice(None), self.scores(self.array[start : start + size])

    def _kept_rows(self) -> np.ndarray:
        return self.array[: self.kept]


@dataclass(frozen=True, eq=False, kw_only=True)
class CohortPermutations(Permutations):
    design: Design
    values: np.ndarray  # loci × samples, in the order of the series
    scheme: Shuffles | Flips
    arrangements: np.ndarray

    @property
    def n(self) -> int:
        return len(self.arrangements)

    def _gathered(self, arrangements: np.ndarray) -> np.ndarray:
        rows = np.empty((len(arrangements), len(self.values)), np.float32)
        for some, loci, scores in self.design.blocks_under(self.values, arrangements):
            rows[some, loci] = scores
        return rows

    @cached_property
    def rows(self) -> np.ndarray:
        return self._gathered(self.arrangements)

    @cached_property
    def _sample_counts(self) -> np.ndarray:
        """For each locus whose values vary, how many it has."""
        size, counts = max(CELLS_PER_BLOCK // self.design.width, 1), []
        for start in range(0, len(self.values), size):
            block = self.values[start : start + size, self.design.outcome.samples]
            counts.append((~np.isnan(block)).sum(axis=1)[np.fmax.reduce(block, 1) > np.fmin.reduce(block, 1)])
        return np.concatenate(counts)

    @property
    def tested(self) -> int:
        return self._sample_counts.size

    @cached_property
    def own_scores(self) -> np.ndarray:
        """Computed as the permutations are, so that no rounding favours the data."""
        return self.scores(self._gathered(self.scheme.identity)[0])

    @cached_property
    def unmeasured(self) -> str | None:
        if not self.design.is_plain:
            return "the sharper bound, correlated, is offered for two plain groups under Wilcoxon's test alone"
        # The chance that the smaller group falls wholly among a locus's gaps.
        n, smaller = self.design.units.count, min(np.bincount(self.design.unit_outcome.astype(int)))
        gaps = n - self._sample_counts[n - self._sample_counts >= smaller]
        chances = np.exp(special.betaln(n + 1 - smaller, smaller) - special.betaln(gaps + 1 - smaller, smaller))
        return (
            "the gaps are too many for a model of the noise" if chances.sum() > MOST_UNDEFINED * self.tested else None
        )

    @property
    def summary(self) -> dict[str, Any]:
        return description.summary_of(self.design) | {"exhaustive": self.is_exhaustive, "findings": self.findings}

    @property
    def is_exhaustive(self) -> bool:
        return self.n == self.scheme.count - 1

    @property
    def kinds_of_rows(self) -> int:
        return self.scheme.kinds_of_rows

    @property
    def smallest_risk(self) -> float:
        """A two-sided test cannot tell the data from their mirror image, where that is a permutation too."""
        design = self.design
        parts = (np.sort(design.unit_outcome[design.unit_strata == k]) for k in np.unique(design.unit_strata))
        is_balanced = not design.unit_covariates.size and all(np.ptp(part + part[::-1]) < 1e-12 for part in parts)
        has_mirror = self.side == "two-sided" and (isinstance(self.scheme, Flips) or is_balanced)
        return (1 + (has_mirror and self.is_exhaustive)) * super().smallest_risk

    def blocks(self) -> Iterator[Block]:
        for rows, loci, scores in self.design.blocks_under(self.values, self.arrangements):
            yield rows, loci, -scores if self.side == "less" else scores

    @cached_property
    def _kept(self) -> np.ndarray:
        return self._gathered(self.arrangements[: self.kept])

    def _kept_rows(self) -> np.ndarray:
        return self._kept
