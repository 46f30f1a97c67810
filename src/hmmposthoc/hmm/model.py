"""The two-state hidden Markov model."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hmmposthoc.hmm.posterior import Posterior, PosteriorRows
from hmmposthoc.kernels import draws
from hmmposthoc.laws.distributions import Emission
from hmmposthoc.laws.series import Series, as_series, chain_edges
from hmmposthoc.support.arguments import Distribution, Seed, as_seed, check_count, check_transition


class HMM:
    """A stationary chain of states, 0 for null and 1 for signal, and the statistic's law in each.

    Parameters
    ----------
    transition : array of shape (2, 2)
        The chance of each next state, a row for each present one.
    null, alternative : distribution
        Continuous SciPy distributions, or a `Mixture` or a `KernelDensity`.

    Examples
    --------
    >>> model = hp.HMM([[0.95, 0.05], [0.2, 0.8]], stats.norm(), stats.norm(3))
    >>> model.stationary.round(2).tolist()
    [0.8, 0.2]
    """

    def __init__(self, transition: ArrayLike, null: Distribution, alternative: Distribution) -> None:
        self.transition = check_transition(transition)
        self.emissions = Emission(null, "null"), Emission(alternative, "alternative")

    def __repr__(self) -> str:
        return f"HMM(transition={self.transition.round(4).tolist()})"

    @property
    def null(self) -> Any:
        return self.emissions[0].law

    @property
    def alternative(self) -> Any:
        return self.emissions[1].law

    @property
    def stationary(self) -> np.ndarray:
        """(π0, π1)."""
        flows = np.array([self.transition[1, 0], self.transition[0, 1]])
        return flows / flows.sum()

    @property
    def determinant(self) -> float:
        """det A, the correlation of neighbouring states."""
        return float(self.transition[1, 1] - self.transition[0, 1])

    def signal_probabilities(self, edges: np.ndarray) -> np.ndarray:
        """P(θ_i = 1 | θ_(i-1) = q) at [q, i]; each chain opens in the stationary law."""
        to_signal = np.repeat(self.transition[:, 1:], edges[-1], axis=1)
        to_signal[:, edges[:-1]] = self.stationary[1]
        return to_signal

    def emit(self, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw a statistic for each state of a boolean path."""
        x = np.empty(theta.size)
        for emission, positions in zip(self.emissions, (np.flatnonzero(~theta), np.flatnonzero(theta)), strict=True):
            x[positions] = emission.draw(positions.size, rng)
        return x

    def sample(self, m: int, seed: Seed = None, *, chains: ArrayLike | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Draw a series.

        Parameters
        ----------
        m : int
            Its length.
        seed : int, optional
            Default: fresh random numbers.
        chains : array of shape (m,), optional
            A label for each position, such as its chromosome. Chains are independent, and share their parameters.

        Returns
        -------
        theta : ndarray of shape (m,)
            The states, 0 or 1.
        x : ndarray of shape (m,)
            The statistics.
        """
        edges = chain_edges(chains, check_count(m, "m"))
        rng = np.random.default_rng(as_seed(seed))
        theta = draws.walk(rng.random((1, m)), self.signal_probabilities(edges))[0]
        return theta.astype(int), self.emit(theta, rng)

    def posterior(
        self, x: ArrayLike | Series, *, chains: ArrayLike | None = None, allow_missing: bool = False
    ) -> Posterior:
        """Compute the law of the states given the statistics.

        Parameters
        ----------
        x : array of shape (m,)
            The statistics, in order.
        chains : array of shape (m,), optional
            A label for each position, such as its chromosome. Chains are independent, and share their parameters.
        allow_missing : bool, default False
            Accept NaN, which keeps its place, carries no evidence and is never selected.

        Returns
        -------
        Posterior
            Under this model's parameters.
        """
        series = as_series(x, chains, allow_missing)
        with np.errstate(invalid="ignore"):
            log_ratio = np.require(self.emissions[1].log_density(series.values), requirements=["C", "W", "O"])
            log_ratio -= self.emissions[0].log_density(series.values)
        impossible = np.flatnonzero(np.isnan(log_ratio) & series.observed)
        if impossible.size:
            raise ValueError(
                f"x[{impossible[0]}] = {series.values[impossible[0]]:g} is impossible in both states; "
                "check the value and the two distributions"
            )
        return Posterior(PosteriorRows(log_ratio[None], self.transition, series))
