"""A chain of null, raised and lowered loci, whose signal is any mixture of unit normals. It is fitted by EM on bins."""

from functools import cache
from typing import NamedTuple

import numpy as np

from hmmposthoc.kernels.three_states import smooth_three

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
