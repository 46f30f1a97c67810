"""Checks of what the calibrated bound assumes. Each returns what is wrong, as a clause, or None."""

import numpy as np
from scipy import special

from hmmposthoc.bounds.calibration.mixture_fit import CENTRES, FlexibleFit
from hmmposthoc.hmm.model import PosteriorRows
from hmmposthoc.kernels.tallies import run_products
from hmmposthoc.laws.series import Series
from hmmposthoc.statistics import Statistics

# The power of the scores, how slowly their products fade with distance, and the largest z: for close neighbours, for
# slow waves, and for correlations whose sign changes from locus to locus, as under linkage disequilibrium.
CORRELATION_TESTS = ((1, 0.0, 2.3), (1, 0.9, 2.6), (2, 0.7, 2.9))
# Closer to the null than N(1.6, 1), an alternative looks like mild correlation or inflation.
LEAST_DISTANCE = 0.58
ORDER_LEVEL = 0.05
STRETCHES = 4
DRIFT_LEVEL = 0.005
UNEVEN_Z = 2.6
FEWEST_REGIONS = 15
MOST_UNEQUAL = 1.6


def conservative(statistics: Statistics) -> str | None:
    null = statistics.null
    series = statistics.series
    if not null.is_estimated and null.is_conservative(series.values[None], series.count)[0]:
        return "there are too many large p-values, as from a conservative or discrete test"
    return None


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


def unordered(statistics: Statistics) -> str | None:
    return (
        "the signal shows no regions, so the order is of no help" if statistics.independence_p > ORDER_LEVEL else None
    )


def _entries(rows: PosteriorRows, series: Series) -> np.ndarray:
    """The chance that a region starts at each position."""
    before = np.roll(rows.local_fdr[0], 1)
    before[series.edges[:-1]] = 1.0
    return before * (1 - rows.to_null[0, 0])


def drifting(rows: PosteriorRows, series: Series) -> str | None:
    """Regions must start, and end, at the same rate in each stretch."""
    null = rows.local_fdr[0]
    starts = np.linspace(0, series.values.size, STRETCHES, endpoint=False).astype(int)
    entries = np.add.reduceat(_entries(rows, series), starts)
    statistic = 0.0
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
