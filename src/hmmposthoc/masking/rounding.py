"""Ties. A rounded null, spread at random over the cell that it was rounded from, is continuous again."""

from collections.abc import Callable

import numpy as np
from scipy import special

from hmmposthoc.laws.distributions import Emission

# Up to this share of the statistics may be tied by accident. Ties further out than this score are no nulls.
MOST_ACCIDENTS, FAR = 0.01, 4.5
# A cell may hold at most this share of the null.
WIDEST_CELL = 0.2
DISCRETE = "the statistics have ties that no rounding explains, as those of a discrete test or of repeated loci do"


def _is_whole(values: np.ndarray) -> np.ndarray:
    return np.abs(values - np.rint(values)) < 1e-4


def _cell_widths(values: np.ndarray, tied: np.ndarray) -> np.ndarray | None:
    """If the tied values lie on a grid, or have few significant digits. It is 0 for a value that is not rounded so."""
    with np.errstate(divide="ignore", invalid="ignore"):
        distinct = np.unique(values[tied])
        if distinct.size > 2:
            step = np.ptp(distinct) / np.rint(np.ptp(distinct) / np.diff(distinct).min())
            if (on_grid := _is_whole((values - distinct[0]) / step))[tied].all():
                return np.where(on_grid, step, 0.0)
        for digits in range(2, 7):
            steps = 10 ** (np.floor(np.log10(np.abs(values)) + 1e-9) + 1 - digits)
            if ((is_short := _is_whole(values / steps)) | (values == 0))[tied].all():
                return np.where(is_short, steps, 0.0)
    return None


def _cells(x: np.ndarray, null: Emission, tied: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The upper tail at either end of each cell, on the first scale on which the ties look rounded."""
    above = special.ndtr(-null.normal_scores(x))
    scales: list[tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]] = [
        (x, lambda ends: special.ndtr(-null.normal_scores(ends))),
        (above, lambda ends: ends),
        (-special.ndtri(above / 2), lambda ends: 2 * special.ndtr(-ends)),  # two-sided p-values of a rounded z
    ]
    for values, tail_of in scales:
        if (widths := _cell_widths(values, tied)) is not None:
            low, high = np.sort([tail_of(values + half * widths).clip(0, 1) for half in (-0.5, 0.5)], axis=0)
            if np.nanmax(high - low) <= WIDEST_CELL:
                return low, high
    raise ValueError(DISCRETE)


def continuous_scores(x: np.ndarray, null: Emission, rng: np.random.Generator) -> np.ndarray:
    """The normal scores of the statistics, with each rounded one moved to a random place in its cell."""
    scores = null.normal_scores(x)
    _, value, counts = np.unique(x, return_inverse=True, return_counts=True)
    tied = (counts[value] > 1) & (np.abs(scores) < FAR)
    if tied.sum() <= max(MOST_ACCIDENTS * x.size, 2):
        return scores
    low, high = _cells(x, null, tied)
    spread = -special.ndtri(low + (high - low) * rng.random(x.size))
    return np.where((high > low) & (scores > -7), spread, scores)
