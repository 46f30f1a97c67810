"""The first permutations, which the model of correlated noise reads again and again."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from hmmposthoc.permutation.envelope.permuted import Permutations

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
