"""The two-state hidden Markov model, and the law of its states given the statistics."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hmmposthoc.kernels import chain, counts, draws
from hmmposthoc.laws.distributions import Emission, emit
from hmmposthoc.laws.series import Series, as_series, chain_edges
from hmmposthoc.support.arguments import (
    Distribution,
    Indices,
    Seed,
    as_seed,
    check_count,
    check_level,
    check_transition,
)

# ----------------------------------------------------------------------------------------------------------------------
# The law of the states given the statistics.


class PosteriorRows:
    """The posteriors of several series that share their chains and missing positions, one a row.

    `log_ratio` is log f1/f0, and NaN where there is no evidence.
    """

    def __init__(self, log_ratio: np.ndarray, transition: np.ndarray, layout: Series) -> None:
        log_ratio[:, layout.missing] = np.nan
        self.log_ratio = log_ratio
        self.layout = layout
        self.transition = np.full((len(log_ratio), 2, 2), transition)
        # NumPy asks for huge pages and numba does not, which on a long series costs more than the recursion.
        self.to_null = np.empty((len(log_ratio), 2, log_ratio.shape[1]))
        self.local_fdr = np.empty(log_ratio.shape)
        chain.posterior_chain(log_ratio, self.transition, layout.edges, self.to_null, self.local_fdr)

    @cached_property
    def viterbi(self) -> np.ndarray:
        return chain.viterbi(self.log_ratio, self.transition, self.layout.edges)

    def fdp_limits(self, masks: np.ndarray, risks: np.ndarray) -> np.ndarray:
        """limits[row, risk] = (lower, upper), as proportions. An empty selection gets 0."""
        return counts.fdp_limits(self.to_null, masks, risks)


class ChainRows(PosteriorRows):
    """One posterior that is given as its chain, and does not come from a two-state HMM."""

    def __init__(self, to_null: np.ndarray, layout: Series) -> None:
        self.layout = layout
        self.to_null = to_null[None]
        self.local_fdr = chain.chain_marginals(to_null)[None]

    @cached_property
    def viterbi(self) -> np.ndarray:
        return chain.likeliest_path(self.to_null[0])[None]


class Posterior:
    """The states given one series: a Markov chain whose matrix changes along the sequence.

    `HMM.posterior` and `fit` make one.

    Attributes
    ----------
    local_fdr : ndarray of shape (m,)
        The chance that each position is null.

    Examples
    --------
    >>> model = hp.HMM([[0.95, 0.05], [0.2, 0.8]], stats.norm(), stats.norm(3))
    >>> posterior = model.posterior([0.1, 4.0, 4.5, 3.9, -1.0])
    >>> posterior.viterbi().tolist(), posterior.fdp_interval([1, 2, 3])
    ([0, 1, 1, 1, 0], (0.0, 0.0))
    """

    def __init__(self, rows: PosteriorRows) -> None:
        self.rows = rows

    @property
    def local_fdr(self) -> np.ndarray:
        """P(θ_i = 0 | X) at each position."""
        return self.rows.local_fdr[0]

    def viterbi(self) -> np.ndarray:
        """The most likely states, 0 or 1."""
        return self.rows.viterbi[0].astype(int)

    def null_count_pmf(self, selection: Indices) -> np.ndarray:
        """Compute the law of the number of nulls in a selection, by the paper's Algorithm 2.

        Parameters
        ----------
        selection : array of int or of bool
            Indices from 0 in any order, or a mask of shape (m,).

        Returns
        -------
        ndarray of shape (size + 1,)
            The probability of 0, 1, 2, … nulls.
        """
        mask = self.rows.layout.mask(selection)
        first, band = counts.null_count_law(self.rows.to_null[0], mask)
        pmf = np.zeros(mask.sum() + 1)
        pmf[first : first + band.size] = band
        return pmf

    def fdp_interval(self, selection: Indices, beta: float = 0.1) -> tuple[float, float]:
        """Bound a selection's false discovery proportion, taking the model for true.

        Parameters
        ----------
        selection : array of int or of bool
            Indices from 0 in any order, or a mask of shape (m,).
        beta : float, default 0.1
            The risk of each side of the bound.

        Returns
        -------
        lower, upper : float
            Quantiles of the share of nulls.
        """
        risks = np.array([check_level(beta, "beta")])
        lower, upper = self.rows.fdp_limits(self.rows.layout.mask(selection)[None], risks)[0, 0]
        return float(lower), float(upper)

    def fdr_estimate(self, selection: Indices) -> float:
        """Estimate a selection's false discovery proportion.

        Parameters
        ----------
        selection : array of int or of bool
            Indices from 0 in any order, or a mask of shape (m,).

        Returns
        -------
        float
            Its posterior mean, and 0 for an empty selection.
        """
        mask = self.rows.layout.mask(selection)
        return float(self.local_fdr[mask].sum() / max(mask.sum(), 1))


# ----------------------------------------------------------------------------------------------------------------------
# The two-state hidden Markov model.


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

    def log_ratio(self, x: np.ndarray) -> np.ndarray:
        """log f1/f0."""
        with np.errstate(invalid="ignore"):
            log_ratio = np.require(self.emissions[1].log_density(x), requirements=["C", "W", "O"])
            log_ratio -= self.emissions[0].log_density(x)
        return log_ratio

    def emit(self, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw a statistic for each state of a boolean path."""
        return emit(self.emissions, theta, rng)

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
        log_ratio = self.log_ratio(series.values)
        impossible = np.flatnonzero(np.isnan(log_ratio) & series.observed)
        if impossible.size:
            raise ValueError(
                f"x[{impossible[0]}] = {series.values[impossible[0]]:g} is impossible in both states; "
                "check the value and the two distributions"
            )
        return Posterior(PosteriorRows(log_ratio[None], self.transition, series))
