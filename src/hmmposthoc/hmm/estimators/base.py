"""What every estimator offers: a model for one series, and log ratios for a block of replicates."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np

from hmmposthoc.hmm.model import HMM
from hmmposthoc.laws.null import LARGE_P_VALUE, Null
from hmmposthoc.laws.series import Series
from hmmposthoc.support.arguments import check_choice, check_count, check_positive
from hmmposthoc.support.choices import NULL_STATES, SILVERMAN

BANDWIDTH_IN_SPREADS = 0.3
# A huge null density rules out signal.
NEVER_SIGNAL = 1e100


class Solution(NamedTuple):
    model: HMM
    weights: np.ndarray  # the chance of signal at each position
    n_iter: int
    converged: bool

    @classmethod
    def of(cls, model: HMM, series: Series, n_iter: int = 1, converged: bool = True) -> "Solution":
        return cls(model, 1 - model.posterior(series).local_fdr, n_iter, converged)


class FittedRows(NamedTuple):
    """Each array has a row for each series. A ratio is that of the fitted alternative to the fitted null."""

    transition: np.ndarray
    n_iter: np.ndarray
    converged: np.ndarray
    log_ratio: np.ndarray
    log_ratio_at_original: np.ndarray


def _fixed_bandwidth(bandwidth: float | str | None, null_spread: float) -> float:
    """Under Silverman's rule it serves the bootstrap's draws alone, as in the authors' R package."""
    if bandwidth is None or bandwidth == SILVERMAN:
        return BANDWIDTH_IN_SPREADS * null_spread
    if isinstance(bandwidth, str):
        raise ValueError(f"bandwidth must be a positive number, or {SILVERMAN!r}; got {bandwidth!r}")
    return check_positive(bandwidth, "bandwidth")


class Estimator(ABC):
    """Everything that defines a fit but the data. The bootstrap refits with the same one."""

    def __init__(
        self,
        null: Any,
        estimate_null: bool = False,
        bandwidth: float | str | None = None,
        side: str = "two-sided",
        null_state: str = "closest",
        max_iter: int = 1000,
    ) -> None:
        self.null = Null(null, side, estimate_null)
        self.bandwidth = _fixed_bandwidth(bandwidth, self.null.spread)
        self.follows_silverman = isinstance(bandwidth, str)
        self.null_is_predominant = check_choice(null_state, "null_state", NULL_STATES) == "predominant"
        self.max_iter = check_count(max_iter, "max_iter")

    @property
    def side(self) -> str:
        return self.null.side

    @property
    def estimate_null(self) -> bool:
        return self.null.is_estimated

    @abstractmethod
    def solve(self, series: Series) -> Solution:
        """Fit one series in order."""

    def fit_rows(self, x: np.ndarray, null_log_density: np.ndarray, layout: Series, original: np.ndarray) -> FittedRows:
        """Fit each row of x, and evaluate each fit at its own row and at `original`."""
        rows = []
        for values in x:
            model, _, n_iter, converged = self.solve(replace(layout, values=values))
            rows.append((model.transition, n_iter, converged, model.log_ratio(values), model.log_ratio(original)))
        return FittedRows(*map(np.array, zip(*rows, strict=True)))

    def never_signal(
        self, x: np.ndarray, observed: int, large_p: np.ndarray | None = None
    ) -> Iterator[tuple[int, np.ndarray]]:
        """Each row with a surplus of large p-values, and where they are. The alternative would otherwise take them."""
        if not self.null.is_estimated:
            for row in np.flatnonzero(self.null.is_conservative(x, observed, large_p)).tolist():
                yield row, ~self.null.rejects(x[row], LARGE_P_VALUE)

    def accelerated(self) -> Self:
        """The same estimator, reached in fewer steps if it knows a way."""
        return self

    def model_of_replicates(self, series: Series, solution: Solution) -> HMM:
        """The one that the bootstrap draws from."""
        return solution.model
