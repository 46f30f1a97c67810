"""Checks of what the calibrated bound assumes. Each returns what is wrong, as a clause, or None.

Their levels add up to about 8%, the share of true HMMs that lose the bound. Most of it goes to inflation and to
correlation, because there a fault that is too mild to see already does harm.
"""

import numpy as np
from scipy import special

from hmmposthoc.bounds.calibration.mixture_fit import CENTRES, FlexibleFit, normal_scores
from hmmposthoc.fitting import Fit
from hmmposthoc.hmm.posterior import PosteriorRows
from hmmposthoc.kernels.tallies import run_products
from hmmposthoc.laws.series import Series

# Deviances gained by freeing the null's location and scale, if it comes out wider and if it comes out narrower.
WIDER_DEVIANCE, NARROWER_DEVIANCE = 5.6, 12.0
NARROWEST_SCALE = 0.9
# The power of the scores, how slowly their products fade with distance, and the largest z: for close neighbours, for
# slow waves, and for correlations whose sign changes from locus to locus, as under linkage disequilibrium.
CORRELATION_TESTS = ((1, 0.0, 2.3), (1, 0.9, 2.6), (2, 0.7, 2.9))
# Closer to the null than N(1.6, 1), an alternative looks like mild correlation or inflation.
LEAST_DISTANCE = 0.58
ORDER_LEVELS = {"known null": 0.05, "estimated null": 0.01}
STRETCHES, DRIFT_LEVEL = 4, 0.005
# A tie at a null's scale that stands this far from its neighbour is a spike that kernels would take for signal.
WIDEST_GAP, SMALLEST_SPIKE = 0.15, 0.002
UNEVEN_Z = 2.6
FEWEST_REGIONS, MOST_UNEQUAL = 15, 1.6


def conservative(fitted: Fit) -> str | None:
    estimator, series = fitted.estimator, fitted.series
    if not estimator.estimate_null and estimator.is_conservative(series.values[None], series.count)[0]:
        return "there are too many large p-values, as from a conservative or discrete test"
    return None


def discrete(fitted: Fit) -> str | None:
    scores = normal_scores(fitted)[fitted.series.observed]
    values, counts = np.unique(scores, return_counts=True)
    gaps = np.diff(values, prepend=-np.inf, append=np.inf)
    within_reach = scores.size * special.ndtr(-np.abs(values)) > 0.5
    # Rounding also ties the p-values near 1, which does no harm.
    within_reach &= {"greater": values > -2, "less": values < 2}.get(fitted.side, True)
    spikes = (counts >= max(SMALLEST_SPIKE * scores.size, 5)) & (np.maximum(gaps[:-1], gaps[1:]) > WIDEST_GAP)
    return "the statistics take few distinct values" if (spikes & within_reach).any() else None


def null_is_off(free: FlexibleFit, gain: float) -> str | None:
    location, scale = free.null_shape
    if gain > (WIDER_DEVIANCE if scale > 1 else NARROWER_DEVIANCE):
        return f"the null statistics have λ = {scale**2:.2f} and mean {location:.2f}, not 1 and 0"
    return None


def too_narrow(free: FlexibleFit) -> str | None:
    scale = free.null_shape[1]
    return f"the statistics are deflated (λ = {scale**2:.2f})" if scale < NARROWEST_SCALE else None


def _correlation_z(scores: np.ndarray, weights: np.ndarray, stay: np.ndarray, fading: float) -> float:
    total = max(weights.sum(), 1e-9)
    values = scores - np.einsum("i,i", weights, scores) / total
    products, variance = run_products(values, weights, stay, fading)
    return float(products / (np.einsum("i,i,i", weights, values, values) / total + 1e-9) / np.sqrt(max(variance, 1.0)))


def _state(fit: FlexibleFit, rows: PosteriorRows, series: Series, state: int) -> list[np.ndarray]:
    """The scores about the null's centre, the chance of the state, and the chance to stay in it."""
    weights, stay = (
        (1 - rows.local_fdr[0], 1 - rows.to_null[0, 1]) if state else (rows.local_fdr[0], rows.to_null[0, 0])
    )
    stay = stay * series.observed
    stay[series.edges[:-1]] = 0.0
    return [np.append(CENTRES - fit.null_shape[0], 0.0)[fit.problem.cell], weights * series.observed, stay]


def dependent_nulls(fit: FlexibleFit, rows: PosteriorRows, series: Series) -> str | None:
    scores, null, stay = _state(fit, rows, series, 0)
    for power, fading, largest in CORRELATION_TESTS:
        if _correlation_z(scores if power == 1 else scores * scores, null, stay, fading) > largest:
            return "neighbouring null statistics are correlated"
    return None


def uneven(fit: FlexibleFit, rows: PosteriorRows, series: Series) -> str | None:
    """A region's sign does no harm, but the model takes every region for equally strong."""
    scores, signal, stay = _state(fit, rows, series, 1)
    return "the regions differ in strength" if _correlation_z(np.abs(scores), signal, stay, 0.0) > UNEVEN_Z else None


def faint(fit: FlexibleFit) -> str | None:
    return "the signal is too faint to tell from a fault of the noise" if fit.distance < LEAST_DISTANCE else None


def unordered(fitted: Fit) -> str | None:
    level = ORDER_LEVELS["estimated null" if fitted.estimator.estimate_null else "known null"]
    return "the signal shows no regions, so the order is of no help" if fitted.independence_p > level else None


def _entries(rows: PosteriorRows, series: Series) -> np.ndarray:
    """The chance that a region starts at each position."""
    before = np.roll(rows.local_fdr[0], 1)
    before[series.edges[:-1]] = 1.0
    return before * (1 - rows.to_null[0, 0])


def drifting(rows: PosteriorRows, series: Series) -> str | None:
    """Regions must start, and end, at the same rate in each stretch."""
    null, starts = rows.local_fdr[0], np.linspace(0, series.values.size, STRETCHES, endpoint=False).astype(int)
    entries, statistic = np.add.reduceat(_entries(rows, series), starts), 0.0
    for exposure in (np.add.reduceat(null, starts), np.add.reduceat(1 - null, starts)):
        expected = entries.sum() * exposure / max(exposure.sum(), 1e-9) + 1e-9
        statistic += 2 * special.kl_div(entries, expected).sum()
    if special.chdtrc(2 * STRETCHES - 2, statistic) < DRIFT_LEVEL:
        return "regions are more common in some parts of the series than in others"
    return None


def few_regions(rows: PosteriorRows) -> str | None:
    """The lower bound fails when the fit overlooks a kind of region."""
    lengths = np.diff(np.flatnonzero(np.diff(rows.viterbi[0], prepend=False, append=False)))[::2]
    if lengths.size < FEWEST_REGIONS or lengths.std() > MOST_UNEQUAL * lengths.mean():
        return "the regions are few, or very unequal in length"
    return None
