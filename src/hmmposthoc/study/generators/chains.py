"""Generators that draw the states, and then each statistic from its state's law."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, ClassVar

import numpy as np
import scipy
from pydantic import AfterValidator, Field

from hmmposthoc.analysis.method_settings import DistributionText
from hmmposthoc.laws.distributions import Emission, build_distribution, emit
from hmmposthoc.study.generators.base import Arrays, Draw, Drawer, Generator, check_stretch
from hmmposthoc.support.settings import Number, Whole

if TYPE_CHECKING:
    from hmmposthoc.hmm.model import HMM

PAPER_TRANSITION = [[0.95, 0.05], [0.2, 0.8]]


def _check_matrix(matrix: list[list[float]]) -> list[list[float]]:
    if [len(row) for row in matrix] != [2, 2]:
        raise ValueError(f"must be a 2 × 2 matrix, such as {PAPER_TRANSITION}")
    for index, row in enumerate(matrix):
        if abs(sum(row) - 1) >= 1e-8:
            raise ValueError(f"row {index}, {row}, sums to {sum(row):g}; each row must sum to 1")
        if min(row) < 1e-15:
            raise ValueError(f"row {index}, {row}: each probability must lie strictly between 0 and 1")
    return matrix


Matrix = Annotated[list[list[Number]], AfterValidator(_check_matrix)]


def _signal_probabilities(matrices: list[list[list[float]]], places: np.ndarray) -> np.ndarray:
    """Position i follows the matrix numbered places[i], or lies between two. The chain opens in its stationary law."""
    anchors = np.array(matrices)[:, :, 1].T
    to_signal = np.array([np.interp(places, np.arange(len(matrices)), row) for row in anchors])
    to_signal[:, 0] = to_signal[0, 0] / (to_signal[0, 0] + 1 - to_signal[1, 0])
    return to_signal


def _autocorrelated(
    laws: Sequence[Emission], theta: np.ndarray, correlation: float, rng: np.random.Generator
) -> np.ndarray:
    """Statistics with the states' own laws, tied together by a normal AR(1) series."""
    from scipy import signal

    shocks = rng.standard_normal(theta.size)
    shocks[1:] *= np.sqrt(1 - correlation**2)
    levels = scipy.special.ndtr(signal.lfilter([1.0], [1.0, -correlation], shocks))
    x = np.empty(theta.size)
    x[~theta] = laws[0].law.ppf(levels[~theta])
    x[theta] = laws[1].law.ppf(levels[theta])
    return x


def _fisher_scores(x: np.ndarray, most: int, rng: np.random.Generator) -> np.ndarray:
    """Normal scores of Fisher's exact test on up to `most` reads a group, where x says how the successes fall."""
    from scipy import stats

    from hmmposthoc.laws.p_values import scores_from_p_values

    first, second = rng.integers(max(most // 2, 1), most + 1, (2, x.size, 1))
    successes = rng.binomial(first + second, 0.5)
    law = stats.binom.pmf(np.arange(most + 1), first, 0.5) * stats.binom.pmf(
        successes - np.arange(most + 1), second, 0.5
    )
    law /= law.sum(axis=1, keepdims=True)
    below = np.cumsum(law, axis=1)
    drawn = (below >= np.clip(scipy.special.ndtr(x), 1e-12, 1 - 1e-12)[:, None]).argmax(axis=1)
    chance = law[np.arange(x.size), drawn][:, None]
    return scores_from_p_values(np.minimum((law * (law <= chance * (1 + 1e-7))).sum(axis=1).round(12), 1.0))


class DrawnStatistics(Generator):
    """Given the states, each statistic comes from f0 or f1."""

    f1: DistributionText = "norm(3, 1)"
    autocorrelation: Annotated[Number, Field(gt=-1, lt=1)] = 0.0
    inflation: Annotated[Number, Field(gt=0)] = 1.0
    reads: Annotated[Whole, Field(ge=2, le=1000)] | None = None

    def check(self, side: str) -> None:
        if self.reads and (side != "greater" or self.changed("f0")):
            raise ValueError("reads makes normal scores of p-values: set side: greater, and leave f0 alone")

    @abstractmethod
    def signal_probabilities(self) -> np.ndarray:
        """P(θ_i = 1 | θ_(i-1) = q) at [q, i]."""

    def drawer(self, data_files: Sequence[str], shared: Arrays) -> Drawer:
        from hmmposthoc.kernels.draws import walk

        laws = Emission(build_distribution(self.f0), "f0"), Emission(build_distribution(self.f1), "f1")
        to_signal = self.signal_probabilities()

        def draw(rng: np.random.Generator) -> Draw:
            theta = walk(rng.random((1, self.m)), to_signal)[0]
            if self.autocorrelation:
                x = _autocorrelated(laws, theta, self.autocorrelation, rng)
            else:
                x = emit(laws, theta, rng)
            if self.inflation != 1:
                x = laws[0].centre + (x - laws[0].centre) * np.sqrt(self.inflation)
            if self.reads:
                x = _fisher_scores(x, self.reads, rng)
            return Draw(theta, x)

        return draw


class MarkovChain(DrawnStatistics):
    CHOSEN_BY: ClassVar[tuple[str, ...]] = ("transition", "determinant")

    transition: Matrix | None = None
    determinant: Annotated[Number, Field(gt=-0.05, lt=0.95)] | None = None

    @property
    def matrix(self) -> list[list[float]]:
        if self.determinant is not None:
            return [[0.95, 0.05], [0.95 - self.determinant, 0.05 + self.determinant]]
        return self.transition or PAPER_TRANSITION

    @property
    def has_oracle(self) -> bool:
        return not self.changed("autocorrelation", "inflation", "reads")

    def true_model(self) -> "HMM":
        from hmmposthoc.hmm.model import HMM

        return HMM(self.matrix, build_distribution(self.f0), build_distribution(self.f1))

    def signal_probabilities(self) -> np.ndarray:
        return _signal_probabilities([self.matrix], np.zeros(self.m))


class ChangingChain(DrawnStatistics):
    CHOSEN_BY: ClassVar[tuple[str, ...]] = ("transitions",)

    transitions: Annotated[list[Matrix], Field(min_length=2)] | None = None
    gradual: bool = False

    def signal_probabilities(self) -> np.ndarray:
        """The matrices rule equal stretches, or are passed through gradually."""
        assert self.transitions
        count = len(self.transitions)
        places = np.linspace(0, count - 1, self.m) if self.gradual else np.arange(self.m) * count // self.m
        return _signal_probabilities(self.transitions, places)


class FixedBlocks(DrawnStatistics):
    CHOSEN_BY: ClassVar[tuple[str, ...]] = ("blocks",)

    blocks: list[tuple[Whole, Whole]] | None = None

    def check(self, side: str) -> None:
        super().check(side)
        for start, stop in self.blocks or []:
            check_stretch(start, stop, self.m)

    def signal_probabilities(self) -> np.ndarray:
        to_signal = np.zeros((2, self.m))
        for start, stop in self.blocks or []:
            to_signal[:, start:stop] = 1.0
        return to_signal
