"""A cohort's noise, and the permutations that it is learnt from."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from hmmposthoc.kernels import waves
from hmmposthoc.kernels.waves import ROWS_AT_ONCE
from hmmposthoc.permutation.envelope.permuted import Permutations

# ----------------------------------------------------------------------------------------------------------------------
# The first permutations, which the model of correlated noise reads again and again.


# This many are kept, within a budget.
FEWEST_KEPT = 200
MOST_KEPT = 400
KEPT_CELLS = 90_000_000


class KeptRows:
    def __init__(self, permuted: Permutations) -> None:
        self.permuted = permuted
        self.n = min(permuted.n, MOST_KEPT, max(KEPT_CELLS // permuted.series.values.size, FEWEST_KEPT))

    @cached_property
    def _rows(self) -> np.ndarray:
        return self.permuted.first_rows(self.n)

    def block(self, rows: slice, positions: slice = slice(None)) -> np.ndarray:
        """Normal scores, and 0 where the data have no statistic."""
        scores = self.permuted.scores(self._rows[rows, positions])
        scores[:, ~self.permuted.series.observed[positions]] = 0.0
        return scores

    def cuts(self, p_values: Any) -> np.ndarray:
        """The evidence that has these p-values."""
        return -special.ndtri(np.asarray(p_values) / (2 if self.permuted.side == "two-sided" else 1))


# ----------------------------------------------------------------------------------------------------------------------
# The noise of a cohort, learnt from its permuted statistics.


EM_STEPS = 12
# The noise is learnt on pieces of this length with this much to spare on each side.
PIECE = 4096
SPARE = 256
# Shares are estimated on this many pieces, with a ridge in units of the mean eigenvalue.
MOST_PIECES = 10
RIDGE = 0.2
# No score counts for more than this while the noise is learnt.
LARGEST_SCORE = 6.0
# A model fits the noise that it was learnt from better than the data's. With N samples, a surprise of z standard
# deviations looks 1/√(1 − z²/N) times as large from outside. Mistakes begin at about this z².
SURPRISE = 6.0


class Noise:
    """Every permutation keeps a share of the true labels, and so of the signal, which would pass for noise.

    That share is estimated for each row, and regressed out of every position.
    """

    def __init__(self, permuted: Permutations) -> None:
        self.permuted = permuted
        self.observed = permuted.series.observed
        self.kept = KeptRows(permuted)
        self.n = self.kept.n
        self.own = np.clip(permuted.own_scores, -LARGEST_SCORE, LARGEST_SCORE)

    @cached_property
    def _regression(self) -> tuple[np.ndarray, float]:
        """The mix of rows that best gives the data's steps, and the number of directions that the rows span."""
        n = self.n
        m = self.own.size
        products = np.zeros((n + 1, n + 1))
        for start in range(0, m, PIECE * math.ceil(m / PIECE / MOST_PIECES)):
            piece = slice(start, start + PIECE)
            steps = np.diff(np.vstack([self.own[piece], self._block(slice(n), piece)])).astype(float)
            products += steps @ steps.T
        sizes, directions = np.linalg.eigh(products[1:, 1:])
        ridged = sizes + RIDGE * sizes.mean() + 1e-12
        return directions @ (products[0, 1:] @ directions / ridged), float((sizes / ridged).sum())

    @property
    def directions(self) -> float:
        """A little under the number of samples, or of permutations if those are fewer."""
        return self._regression[1]

    @cached_property
    def shares(self) -> np.ndarray:
        """Each row's share of the data, up to a factor."""
        return self._regression[0]

    @cached_property
    def _cleaning(self) -> tuple[np.ndarray, np.ndarray]:
        """At each position: what a share of 1 adds, and the factor that gives the rest its former variance.

        Without that factor the noise would seem to shrink wherever the data are large.
        """
        carried = np.empty(self.own.size)
        restoring = np.empty(self.own.size)
        size = self.shares @ self.shares + 1e-12
        for start in range(0, self.own.size, PIECE):
            piece = slice(start, start + PIECE)
            block = self._block(slice(self.n), piece).astype(float)
            carried[piece] = self.shares @ block / size
            total = (block**2).sum(axis=0) + 1e-12
            restoring[piece] = 1 / np.sqrt(np.maximum(1 - carried[piece] ** 2 * size / total, 0.1))
        return carried, restoring

    def _block(self, rows: slice, positions: slice = slice(None)) -> np.ndarray:
        return np.clip(self.kept.block(rows, positions), -LARGEST_SCORE, LARGEST_SCORE)

    def cleaned(self, rows: slice, positions: slice = slice(None)) -> np.ndarray:
        """Rows without the signal, widened for what the model cannot have learnt."""
        unlearnt = min(SURPRISE / max(self.directions, 1.0), 0.5)
        carried, restoring = (values[positions] for values in self._cleaning)
        rest = self._block(rows, positions) - np.outer(self.shares[rows], carried)
        rest *= restoring / np.sqrt(1 - unlearnt)
        return rest

    def _learn(self, pooled: bool) -> np.ndarray:
        m = self.own.size
        noise = np.empty((m, 3))
        opens = np.zeros(m, dtype=bool)
        opens[self.permuted.series.edges[:-1]] = True
        for start in range(0, m, PIECE):
            piece = slice(max(start - SPARE, 0), start + PIECE + SPARE)
            rows = slice(self.n)
            z = np.vstack([self.own[piece], self._block(rows, piece)]) if pooled else self.cleaned(rows, piece)
            learnt = waves.learn(np.ascontiguousarray(z.T, dtype=float), self.observed[piece], opens[piece], EM_STEPS)
            noise[start : start + PIECE] = learnt[start - piece.start :][:PIECE]
        return noise

    @cached_property
    def waves(self) -> np.ndarray:
        """Loading, memory and white variance at each position."""
        return self._learn(pooled=False)

    @cached_property
    def pooled_waves(self) -> np.ndarray:
        """The same from the rows as they are and the data, which without signal are a row like any other."""
        return self._learn(pooled=True)


def evened(rows: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Rows that are rougher than the noise, as when they line up with a batch effect, scaled down to it."""
    loading, memory, white = noise.T
    variance = loading**2 + white
    expected = variance[1:] + variance[:-1] - 2 * loading[1:] * loading[:-1] * memory[1:]
    seen = (white[1:] < waves.UNSEEN) & (white[:-1] < waves.UNSEEN)
    roughness = np.einsum("bi,i->b", np.diff(rows) ** 2, seen / expected) / max(seen.sum(), 1)
    return rows / np.sqrt(np.maximum(roughness, 1.0))[:, None]


def as_lanes(rows: np.ndarray) -> np.ndarray:
    """Up to ROWS_AT_ONCE rows as positions × lanes; 0 past the last."""
    y = np.zeros((rows.shape[1], ROWS_AT_ONCE), np.float32)
    y[:, : len(rows)] = rows.T
    return y
