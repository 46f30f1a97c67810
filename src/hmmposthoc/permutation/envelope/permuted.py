"""Statistics under permuted labels, read a block at a time: from an array, or computed from a cohort as needed."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from hmmposthoc.laws.distributions import Emission
from hmmposthoc.laws.normal import Normal
from hmmposthoc.laws.series import Series
from hmmposthoc.permutation.design import description
from hmmposthoc.permutation.design.checks import design_findings
from hmmposthoc.permutation.design.declaration import Block, Design, blocks_of
from hmmposthoc.permutation.statistics.arrangements import Flips, Shuffles, arrangements_of
from hmmposthoc.support.arguments import Seed
from hmmposthoc.support.threads import blas_threads

CELLS_PER_BLOCK = 2_000_000
# Up to this many values, their ranks are kept for the next pass.
MOST_KEPT_RANKS = 20_000_000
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
    def summary(self) -> dict[str, Any]:
        """The assumption in words, and what else a reader must know; fit for JSON."""

    @abstractmethod
    def blocks(self, rows: slice = slice(None)) -> Iterator[Block]:
        """Of these rows' normal scores, large where a one-sided test rejects, and NaN or 0 where undefined."""

    @abstractmethod
    def first_rows(self, count: int) -> np.ndarray: ...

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

    def scores(self, values: np.ndarray) -> np.ndarray:
        """In single precision, so that statistics which differ by rounding alone are tied."""
        scores = self.null.normal_scores(values).astype(np.float32)
        scores[np.isnan(scores)] = 0.0
        return np.clip(-scores if self.side == "less" else scores, -1e6, 1e6, out=scores)

    def evidence(self, scores: np.ndarray) -> np.ndarray:
        """Larger for a smaller p-value."""
        return np.abs(scores) if self.side == "two-sided" else scores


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
    def summary(self) -> dict[str, Any]:
        return {"assumption": description.GIVEN_ASSUMPTION, "findings": self.findings}

    def blocks(self, rows: slice = slice(None)) -> Iterator[Block]:
        size = max(CELLS_PER_BLOCK // self.array.shape[1], 1)
        array = self.array[rows]
        for start in range(0, len(array), size):
            yield slice(start, start + size), slice(None), self.scores(array[start : start + size])

    def first_rows(self, count: int) -> np.ndarray:
        return self.array[:count]


@dataclass(frozen=True, eq=False, kw_only=True)
class CohortPermutations(Permutations):
    design: Design
    values: np.ndarray  # loci × samples, in the order of the series
    scheme: Shuffles | Flips
    arrangements: np.ndarray

    @property
    def n(self) -> int:
        return len(self.arrangements)

    @cached_property
    def _scorers(self) -> list[tuple[slice, Any]]:
        keeps = self.design.test == "wilcoxon" and self.values.size <= MOST_KEPT_RANKS
        return list(self.design.scorers(self.values, np.float32)) if keeps else []

    def _blocks_under(self, arrangements: np.ndarray) -> Iterator[Block]:
        return blocks_of(self._scorers or self.design.scorers(self.values, np.float32), arrangements)

    def _gathered(self, arrangements: np.ndarray) -> np.ndarray:
        rows = np.empty((len(arrangements), len(self.values)), np.float32)
        for some, loci, scores in self._blocks_under(arrangements):
            rows[some, loci] = scores
        return rows

    @cached_property
    def rows(self) -> np.ndarray:
        return self._gathered(self.arrangements)

    @cached_property
    def sample_counts(self) -> np.ndarray:
        """For each locus whose values vary, how many it has. No rearrangement may change which loci those are."""
        size = max(CELLS_PER_BLOCK // self.design.width, 1)
        counts = []
        for start in range(0, len(self.values), size):
            block = self.values[start : start + size].take(self.design.outcome.samples, axis=1)
            highest = np.fmax.reduce(block, 1)
            lowest = np.fmin.reduce(block, 1)
            varies = highest > lowest
            if self.design.outcome.is_one_sample:
                # Equal values differ once some of their signs are flipped.
                varies |= np.abs(highest) > 0
            counts.append((~np.isnan(block)).sum(axis=1)[varies])
        return np.concatenate(counts)

    @property
    def tested(self) -> int:
        return self.sample_counts.size

    @cached_property
    def own_scores(self) -> np.ndarray:
        """Computed as the permutations are, so that no rounding favours the data."""
        with blas_threads(1):
            return self.scores(self._gathered(self.scheme.identity)[0])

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
        parts = (np.sort(design.unit_outcome[design.cells == k]) for k in np.unique(design.cells))
        is_balanced = design.is_exact and all(np.ptp(part + part[::-1]) < 1e-12 for part in parts)
        has_mirror = self.side == "two-sided" and (isinstance(self.scheme, Flips) or is_balanced)
        return (1 + (has_mirror and self.is_exhaustive)) * super().smallest_risk

    def blocks(self, rows: slice = slice(None)) -> Iterator[Block]:
        for some, loci, scores in self._blocks_under(self.arrangements[rows]):
            yield some, loci, -scores if self.side == "less" else scores

    def first_rows(self, count: int) -> np.ndarray:
        return self._gathered(self.arrangements[:count])


# ----------------------------------------------------------------------------------------------------------------------
# A cohort under its design: its statistics, its permutations, and the doubts about both.


@dataclass(frozen=True, eq=False)
class Cohort:
    values: np.ndarray  # loci × the samples of the design's sheet
    design: Design

    def statistics(self) -> np.ndarray:
        statistics = self.design.statistics(self.values)
        if np.isnan(statistics).all():
            raise ValueError(
                "no locus has a statistic: each is constant, or missing in a whole group. Check the matrix"
            )
        return statistics

    def findings(self, statistics: np.ndarray) -> dict[str, str]:
        with blas_threads(1):
            return design_findings(self.design, self.values, statistics)

    def permutations(self, series: Series, n: int, seed: Seed, **settings: Any) -> CohortPermutations:
        """`series` holds the cohort's statistics, and `settings` the side and the other fields of `Permutations`."""
        scheme = self.design.scheme_for(self.values)
        settings |= {"scheme": scheme, "arrangements": arrangements_of(scheme, n, seed)}
        return CohortPermutations(series=series, design=self.design, values=self.values, **settings)
