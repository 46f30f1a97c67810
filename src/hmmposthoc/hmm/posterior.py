"""The law of the states given the statistics."""

from functools import cached_property

import numpy as np

from hmmposthoc.kernels import chain, counts
from hmmposthoc.laws.series import Series
from hmmposthoc.support.arguments import Indices, check_level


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
        """Compute the law of the number of nulls in a selection.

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
