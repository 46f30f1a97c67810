"""Named selections. A stretch of neighbours is kept as a range, so that it costs its own length."""

from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np

from hmmposthoc.kernels import counts
from hmmposthoc.model.posterior import PosteriorRows
from hmmposthoc.model.series import Series

Selection = np.ndarray | range  # a mask without missing positions, or a stretch whose missing positions do not count


class Selections:
    def __init__(self, items: Mapping[str, Selection], series: Series) -> None:
        self.items, self.series = dict(items), series
        self.masks = {name: item for name, item in items.items() if isinstance(item, np.ndarray)}
        self.stretches = {name: item for name, item in items.items() if isinstance(item, range)}

    def indices(self, name: str) -> np.ndarray:
        item = self.items[name]
        if isinstance(item, range):
            return item.start + np.flatnonzero(self.series.observed[item.start : item.stop])
        return np.flatnonzero(item)

    def mask(self, name: str) -> np.ndarray:
        mask = np.zeros(self.series.values.size, dtype=bool)
        mask[self.indices(name)] = True
        return mask

    def members(self) -> Iterator[tuple[str, np.ndarray]]:
        return ((name, self.indices(name)) for name in self.items)

    @cached_property
    def sizes(self) -> dict[str, int]:
        return {name: members.size for name, members in self.members()}

    @cached_property
    def _ends(self) -> np.ndarray:
        return np.array([(item.start, item.stop) for item in self.stretches.values()], dtype=np.int64)

    @cached_property
    def _places(self) -> tuple[list[int], list[int]]:
        place = {name: index for index, name in enumerate(self.items)}
        return [place[name] for name in self.masks], [place[name] for name in self.stretches]

    def fdp_limits(self, rows: PosteriorRows, risks: np.ndarray) -> np.ndarray:
        """limits[row, selection, risk] = (lower, upper)."""
        count = len(rows.local_fdr)
        limits = np.empty((count, len(self.items), risks.size, 2))
        for place, mask in zip(self._places[0], self.masks.values(), strict=True):
            limits[:, place] = rows.fdp_limits(np.tile(mask, (count, 1)), risks)
        if self.stretches:
            for row in range(count):
                limits[row, self._places[1]] = counts.stretch_limits(
                    rows.to_null[row], rows.local_fdr[row], self.series.observed, self._ends, risks
                )
        return limits

    def intervals(self, rows: PosteriorRows, risk: float) -> dict[str, tuple[float, float]]:
        """Each selection's posterior quantiles, for one series."""
        limits = self.fdp_limits(rows, np.array([risk]))[0, :, 0].tolist()
        return {name: (lower, upper) for name, (lower, upper) in zip(self.items, limits, strict=True)}
