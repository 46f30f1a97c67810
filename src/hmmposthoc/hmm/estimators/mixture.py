"""Sun and Cai's (2009) estimator: the alternative is a mixture of normal laws, fitted by maximum likelihood."""

import math
from typing import Any, NamedTuple

import numpy as np

from hmmposthoc.hmm.estimators.base import NEVER_SIGNAL, Estimator, FittedRows, Solution
from hmmposthoc.hmm.model import HMM
from hmmposthoc.kernels import normal_mixture
from hmmposthoc.kernels.normal_mixture import MEAN, SPREAD, WEIGHT
from hmmposthoc.laws.distributions import Mixture, log_of_sum
from hmmposthoc.laws.normal import Normal
from hmmposthoc.laws.series import Series

MOST_CHOSEN_COMPONENTS = 5


class _Mixtures(NamedTuple):
    """Each array has a row for each series."""

    transition: np.ndarray
    laws: np.ndarray  # [row, state, component] = (weight, mean, spread); an unused component has no weight
    n_iter: np.ndarray
    converged: np.ndarray


def _law(components: np.ndarray) -> Mixture:
    used = components[components[:, WEIGHT] > 0]
    return Mixture([Normal(mean, spread) for _, mean, spread in used.tolist()], used[:, WEIGHT].tolist())


def _log_densities(x: np.ndarray, components: np.ndarray) -> np.ndarray:
    """Of each row of x, or of its only one, under each row's mixture."""
    found = np.empty((len(components), x.shape[1]))
    for row, values in enumerate(np.broadcast_to(x, found.shape)):
        used = (each for each in components[row].tolist() if each[WEIGHT])
        terms = [math.log(weight) + Normal(mean, spread).logpdf(values) for weight, mean, spread in used]
        found[row] = log_of_sum(np.array(terms))
    return found


class MixtureEstimator(Estimator):
    """An estimated null is one normal law."""

    def __init__(self, components: int | None, *settings: Any) -> None:
        """Without a number of components, each series gets the one that BIC chooses."""
        super().__init__(*settings)
        self.fewest = components or 1
        self.most = components or MOST_CHOSEN_COMPONENTS

    def _are_swapped(self, found: _Mixtures) -> np.ndarray:
        if self.null_is_predominant:
            return found.transition[:, 0, 1] > found.transition[:, 1, 0]
        means = (found.laws[..., WEIGHT] * found.laws[..., MEAN]).sum(axis=2)
        distances = np.abs(means - self.null.centre)
        return distances[:, 1] < distances[:, 0]

    def _mixtures(self, x: np.ndarray, null_log_density: np.ndarray, layout: Series) -> _Mixtures:
        null = self.null
        scores = (x - null.centre) / null.spread
        known_null = np.empty((len(x), 0)) if null.is_estimated else null_log_density + np.log(null.spread)
        for row, positions in self.never_signal(x, layout.count):
            known_null[row, positions] = np.log(NEVER_SIGNAL)
        found = _Mixtures(
            *normal_mixture.fit_rows(scores, known_null, layout.edges, self.fewest, self.most, self.max_iter)
        )
        found.laws[..., MEAN] = null.centre + null.spread * found.laws[..., MEAN]
        found.laws[..., SPREAD] *= null.spread
        if not (np.isfinite(found.laws).all() and np.isfinite(found.transition).all()):
            raise ValueError("no normal mixture fits the statistics. Check that the null is on the scale of the data")
        if null.is_estimated:
            swapped = self._are_swapped(found)
            found.laws[swapped] = found.laws[swapped, ::-1]
            found.transition[swapped] = found.transition[swapped, ::-1, ::-1]
        return found

    def solve(self, series: Series) -> Solution:
        x = series.values[None]
        transition, laws, n_iter, converged = self._mixtures(x, self.null.log_density(x), series)
        null = _law(laws[0, 0]) if self.null.is_estimated else self.null.law
        return Solution.of(HMM(transition[0], null, _law(laws[0, 1])), series, int(n_iter[0]), bool(converged[0]))

    def fit_rows(self, x: np.ndarray, null_log_density: np.ndarray, layout: Series, original: np.ndarray) -> FittedRows:
        transition, laws, n_iter, converged = self._mixtures(x, null_log_density, layout)
        ratios = []
        for values, known_null in ((x, null_log_density), (original[None], self.null.log_density(original))):
            null = _log_densities(values, laws[:, 0]) if self.null.is_estimated else known_null
            ratios.append(_log_densities(values, laws[:, 1]) - null)
        return FittedRows(transition, n_iter, converged, *ratios)
