"""The null hypothesis, as the user declared it."""

from typing import Any

import numpy as np

from hmmposthoc.kernels.counts import row_sizes
from hmmposthoc.laws.distributions import Emission
from hmmposthoc.support.arguments import check_choice
from hmmposthoc.support.choices import SIDES

STOREY_LAMBDA = 0.8
# Under a null that is too wide, all p-values above about this are too frequent.
LARGE_P_VALUE = 0.3


class Null(Emission):
    """The law of a null statistic, and the side of the test. If the null is estimated, the law is only the start."""

    def __init__(self, law: Any, side: str = "two-sided", is_estimated: bool = False) -> None:
        super().__init__(law, "null")
        self.side = check_choice(side, "side", SIDES)
        self.is_estimated = bool(is_estimated)

    def rejects(self, x: np.ndarray, level: float) -> np.ndarray:
        return self.beyond(x, level, self.side)

    def is_conservative(self, x: np.ndarray, observed: int, large_p: np.ndarray | None = None) -> np.ndarray:
        """Whether each row has far more large p-values than chance gives. `large_p` counts those past Storey's λ."""
        surplus = np.zeros(len(x), dtype=bool)
        for level, known in ((LARGE_P_VALUE, None), (STOREY_LAMBDA, large_p)):
            count = observed - row_sizes(self.rejects(x, level)) if known is None else known
            surplus |= count > observed * (1 - level) + 4 * np.sqrt(observed * level * (1 - level))
        return surplus
