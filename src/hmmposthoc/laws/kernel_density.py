"""The weighted kernel estimate, as a distribution."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from hmmposthoc.kernels import density, draws
from hmmposthoc.support.arguments import check_positive, check_vector

TOO_WIDE = (
    "the statistics are scattered over far too many bandwidths for a kernel estimate. "
    "Check that the null is on the scale of the data, or give a larger bandwidth"
)


class KernelDensity:
    """A weighted Gaussian kernel estimate, which stands wherever a SciPy distribution does.

    It is binned on a grid whose step is an eighth of the bandwidth.

    Parameters
    ----------
    points : array of shape (n,)
        The centres of the kernels.
    weights : array of shape (n,), optional
        Not negative. Default: equal.
    bandwidth : float
        The standard deviation of each kernel.

    Examples
    --------
    >>> round(float(hp.KernelDensity([-1.0, 1.0], bandwidth=0.5).cdf(0.0)), 2)
    0.5
    """

    def __init__(self, points: ArrayLike, weights: ArrayLike | None = None, *, bandwidth: float) -> None:
        bandwidth = check_positive(bandwidth, "bandwidth")
        points = check_vector(points, "points")
        weights = np.ones(points.size) if weights is None else check_vector(weights, "weights")
        if weights.shape != points.shape or not (np.isfinite(points) & np.isfinite(weights) & (weights >= 0)).all():
            raise ValueError("a kernel estimate needs finite points, and one finite weight ≥ 0 for each")
        if not weights.any():
            raise ValueError("a kernel estimate needs at least one positive weight")
        points = points[weights > 0]
        weights = weights[weights > 0]
        islands, nodes = density.find_islands(points, bandwidth)
        if nodes > density.MOST_NODES:
            raise ValueError(TOO_WIDE)
        self.bandwidth = bandwidth
        self.islands = islands
        self.mass = np.empty(nodes)
        density.bin_weights(*density.locate(points, islands, bandwidth), weights, self.mass)

    @classmethod
    def from_grid(cls, islands: Any, mass: Any, bandwidth: float) -> "KernelDensity":
        """Rebuild an estimate from its three attributes."""
        estimate = cls.__new__(cls)
        estimate.bandwidth = check_positive(bandwidth, "bandwidth")
        estimate.islands = np.array(islands, dtype=float, order="C")
        estimate.mass = check_vector(mass, "mass")
        low, high, first_node = estimate.islands
        last_node = first_node + (high - low) * density.NODES_PER_BANDWIDTH / bandwidth
        # The kernels index without checks, so every island must lie inside the grid.
        inside = (first_node >= density.MARGIN) & (high >= low) & (last_node + density.MARGIN <= estimate.mass.size)
        if not (inside.size and inside.all() and (estimate.mass >= 0).all() and 0 < estimate.mass.sum() < np.inf):
            raise ValueError("the grid of the kernel estimate is damaged")
        return estimate

    @cached_property
    def _table(self) -> np.ndarray:
        return density.log_table(self.mass, self.bandwidth)

    @cached_property
    def _atoms(self) -> tuple[np.ndarray, np.ndarray]:
        values = density.node_values(self.islands, self.mass.size, self.bandwidth)
        return values[self.mass > 0], self.mass[self.mass > 0] / self.mass.sum()

    @cached_property
    def alias_table(self) -> np.ndarray:
        """For drawing a cell of the grid by its probability."""
        values = density.node_values(self.islands, self.mass.size, self.bandwidth)
        return draws.alias_table(values, np.exp(self._table - self._table.max()))

    @property
    def step(self) -> float:
        return self.bandwidth / density.NODES_PER_BANDWIDTH

    def logpdf(self, x: Any) -> np.ndarray:
        flat = np.require(x, float, ["C", "W"]).reshape(-1)
        return density.log_density(flat, self.islands, self.mass, self._table, self.bandwidth).reshape(np.shape(x))

    def pdf(self, x: Any) -> np.ndarray:
        return np.exp(self.logpdf(x))

    def _tail(self, x: Any, sign: float) -> np.ndarray:
        scaled = (sign / self.bandwidth) * np.asarray(x, dtype=float)
        total = np.zeros(scaled.shape)
        for value, weight in zip(*self._atoms, strict=True):
            total += weight * special.ndtr(scaled - sign * value / self.bandwidth)
        return np.minimum(total, 1.0)

    def cdf(self, x: Any) -> np.ndarray:
        return self._tail(x, 1.0)

    def sf(self, x: Any) -> np.ndarray:
        return self._tail(x, -1.0)

    def ppf(self, level: Any) -> np.ndarray:
        values = density.node_values(self.islands, self.mass.size, self.bandwidth)
        heights = np.exp(self._table)
        return np.interp(level, (np.cumsum(heights) - heights / 2) / heights.sum(), values)

    def isf(self, level: Any) -> np.ndarray:
        return self.ppf(1 - np.asarray(level))

    def mean(self) -> float:
        return float(self._atoms[0] @ self._atoms[1])

    def std(self) -> float:
        return float(np.sqrt((self._atoms[0] - self.mean()) ** 2 @ self._atoms[1] + self.bandwidth**2))

    def rvs(self, size: int, random_state: Any = None) -> np.ndarray:
        uniform = np.random.default_rng(random_state).random((1, size))
        return draws.pick(uniform, np.ones((1, size), dtype=bool), (self.alias_table,) * 2, self.step)[0]
