"""Ties. A rounded null, spread at random over the cell that it was rounded from, is continuous again."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import special

from hmmposthoc.laws.distributions import Emission

# Up to this share of the statistics may be tied by accident. Ties further out than this score are no nulls.
MOST_ACCIDENTS = 0.01
FAR = 4.5
# A cell may hold at most this share of the null.
WIDEST_CELL = 0.2
DIGITS = range(1, 9)
# Outside tails of this size, rounding may give this many times the expected ties, and this many errors more.
BULK = 0.02
MOST_LUMPY = 1.05
LUMPY_ERRORS = 5.0
DISCRETE = "the statistics have ties that no rounding explains, as those of a discrete test or of repeated loci do"
Tail = Callable[[np.ndarray], np.ndarray]  # from the scale on which values were rounded to the null's upper tail


def _is_whole(values: np.ndarray) -> np.ndarray:
    return np.abs(values - np.rint(values)) < 1e-4


def _roundings(values: np.ndarray, tied: np.ndarray) -> Iterator[np.ndarray]:
    """The cells' widths under each rounding that gives all the tied values. It is 0 for a value not rounded so."""
    distinct = np.unique(values[tied])
    if distinct.size > 2:
        step = np.ptp(distinct) / np.rint(np.ptp(distinct) / np.diff(distinct).min())
        on_grid = _is_whole((values - distinct[0]) / step)
        if on_grid[tied].all():
            yield np.where(on_grid, step, 0.0)
    magnitudes = 10 ** (np.floor(np.log10(np.abs(values)) + 1e-9) + 1)
    # To a number of significant digits, and to a number of decimals.
    for unit in (magnitudes, 1.0):
        for digits in DIGITS:
            steps = unit * 10.0**-digits
            is_short = _is_whole(values / steps)
            if (is_short | (values == 0))[tied].all():
                yield np.where(is_short, steps, 0.0)
                break


def _ends(values: np.ndarray, widths: np.ndarray, tail_of: Tail) -> np.ndarray:
    """The null's upper tail at either end of each cell, the smaller first."""
    return np.sort([tail_of(values + half * widths).clip(0, 1) for half in (-0.5, 0.5)], axis=0)


def _fills_its_range(values: np.ndarray, widths: np.ndarray, tail_of: Tail) -> bool:
    """Rounding leaves as many values in the cells on either side of a value as in its own. A discrete test does not."""
    cells, first, counts = np.unique(values, return_index=True, return_counts=True)
    widths = widths[first]
    low, high = _ends(cells, widths, tail_of)
    judged = (high > low) & (low > BULK) & (high < 1 - BULK)
    starts, stops = (np.searchsorted(cells, cells + side * widths) for side in (-1.5, 1.5))
    below = np.append(0, counts.cumsum())
    nearby = below[stops] - below[starts]
    own_share = (high - low) / np.ptp(_ends(cells, 3 * widths, tail_of), axis=0)
    pairs = (counts * (counts - 1) / 2)[judged].sum()
    expected = (counts * (nearby - 1) * own_share / 2)[judged].sum()
    return bool(pairs <= MOST_LUMPY * expected + LUMPY_ERRORS * np.sqrt(expected))


def _cells(x: np.ndarray, scores: np.ndarray, null: Emission, tied: np.ndarray) -> np.ndarray:
    """The ends of the cells, under the first rounding that explains the ties."""
    above = special.ndtr(-scores)
    scales: list[tuple[np.ndarray, Tail]] = [
        (x, lambda ends: special.ndtr(-null.normal_scores(ends))),
        (above, lambda ends: ends),
        (-special.ndtri(above / 2), lambda ends: 2 * special.ndtr(-ends)),  # two-sided p-values of a rounded z
        (-special.log_ndtr(-scores) / np.log(10), lambda ends: 10.0**-ends),  # −log10 p
    ]
    for values, tail_of in scales:
        for widths in _roundings(values, tied):
            ends = _ends(values, widths, tail_of)
            low, high = ends
            if np.nanmax(high - low) <= WIDEST_CELL and _fills_its_range(values, widths, tail_of):
                return ends
    raise ValueError(DISCRETE)


def continuous_scores(x: np.ndarray, null: Emission, rng: np.random.Generator) -> np.ndarray:
    """The normal scores of the statistics, with each rounded one moved to a random place in its cell."""
    scores = null.normal_scores(x)
    _, value, counts = np.unique(x, return_inverse=True, return_counts=True)
    tied = (counts[value] > 1) & (np.abs(scores) < FAR)
    if tied.sum() <= max(MOST_ACCIDENTS * x.size, 2):
        return scores
    with np.errstate(divide="ignore", invalid="ignore"):
        low, high = _cells(x, scores, null, tied)
    spread = -special.ndtri(low + (high - low) * rng.random(x.size))
    return np.where((high > low) & (scores > -7), spread, scores)
