"""The cells within which units are permuted. Units that differ in a known way never trade places, if that can be."""

from collections.abc import Mapping

import numpy as np

from hmmposthoc.permutation.design.covariates import indicators
from hmmposthoc.permutation.statistics.arrangements import Shuffles
from hmmposthoc.permutation.statistics.least_squares import residuals, span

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
