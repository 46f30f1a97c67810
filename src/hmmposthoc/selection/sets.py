"""Named selections, and the regions that they fall into. A stretch of neighbours is kept as a range."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from hmmposthoc.hmm.model import PosteriorRows
from hmmposthoc.kernels import counts, stretches
from hmmposthoc.laws.series import Series

# ----------------------------------------------------------------------------------------------------------------------
# Named selections. A stretch of neighbours is kept as a range, so that it costs its own length.


Selection = np.ndarray | range  # a mask without missing positions, or a stretch whose missing positions do not count
# From `members` and `ends` to a count for each selection members[ends[k, 0]:ends[k, 1]], whose loci are in order.
Counter = Callable[[np.ndarray, np.ndarray], np.ndarray]


def runs_of(mask: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The first index of each run of selected neighbours, and the index after its last. None crosses a chain's edge."""
    continues = mask[1:] & mask[:-1]
    continues[edges[1:-1] - 1] = False
    first = mask & ~np.append(False, continues)
    last = mask & ~np.append(continues, False)
    return np.column_stack([np.flatnonzero(first), np.flatnonzero(last) + 1])


class Selections:
    """Every array that a method returns has an entry for each selection, in the order given."""

    def __init__(self, items: Mapping[Any, Selection], series: Series) -> None:
        self.items = dict(items)
        self.series = series
        self.is_stretch = np.array([isinstance(item, range) for item in items.values()], dtype=bool)
        self.masks = [item for item in items.values() if isinstance(item, np.ndarray)]
        ends = [(item.start, item.stop) for item in items.values() if isinstance(item, range)]
        self.ends = np.array(ends, dtype=np.int64).reshape(-1, 2)

    def mask(self, name: Any) -> np.ndarray:
        item = self.items[name]
        if isinstance(item, np.ndarray):
            return item
        mask = np.zeros(self.series.values.size, dtype=bool)
        mask[item.start : item.stop] = self.series.observed[item.start : item.stop]
        return mask

    def joined(self, of_masks: Any, of_stretches: np.ndarray) -> np.ndarray:
        values = np.empty((len(self.items), *of_stretches.shape[1:]), of_stretches.dtype)
        values[self.is_stretch] = of_stretches
        values[~self.is_stretch] = np.reshape(of_masks, (-1, *of_stretches.shape[1:]))
        return values

    @cached_property
    def sizes(self) -> np.ndarray:
        sizes = stretches.observed_sums(self.series.values, self.series.observed, self.ends)[0]
        return self.joined([np.count_nonzero(mask) for mask in self.masks], sizes)

    def means(self, values: np.ndarray) -> np.ndarray:
        sums = stretches.observed_sums(values, self.series.observed, self.ends)[1]
        return self.joined([values[mask].sum() for mask in self.masks], sums) / np.maximum(self.sizes, 1)

    def counted(self, count: Counter, among: np.ndarray | None = None) -> np.ndarray:
        """Of each selection's observed loci, or of those that the mask `among` has too."""
        eligible = self.series.observed if among is None else self.series.observed & among
        selected = (np.flatnonzero(mask & eligible) for mask in self.masks)
        of_masks = [count(members, np.array([[0, members.size]]))[0] for members in selected]
        members = np.flatnonzero(eligible) if len(self.ends) else np.empty(0, np.int64)
        return self.joined(of_masks, count(members, np.searchsorted(members, self.ends)))

    def sure_signals(self, allowances: np.ndarray) -> np.ndarray:
        return self.counted(lambda members, ends: stretches.sure_signals(allowances[members], ends))

    def stretch_limits(self, rows: PosteriorRows, risks: np.ndarray, row: int = 0) -> np.ndarray:
        """limits[stretch, risk] = (lower, upper), for the stretches alone."""
        if not len(self.ends):
            return np.empty((0, risks.size, 2))
        return counts.stretch_limits(rows.to_null[row], rows.local_fdr[row], self.series.observed, self.ends, risks)

    def fdp_limits(self, rows: PosteriorRows, risks: np.ndarray) -> np.ndarray:
        """limits[row, selection, risk] = (lower, upper)."""
        count = len(rows.local_fdr)
        limits = np.empty((count, len(self.items), risks.size, 2))
        for place, mask in zip(np.flatnonzero(~self.is_stretch), self.masks, strict=True):
            limits[:, place] = rows.fdp_limits(np.tile(mask, (count, 1)), risks)
        for row in range(count if len(self.ends) else 0):
            limits[row, self.is_stretch] = self.stretch_limits(rows, risks, row)
        return limits


# ----------------------------------------------------------------------------------------------------------------------
# From a selection to the regions that a person would circle: its runs, with short gaps bridged.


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
