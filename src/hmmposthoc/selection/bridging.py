"""From a selection to the regions that a person would circle: its runs, with short gaps bridged."""

import numpy as np

from hmmposthoc.laws.series import Series

# The scale is the distance at which evidence is this much less alike than between neighbours.
FADED = 0.4
FAINTEST_LIKENESS = 0.05
LONGEST_BRIDGE = 500
MOST_SAMPLED = 500_000
LARGEST_SQUARE = 16.0
# Where this share of close selected neighbours have one sign, a change of sign ends a region.
AGREEMENT = 0.8


def learnt_bridge(squared_scores: np.ndarray) -> int:
    """How many unselected positions a region may hold in a row, from the autocorrelation of the evidence."""
    values = np.clip(np.nan_to_num(squared_scores[:MOST_SAMPLED], nan=1.0), 0, LARGEST_SQUARE)
    values -= values.mean()
    lags = max(min(LONGEST_BRIDGE, values.size // 20), 1)
    likeness = np.fft.irfft(np.abs(np.fft.rfft(values, 2 * values.size)) ** 2)[: lags + 1]
    if likeness[1] <= FAINTEST_LIKENESS * likeness[0]:
        return 0
    return int(np.append(likeness[1:] < FADED * likeness[1], True).argmax())


def _joined(places: np.ndarray, series: Series, bridge: int) -> np.ndarray:
    """Whether each selected position is in one region with the next."""
    seen = places - np.searchsorted(series.missing, places)
    return (np.diff(seen) <= bridge + 1) & (np.diff(np.searchsorted(series.edges, places, side="right")) == 0)


def _ends(places: np.ndarray, series: Series, bridge: int) -> np.ndarray:
    breaks = np.flatnonzero(~_joined(places, series, bridge))
    return np.column_stack([np.append(places[:1], places[breaks + 1]), np.append(places[breaks], places[-1:]) + 1])


def bridged_runs(mask: np.ndarray, series: Series, bridge: int, signs: np.ndarray | None = None) -> np.ndarray:
    """Each region's first index, and the index after its last. Regions do not overlap, nor cross a chain's edge."""
    places = np.flatnonzero(mask)
    joined = _joined(places, series, bridge)
    if signs is None or not joined.any() or (np.diff(signs[places] > 0)[joined]).mean() > 1 - AGREEMENT:
        return _ends(places, series, bridge)
    ends = np.vstack([_ends(places[(signs[places] > 0) == side], series, bridge) for side in (False, True)])
    ends = ends[np.argsort(ends[:, 0])]
    # A stray locus of the other sign belongs to the region around it.
    reach = np.maximum.accumulate(np.append(0, ends[:-1, 1]))
    ends[:, 0] = np.maximum(ends[:, 0], reach)
    return ends[ends[:, 1] > ends[:, 0]]
