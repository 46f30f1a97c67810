"""Ties. A rounded null, spread at random over the cell that it was rounded from, is continuous again."""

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


def continuous_scores(x: np.ndarray, null: Emission, rng: np.random.Generator) -> np.ndarray:
    """The normal scores of the statistics, which may have been rounded as they are or as one-sided p-values."""
    scores = null.normal_scores(x)
    _, value, counts = np.unique(x, return_inverse=True, return_counts=True)
    tied = (counts[value] > 1) & (np.abs(scores) < FAR)
    if tied.sum() <= max(MOST_ACCIDENTS * x.size, 2):
        return scores
    above = special.ndtr(-scores)
    if (widths := _cell_widths(x, tied)) is not None:
        high, low = (special.ndtr(-null.normal_scores(x + half * widths)) for half in (-0.5, 0.5))
    elif (widths := _cell_widths(above, tied)) is not None:
        low, high = (np.clip(above + half * widths, 0, 1) for half in (-0.5, 0.5))
    if widths is None or np.nanmax(high - low) > WIDEST_CELL:
        raise ValueError(DISCRETE)
    spread = -special.ndtri(low + (high - low) * rng.random(x.size))
    return np.where((widths > 0) & (scores > -7), spread, scores)
