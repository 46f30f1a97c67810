"""The model of correlated noise: regions of signal on top of waves that are learnt from the permutations."""

import math
from functools import cached_property
from itertools import product

import numpy as np
import scipy
from scipy import special
from scipy.special import expit, logit

from hmmposthoc.kernels import waves
from hmmposthoc.kernels.chain import chain_marginals
from hmmposthoc.kernels.waves import ROWS_AT_ONCE
from hmmposthoc.permutation.envelope.curves import Counts, quantile_rank
from hmmposthoc.permutation.envelope.permuted import CohortPermutations, Permutations, Permuted
from hmmposthoc.waves.noise import KeptRows, Noise, as_lanes, evened

# A point has eight parameters, so that one pass of the filter gives a gradient. Each has a normal prior, and limits.
PARAMETERS = {
    # Nulls are the majority. Without that, the states could swap under a wave that spans the whole series.
    "log of the odds of signal": (np.log(0.1), 2.0, -16, 0),
    "logit of the chance to leave": (logit(0.1), 1.5, -10, 3),
    # A level near 0 cannot be told from no signal, so the model has none.
    "log of the mean level": (np.log(3.0), 0.5, np.log(1.5), np.log(12)),
    "logit of the level's spread, as a share of WIDEST_SPREAD": (0.0, 1.5, -5, 5),
    "logit of the memory": (logit(0.95), 1.5, logit(0.8), logit(0.99)),
    "log of the jitter's spread": (np.log(0.2), 1.0, -4, 1),
    "log of the offset's spread": (np.log(0.3), 0.7, np.log(0.1), 0.5),
    "log of the factor on the learnt noise": (0.0, 0.2, 0, 2),
}
PRIOR_CENTRE, PRIOR_SPREAD = np.array(list(PARAMETERS.values()))[:, :2].T
LIMITS = np.array(list(PARAMETERS.values()))[:, 2:]
WIDEST_SPREAD = 0.4  # of the mean level
# In a replicate, a position whose level falls under this counts as a null.
LEAST_EFFECT = 1.0
STEP = 1e-3
NO_ORIGINS = np.empty((0, 4 * ROWS_AT_ONCE), np.float32)


def signal_of(points: np.ndarray, one_sided: bool) -> np.ndarray:
    """The kernels' parameters, for one point or for one a lane."""
    odds, leave, level, spread, memory, jitter, offset, factor = np.broadcast_to(
        points, (ROWS_AT_ONCE, len(PARAMETERS))
    ).T
    raised = 1.0 if one_sided else 0.5
    level = np.exp(level)
    enter = np.exp(odds) * expit(leave)
    chances = enter * raised, enter * (1 - raised), expit(leave)
    variance = (WIDEST_SPREAD * expit(spread) * level) ** 2
    return np.array([*chances, level, variance, expit(memory), np.exp(2 * jitter), np.exp(2 * offset), np.exp(factor)])


class RegionModel:
    """Fitted to the data on first use, unless `point` gives its parameters."""

    def __init__(self, permuted: Permutations, point: np.ndarray | None = None) -> None:
        self.permuted = permuted
        self._given_point = point

    @cached_property
    def noise(self) -> Noise:
        return Noise(self.permuted)

    @cached_property
    def point(self) -> np.ndarray:
        return self._most_probable_point() if self._given_point is None else self._given_point

    @property
    def _data(self) -> np.ndarray:
        return self.permuted.own_scores.reshape(-1, 1)

    def signal(self, points: np.ndarray) -> np.ndarray:
        return signal_of(points, self.permuted.side != "two-sided")

    def log_likelihoods(self, y: np.ndarray, signal: np.ndarray) -> np.ndarray:
        return waves.forward(y, self.noise.waves, self.permuted.series.edges, signal, NO_ORIGINS)[0]

    def _losses(self, points: np.ndarray) -> np.ndarray:
        prior = 0.5 * (((points - PRIOR_CENTRE) / PRIOR_SPREAD) ** 2).sum(axis=1)
        return prior - self.log_likelihoods(self._data, self.signal(points))

    def _around(self, point: np.ndarray, step: float = STEP) -> tuple[np.ndarray, np.ndarray]:
        """From one pass: the loss averaged over a step each way in each parameter, and the gradient."""
        ahead, behind = self._losses(point + step * np.vstack([np.eye(point.size), -np.eye(point.size)])).reshape(2, -1)
        return (ahead + behind) / 2, (ahead - behind) / (2 * step)

    def _most_probable_point(self) -> np.ndarray:
        starts = np.tile(PRIOR_CENTRE, (ROWS_AT_ONCE, 1))
        odds, leave, level = np.array(list(product((0.02, 0.2), (0.02, 0.2), (2, 3, 4, 6)))).T
        starts[:, 0] = np.log(odds)
        starts[:, 1] = logit(leave)
        starts[:, 2] = np.log(level)
        losses = self._losses(starts)
        start = starts[losses.argmin()]
        first = losses.min()
        curvature = 2 * (self._around(start, 0.05)[0] - first) / 0.05**2
        unit = 1 / np.sqrt(np.maximum(curvature, PRIOR_SPREAD**-2))

        def loss(moved: np.ndarray) -> tuple[float, np.ndarray]:
            values, gradient = self._around(start + unit * moved)
            return values.mean() - first, unit * gradient

        limits = (LIMITS - start[:, None]) / unit[:, None]
        options = {"gtol": 0.05, "maxfun": 60}
        found = scipy.optimize.minimize(loss, 0 * start, jac=True, method="L-BFGS-B", bounds=limits, options=options)
        return start + unit * found.x

    @cached_property
    def uncertainty(self) -> np.ndarray:
        """A root of the covariance of the parameters given the data, by Laplace's approximation."""
        gradient = self._around(self.point)[1]
        hessian = (
            np.array([self._around(self.point + 0.05 * move)[1] - gradient for move in np.eye(gradient.size)]) / 0.05
        )
        precisions, axes = np.linalg.eigh((hessian + hessian.T) / 2 * np.outer(PRIOR_SPREAD, PRIOR_SPREAD))
        return PRIOR_SPREAD[:, None] * axes / np.sqrt(np.maximum(precisions, 1.0))

    def replicates(self, rows: slice, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Up to ROWS_AT_ONCE permutations with regions planted on them, and where those lie, as positions × lanes.

        Each lane draws its parameters from their law given the data, so a bound also pays for their error.
        """
        y = as_lanes(evened(self.noise.cleaned(rows), self.noise.waves) * np.exp(self.point[-1]))
        points = np.clip(
            self.point + rng.standard_normal((ROWS_AT_ONCE, self.point.size)) @ self.uncertainty.T, *LIMITS.T
        )
        return y, waves.plant(y, self.signal(points), LEAST_EFFECT, rng)

    def smooth(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The local FDRs of each lane under the fitted model, and the filter's origins."""
        edges = self.permuted.series.edges
        origins = np.empty((len(y), 4 * ROWS_AT_ONCE), np.float32)
        closing = waves.forward(y, self.noise.waves, edges, self.signal(self.point), origins)[1]
        return waves.backward(origins, closing, edges), origins

    def null_chain(self) -> np.ndarray:
        """P(θ_i = 0 | θ_(i-1) = q, X) at [q, i]: the two-state chain that agrees with the model on neighbours."""
        local_fdr, origins = self.smooth(self._data)
        null = local_fdr[:, 0].astype(float)
        last = np.roll(local_fdr[:, 0].astype(float), 1)
        after_signal = null * (origins[:, 2 * ROWS_AT_ONCE].astype(float) + origins[:, 3 * ROWS_AT_ONCE])
        with np.errstate(invalid="ignore", divide="ignore"):
            to_null = np.array([(null - after_signal) / last, after_signal / (1 - last)])
        to_null = np.where(np.isfinite(to_null), to_null, null)
        opens = self.permuted.series.edges[:-1]
        to_null[:, opens] = null[opens]
        return np.clip(to_null, 0.0, 1.0)

    def signal_p_value(self, rows: int) -> float:
        """The exact permutation p-value of "no signal at all", from the first `rows` permutations.

        The statistic is the likelihood ratio under a model that favours no row over the data.
        """
        with_signal = self.signal(PRIOR_CENTRE)
        without = self.signal(PRIOR_CENTRE)
        without[[waves.ENTER_UP, waves.ENTER_DOWN]] = 0.0
        noise = self.noise.pooled_waves
        edges = self.permuted.series.edges
        rows = min(rows, self.noise.n)

        def ratios(block: np.ndarray) -> np.ndarray:
            y = as_lanes(evened(block, noise))
            first, second = (waves.forward(y, noise, edges, s, NO_ORIGINS)[0] for s in (with_signal, without))
            return (first - second)[: len(block)]

        own = ratios(self.permuted.own_scores[None])[0]
        blocks = (
            self.noise.kept.block(slice(start, min(start + ROWS_AT_ONCE, rows)))
            for start in range(0, rows, ROWS_AT_ONCE)
        )
        return (1 + sum(int((ratios(block) >= own - 1e-6).sum()) for block in blocks)) / (1 + rows)


# ----------------------------------------------------------------------------------------------------------------------
# Whether the data support the model of correlated noise.


# The model's test for any signal has this share of the risk as its level.
TEST_SHARE = 0.2
# A fit has no risk of its own, so it is judged at this one.
USUAL_RISK = 0.1
# About 20 samples. The smallest cohort on which the bound was measured has 24.
FEWEST_DIRECTIONS = 16
MOST_SIGNAL = 0.5
# The model must find this share of the signals that the permutations are sure of.
LEAST_FOUND = 0.7
# The model treats a locus as either there or missing, and was not measured where permutations disagree more on that.
MOST_UNDEFINED = 0.001


def _undefined(permuted: Permutations) -> float:
    """How many loci a permutation is expected to leave without a statistic."""
    if isinstance(permuted, Permuted):
        return float(permuted.gaps[permuted.gaps < permuted.n].sum() / permuted.n)
    assert isinstance(permuted, CohortPermutations)
    # That happens when the smaller group falls wholly among the locus's gaps.
    n = permuted.design.units.count
    smaller = min(np.bincount(permuted.design.unit_outcome.astype(int)))
    gaps = n - permuted.sample_counts[n - permuted.sample_counts >= smaller]
    return float(np.exp(special.betaln(n + 1 - smaller, smaller) - special.betaln(gaps + 1 - smaller, smaller)).sum())


def not_offered(permuted: Permutations, risk: float) -> str | None:
    """What rules the model out before any statistic is seen, as a clause."""
    if not permuted.series.is_ordered:
        return "the rows are in no known order"
    if isinstance(permuted, CohortPermutations) and not permuted.design.is_plain:
        return "it is offered for two plain groups under Wilcoxon's test alone"
    if permuted.is_exhaustive or not quantile_rank(TEST_SHARE * risk, KeptRows(permuted).n):
        return "the permutations are too few for a model of the noise"
    return "the gaps are too many for it" if _undefined(permuted) > MOST_UNDEFINED * permuted.tested else None


def shows_no_regions(model: RegionModel, risk: float) -> str | None:
    level = TEST_SHARE * risk
    is_plain = model.signal_p_value(math.ceil(2 / level) - 1) > level * (1 + 1e-9)
    return "the data show no more sharp-edged regions than the permutations do" if is_plain else None


def _judged(model: RegionModel, counts: Counts | None) -> tuple[np.ndarray | None, str | None]:
    if model.noise.directions < FEWEST_DIRECTIONS:
        return None, "the samples or the permutations are too few to learn the noise from"
    if problem := shows_no_regions(model, USUAL_RISK):
        return None, problem
    chain = model.null_chain()
    seen = model.permuted.series.observed
    if not np.isfinite(chain).all():
        raise FloatingPointError("its posterior is not finite")
    signal = 1 - chain_marginals(chain)
    if signal[seen].mean() > MOST_SIGNAL:
        return None, "the model of the noise takes most positions for signal, and cannot be told from its mirror image"
    allowances = (counts or Counts(model.permuted)).envelope(USUAL_RISK).allowances
    order = np.argsort(allowances)
    sure = np.arange(1, order.size + 1) - allowances[order]
    if (signal[order].cumsum() < LEAST_FOUND * sure - 1).any():
        return None, "the model of the noise misses signal that the permutations are sure of"
    return chain, None


def supported_posterior(model: RegionModel, counts: Counts | None = None) -> tuple[np.ndarray | None, str | None]:
    """The model's posterior as a chain, or else why it is set aside."""
    if problem := not_offered(model.permuted, USUAL_RISK):
        return None, problem
    try:
        return _judged(model, counts)
    except MemoryError:
        raise
    except Exception as error:  # whatever else stops the model, the envelope does not need it
        return None, f"the model of the noise could not be fitted ({error})"
