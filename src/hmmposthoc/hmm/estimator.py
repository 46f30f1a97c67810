"""The paper's EM estimator, for one series or a block of replicates.

It is Algorithm 1 where the null is known, and Algorithm 4 where it is estimated. `em` in tests/plain.py is the plain
version.
"""

from copy import copy
from typing import Any, NamedTuple

import numpy as np

from hmmposthoc.hmm.model import HMM
from hmmposthoc.kernels import em
from hmmposthoc.kernels.chain import clipped_exp
from hmmposthoc.kernels.counts import row_sizes
from hmmposthoc.laws.distributions import Emission
from hmmposthoc.laws.kernel_density import TOO_WIDE, KernelDensity
from hmmposthoc.laws.series import Series
from hmmposthoc.support.arguments import check_choice, check_count, check_positive
from hmmposthoc.support.choices import NULL_STATES, SIDES, SILVERMAN

BANDWIDTH_IN_SPREADS = 0.3
STOREY_LAMBDA = 0.8
# Under a null that is too wide, all p-values above about 0.3 are too frequent. A huge null density rules out signal.
NEVER_SIGNAL_ABOVE = 0.3
NEVER_SIGNAL = 1e100


class FittedRows(NamedTuple):
    transition: np.ndarray
    weights: np.ndarray  # of the alternative's kernel estimate
    n_iter: np.ndarray
    converged: np.ndarray
    log_ratio: np.ndarray
    log_ratio_at_original: np.ndarray


def silverman_bandwidths(x: np.ndarray, observed: int) -> np.ndarray:
    """0.9 · min(sd, IQR / 1.34) · n^(−1/5) of each row, which holds `observed` numbers beside its NaN."""
    # One sort is several times faster than np.nanquantile, and leaves the NaN at the end.
    ascending = np.sort(x, axis=1)[:, :observed]
    places = np.array([0.25, 0.75]) * (observed - 1)
    below = ascending[:, np.floor(places).astype(int)]
    above = ascending[:, np.ceil(places).astype(int)]
    quartiles = below + (places % 1) * (above - below)
    quartile_spread = (quartiles[:, 1] - quartiles[:, 0]) / 1.34
    with np.errstate(over="ignore", invalid="ignore"):
        deviation = ascending.std(axis=1, ddof=1)
    # Where half of the values are tied, R too takes the standard deviation.
    spread = np.where(quartile_spread > 0, np.fmin(deviation, quartile_spread), deviation)
    if not (np.isfinite(spread) & (spread > 0)).all():
        raise ValueError("Silverman's rule gives no bandwidth for these statistics. Give the bandwidth as a number")
    return 0.9 * spread * observed**-0.2


def _fixed_bandwidth(bandwidth: float | str | None, null_spread: float) -> float:
    """Under Silverman's rule it serves the bootstrap's draws alone, as in the authors' R package."""
    if bandwidth is None or bandwidth == SILVERMAN:
        return BANDWIDTH_IN_SPREADS * null_spread
    if isinstance(bandwidth, str):
        raise ValueError(f"bandwidth must be a positive number, or {SILVERMAN!r}; got {bandwidth!r}")
    return check_positive(bandwidth, "bandwidth")


class Estimator:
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
        self.null = Emission(null, "null")
        self.side = check_choice(side, "side", SIDES)
        self.estimate_null = bool(estimate_null)
        self.follows_silverman = isinstance(bandwidth, str)
        self.settings = em.Settings(
            _fixed_bandwidth(bandwidth, self.null.spread),
            self.null.centre,
            self.null.spread,
            self.estimate_null,
            check_choice(null_state, "null_state", NULL_STATES) == "predominant",
            check_count(max_iter, "max_iter"),
        )

    def accelerated(self) -> "Estimator":
        """The same estimator, reached in fewer steps."""
        faster = copy(self)
        faster.settings = self.settings._replace(accelerate=True)
        return faster

    def bandwidths(self, x: np.ndarray, observed: int) -> np.ndarray:
        """EM's, for each row."""
        if self.follows_silverman:
            return silverman_bandwidths(x, observed)
        return np.full(len(x), self.settings.bandwidth)

    def is_conservative(self, x: np.ndarray, observed: int, large_p: np.ndarray | None = None) -> np.ndarray:
        """Whether each row has far more large p-values than chance gives. `large_p` counts those past Storey's λ."""
        surplus = np.zeros(len(x), dtype=bool)
        for level, known in ((NEVER_SIGNAL_ABOVE, None), (STOREY_LAMBDA, large_p)):
            count = observed - row_sizes(self.null.beyond(x, level, self.side)) if known is None else known
            surplus |= count > observed * (1 - level) + 4 * np.sqrt(observed * level * (1 - level))
        return surplus

    def fit_rows(self, x: np.ndarray, null_log_density: np.ndarray, layout: Series, original: np.ndarray) -> FittedRows:
        """Algorithm 1 or 4: fit each row of x, and evaluate each fit at its own row and at `original`."""
        observed = layout.values.size - layout.missing.size
        large_p = observed - row_sizes(self.null.beyond(x, STOREY_LAMBDA, self.side))
        null_share = np.clip(large_p / ((1 - STOREY_LAMBDA) * observed), 0.6, 0.99)
        null_density = clipped_exp(null_log_density, 400.0)
        if not self.estimate_null:
            # The null cannot explain a surplus of large p-values, which the alternative would then take.
            for row in np.flatnonzero(self.is_conservative(x, observed, large_p)):
                null_density[row, ~self.null.beyond(x[row], NEVER_SIGNAL_ABOVE, self.side)] = NEVER_SIGNAL
        bandwidths = self.bandwidths(x, observed)
        rows = FittedRows(*em.fit_rows(x, null_density, null_share, layout.edges, self.settings, original, bandwidths))
        if not rows.n_iter.all():
            raise ValueError(TOO_WIDE)
        if not self.estimate_null:
            rows.log_ratio[:] -= null_log_density
            rows.log_ratio_at_original[:] -= self.null.log_density(original)
        return rows

    def model(self, series: Series, transition: np.ndarray, weights: np.ndarray, bandwidth: float | None = None) -> HMM:
        """With EM's bandwidth, unless another is given."""
        points = series.values[series.observed]
        weights = weights[series.observed]
        h = bandwidth or float(self.bandwidths(points[None], points.size)[0])
        null = KernelDensity(points, 1 - weights, bandwidth=h) if self.estimate_null else self.null.law
        return HMM(transition, null, KernelDensity(points, weights, bandwidth=h))
