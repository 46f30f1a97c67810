"""The normal law without scipy.stats, whose import would double a job's start-up and whose calls slow a replicate."""

from typing import Any, NamedTuple

import numpy as np
import scipy


class Normal(NamedTuple):
    """The methods of a frozen `scipy.stats.norm` that the package uses."""

    loc: float = 0.0
    scale: float = 1.0

    def logpdf(self, x: Any) -> np.ndarray:
        z = np.subtract(x, self.loc, dtype=float)
        z /= self.scale
        z *= z
        z *= -0.5
        z -= np.log(self.scale * np.sqrt(2 * np.pi))
        return z

    def pdf(self, x: Any) -> np.ndarray:
        return np.exp(self.logpdf(x))

    def cdf(self, x: Any) -> np.ndarray:
        return scipy.special.ndtr(np.subtract(x, self.loc) / self.scale)

    def sf(self, x: Any) -> np.ndarray:
        return scipy.special.ndtr(np.subtract(self.loc, x) / self.scale)

    def ppf(self, level: Any) -> np.ndarray:
        return self.loc + self.scale * scipy.special.ndtri(level)

    def isf(self, level: Any) -> np.ndarray:
        return self.loc - self.scale * scipy.special.ndtri(level)

    def mean(self) -> float:
        return self.loc

    def std(self) -> float:
        return self.scale

    def rvs(self, size: int, random_state: Any = None) -> np.ndarray:
        return np.random.default_rng(random_state).normal(self.loc, self.scale, size)
