"""The rearrangements that leave the null's law unchanged: drawn at random, or all of them where they are few."""

import itertools
import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hmmposthoc.support.arguments import Seed, as_seed, check_count


def _orders(kinds: np.ndarray) -> Iterator[np.ndarray]:
    """One permutation for each distinct sequence kinds[permutation]."""
    members = np.flatnonzero(kinds == kinds[0])
    rest = np.flatnonzero(kinds != kinds[0])
    inner = list(_orders(kinds[rest])) if rest.size else [rest]
    for places in itertools.combinations(range(kinds.size), members.size):
        taken = np.isin(np.arange(kinds.size), places)
        for order in inner:
            found = np.empty(kinds.size, dtype=int)
            found[taken] = members
            found[~taken] = rest[order]
            yield found


@dataclass(frozen=True, eq=False)
class Shuffles:
    """Permutations of the units within strata. A row says whose labels each unit gets."""

    kinds: np.ndarray  # units of one kind have the same labels, so that swapping them changes nothing
    strata: np.ndarray
    kinds_of_rows: ClassVar[int] = 1

    @property
    def identity(self) -> np.ndarray:
        return np.arange(self.kinds.size)[None]

    @property
    def _members(self) -> list[np.ndarray]:
        return [np.flatnonzero(self.strata == stratum) for stratum in np.unique(self.strata)]

    @property
    def count(self) -> int:
        sizes = (np.bincount(self.kinds[members]).tolist() for members in self._members)
        return math.prod(math.factorial(sum(size)) // math.prod(map(math.factorial, size)) for size in sizes)

    def others(self) -> np.ndarray:
        """Every distinct one but the identity."""
        members = self._members
        rows = np.empty((self.count, self.kinds.size), np.int32)
        choices = ([inside[order] for order in _orders(self.kinds[inside])] for inside in members)
        rows[:, np.concatenate(members)] = [np.concatenate(parts) for parts in itertools.product(*choices)]
        return rows[(self.kinds[rows] != self.kinds).any(axis=1)]

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        rows = np.empty((n, self.kinds.size), np.int32)
        for members in self._members:
            rows[:, members] = rng.permuted(np.tile(members.astype(np.int32), (n, 1)), axis=1)
        return rows


@dataclass(frozen=True)
class Flips:
    """A sign for each unit."""

    units: int
    kinds_of_rows: ClassVar[int] = 1

    @property
    def identity(self) -> np.ndarray:
        return np.ones((1, self.units), np.int8)

    @property
    def count(self) -> int:
        return 2**self.units

    def others(self) -> np.ndarray:
        return np.array(list(itertools.product((1, -1), repeat=self.units))[1:], np.int8)

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        return 1 - 2 * rng.integers(0, 2, (n, self.units), dtype=np.int8)


@dataclass(frozen=True)
class FlipsAndShuffles(Flips):
    """Even rows are signs, and odd rows permutations. Each kind is calibrated apart, and the wider envelope counts."""

    kinds_of_rows: ClassVar[int] = 2

    @property
    def count(self) -> int:
        """So that they are never enumerated."""
        return sys.maxsize

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        rows = rng.permuted(np.tile(np.arange(self.units, dtype=np.int32), (n, 1)), axis=1)
        rows[::2] = super().draw(len(rows[::2]), rng)
        return rows


def arrangements_of(scheme: Shuffles | Flips, n: int, seed: Seed) -> np.ndarray:
    """n at random, one a row; or every one but the identity, if there are no more."""
    if scheme.count - 1 <= check_count(n, "permutations"):
        return scheme.others()
    return scheme.draw(n, np.random.default_rng(as_seed(seed)))
