"""The guide of the masked bound. If it is wrong, the bound is wider, and still valid."""

from functools import cache
from typing import NamedTuple

import numpy as np

from hmmposthoc.kernels.masked import smooth_three

# ----------------------------------------------------------------------------------------------------------------------
# A chain of null, raised and lowered loci, whose signal is any mixture of unit normals. It is fitted by EM on bins.


STEP = 0.02
LARGEST = 8.0
CENTRES = np.arange(-LARGEST, LARGEST + STEP / 2, STEP)
MISSING = CENTRES.size
FIRST_MOVES = np.array([[0.96, 0.02, 0.02], [0.2, 0.79, 0.01], [0.2, 0.01, 0.79]])
# The start counts for this many observed moves from each state, and as many signals.
PRIOR_WEIGHT = 1.0
MIXTURE_STEPS = 3


class Smoothed(NamedTuple):
    best: np.ndarray  # each locus's likeliest choice
    odds: np.ndarray  # of that choice
    both_null: np.ndarray  # the chance that it and the locus before are null


def bins_of(scores: np.ndarray) -> np.ndarray:
    places = np.rint((scores.clip(-LARGEST, LARGEST) + LARGEST) / STEP)
    return np.where(np.isnan(places), MISSING, places).astype(np.int32)


@cache
def _components(weakest: float) -> np.ndarray:
    """The likelihood ratios [up or down, mean, bin]."""
    means = np.multiply.outer([1.0, -1.0], np.arange(weakest, LARGEST + 0.1, 0.5))[..., None]
    return np.exp(means * CENTRES - means**2 / 2)


class ThreeStates:
    def __init__(self, edges: np.ndarray, side: str, weakest: float, has_memory: bool = True) -> None:
        """`weakest` is the smallest mean of a signal."""
        self.edges = edges
        self.has_memory = has_memory
        self.components = _components(weakest)
        self.allowed = np.array([1.0, 1.0 if side != "less" else 1e-12, 1.0 if side != "greater" else 1e-12])
        self.weights = np.full(self.components.shape[:2], 1 / self.components.shape[1])
        self._set_moves(FIRST_MOVES)

    def _set_moves(self, counts: np.ndarray) -> None:
        counts = counts * self.allowed
        self.start = counts.sum(axis=0) / counts.sum()
        self.moves = counts / counts.sum(axis=1, keepdims=True) if self.has_memory else np.tile(self.start, (3, 1))

    def _ratios(self) -> np.ndarray:
        return (self.weights[:, None] @ self.components)[:, 0]

    def step(self, bins: np.ndarray) -> Smoothed:
        """One step of EM, from loci × the bins that each may lie in."""
        ratios = np.ones((MISSING + 1, 2))
        ratios[:MISSING] = self._ratios().T
        *found, counts, moved = smooth_three(bins, ratios, self.moves, self.start, self.edges)
        self._set_moves(moved + PRIOR_WEIGHT * FIRST_MOVES)
        for _ in range(MIXTURE_STEPS):
            shares = self.weights * (self.components @ (counts[:MISSING].T / self._ratios())[..., None])[..., 0]
            shares += PRIOR_WEIGHT / shares.shape[1]
            self.weights = shares / shares.sum(axis=1, keepdims=True)
        return Smoothed(*found)


# ----------------------------------------------------------------------------------------------------------------------
# The model that guides the masked bound.


FIRST_STEPS = 10
WEAKEST = 1.0


class ChainGuide:
    """Sees both possible scores of each locus, and its true one once that has been revealed."""

    def __init__(self, candidates: np.ndarray, edges: np.ndarray, side: str, is_ordered: bool) -> None:
        self.model = ThreeStates(edges, side, WEAKEST, is_ordered)
        self.bins = bins_of(candidates)
        # A one-sided test always guesses its own side, which keeps the bound valid for conservative nulls.
        self.own_side = {"greater": 1, "less": 0}.get(side)
        for _ in range(FIRST_STEPS):
            self.smoothed = self.model.step(self.bins)

    def guesses(self) -> tuple[np.ndarray, np.ndarray]:
        best, odds, _ = self.smoothed
        return best if self.own_side is None else np.full(best.size, self.own_side), odds

    def learn(self, loci: np.ndarray, bits: np.ndarray) -> None:
        self.bins[loci] = self.bins[loci, bits, None]
        self.smoothed = self.model.step(self.bins)

    def expected_wrong(self, counted: np.ndarray, least_odds: float) -> float:
        """Among the counted loci whose guesses now have better odds than these."""
        odds = self.smoothed.odds[counted]
        return float((1 / (1 + odds[odds > least_odds])).sum())
