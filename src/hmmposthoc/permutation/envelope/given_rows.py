"""Checks of permuted statistics that come as an array, from whoever made them."""

import hashlib
import warnings
from typing import Any

import numpy as np
from scipy import special

from hmmposthoc.laws.distributions import Emission
from hmmposthoc.laws.normal import Normal
from hmmposthoc.laws.series import Series
from hmmposthoc.permutation.envelope.permuted import STANDARD, Permuted
from hmmposthoc.support.arguments import HMMWarning, as_matrix
from hmmposthoc.support.choices import FEWEST_PERMUTATIONS

# The scale is judged on this many rows and positions.
SAMPLE_ROWS = 30
SAMPLE_POSITIONS = 20_000
ONE_BY_ONE = (
    "The permuted statistics show no correlation at all between loci, as when each locus is shuffled on its own. "
    "Unless the loci are independent, the bound is then too narrow. Apply each permutation of the samples to all loci "
    "at once (--permuted), or give the matrix and its sheet (--samples)."
)


def _as_rows(permuted: Any, series: Series) -> np.ndarray:
    m = series.values.size
    rows = as_matrix(permuted, "permuted")
    if rows.shape[1] != m:
        fix = " Transpose it." if len(rows) == m else ""
        raise ValueError(
            f"permuted must have one row of {m:,} real statistics for each permutation; got shape {rows.shape}.{fix}"
        )
    return rows


def _gaps(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The missing statistics of each locus and of each row."""
    distinct = set()
    by_locus = np.zeros(rows.shape[1], dtype=np.int32)
    by_row = np.zeros(len(rows), dtype=int)
    for index, row in enumerate(rows):
        if (absent := np.isnan(row)).all():
            raise ValueError(f"permutation {index} (from 0) lacks every statistic. Compute it again, or leave it out")
        by_locus += absent
        by_row[index] = absent.sum()
        distinct.add(hashlib.blake2b(np.round(row[:: row.size // SAMPLE_POSITIONS + 1], 9).tobytes()).digest())
    if len(distinct) < FEWEST_PERMUTATIONS:
        raise ValueError(
            f"permuted holds {len(distinct)} distinct permutations, and a bound needs at least {FEWEST_PERMUTATIONS}. "
            "Give more, 2,000 if you can"
        )
    return by_locus, by_row - (by_locus == len(rows)).sum()


def _muted(series: Series, by_locus: np.ndarray, by_row: np.ndarray) -> np.ndarray:
    """Data with far fewer gaps than their permutations were filtered on the true labels, or better looked after.

    They then count only where no permutation has a gap. Ignoring evidence can only widen a bound.
    """
    own = (~series.observed & (by_locus < by_row.size)).sum()
    is_favoured = own <= 0.25 * by_row.mean() and (by_row > own).mean() >= 0.1
    muted = series.observed & (by_locus > (0 if is_favoured else 0.75 * by_row.size))
    if muted.any():
        message = (
            f"{muted.sum():,} statistics are missing in permutations but not in the data, and count as no evidence. "
            "To use them, keep every locus in both, also those that the true labels leave without a statistic."
        )
        warnings.warn(message, HMMWarning, stacklevel=4)
    return muted


def _sampled(loci: np.ndarray) -> np.ndarray:
    """Neighbouring loci in a few places, from a mask."""
    places = np.flatnonzero(loci)
    return places[np.arange(places.size) // 100 % (places.size // SAMPLE_POSITIONS + 1) == 0]


def _shuffled_one_by_one(rows: np.ndarray, complete: np.ndarray) -> bool:
    """Whole samples that move together tie the rows to each other, even where the loci are independent."""
    sample = np.clip(rows[:200, _sampled(complete)].astype(float), -1e6, 1e6)
    sample = sample[:, np.ptp(sample, axis=0) > 0]
    n, m = sample.shape
    if m < 100:
        return False
    correlations = np.corrcoef((sample - sample.mean(axis=0)) / sample.std(axis=0))[np.triu_indices(n, 1)]
    return bool(m * correlations.var() < 1.05 + 4 * np.sqrt(2 / correlations.size))


def check_scale(sample: np.ndarray) -> None:
    """Regions of signal widen the data, but hardly widen the small steps between neighbours."""
    x = sample[0]
    rows = sample[1:]
    if x.size < 30:
        return
    with warnings.catch_warnings(action="ignore"):
        steps = np.nan_to_num(np.abs(np.diff(sample, axis=1)), posinf=1e300)
        small = np.array([np.quantile(row[row > 0], 0.3) if row.any() else 0.0 for row in steps])
        ratio = small[0] / np.median(small[1:])
        low, high = np.nanquantile(rows, [0.01, 0.99])
        # Strong signal saturates rank statistics, which narrows the steps but not the range.
        too_narrow = ratio < 0.6 and np.subtract(*np.quantile(x, [0.99, 0.01])) < 0.6 * (high - low)
    inside = np.mean((x >= low) & (x <= high))
    other_sign = (x.min() < 0 <= np.nanmin(rows) and np.mean(x < 0) > 0.05) or (
        x.min() >= 0 and np.mean(rows < 0) > 0.2 and np.mean(x < 0.3 * high) > 0.3
    )
    if too_narrow or ratio > 1.9 or inside < 0.02 or other_sign:
        raise ValueError(
            f"the permuted rows are on another scale than the statistics: they run from {low:.3g} to {high:.3g}, "
            f"against {x.min():.3g} to {x.max():.3g}, and neighbours differ {1 / max(ratio, 1e-9):.2g} times as much. "
            "Compute both with the same test. If they are, and signal is everywhere, say so (same_scale)"
        )


def null_of(rows: np.ndarray, given: Any) -> Emission:
    """The rows' null: the given one, N(0, 1) if they look like it, or else a normal like them."""
    null = Emission(Normal() if given is None else given, "null")
    rows = rows[np.isfinite(rows)]
    low, centre, high = np.quantile(null.normal_scores(rows).clip(-1e9, 1e9), special.ndtr([-1.0, 0.0, 1.0]))
    spread = (high - low) / 2
    if given is None and rows.min() >= 0:
        raise ValueError(
            "the permuted statistics are never negative. For chi-squares and their like give the null and the side, "
            "such as chi2(1) and greater; turn p-values into normal scores"
        )
    if given is None and spread > 0 and not (abs(centre) < 0.5 and 0.7 < spread < 1.4):
        message = f"The permuted statistics are not N(0, 1). Their null is taken as N({centre:.3g}, {spread:.3g}²)."
        warnings.warn(message, HMMWarning, stacklevel=4)
        return Emission(Normal(float(centre), float(spread)), "null")
    if not (abs(centre) < 2 and 0.3 < spread < 3):
        raise ValueError(
            f"the permuted rows are on another scale than the null: their normal scores have centre {centre:.3g} and "
            f"spread {spread:.3g}, not 0 and 1. Give the null that they follow"
        )
    return null


def _made_for(permuted: Any, series: Series) -> bool:
    """Whether `permuted_statistics` made these rows from the samples behind these very statistics."""
    own = getattr(permuted, "statistics", None)
    if not isinstance(own, np.ndarray) or own.shape != series.values.shape:
        return False
    is_unscaled = 0.5 < np.nanmean(np.square(permuted[:SAMPLE_ROWS])) < 2
    return bool(is_unscaled) and np.allclose(np.abs(own), np.abs(series.values), atol=1e-4, equal_nan=True)


def as_permuted(permuted: Any, series: Series, null: Any, side: str, same_scale: bool = False) -> Permuted:
    rows = _as_rows(permuted, series)
    by_locus, by_row = _gaps(rows)
    common: dict[str, Any] = {"array": rows, "series": series, "side": side, "gaps": by_locus}
    if _made_for(permuted, series):
        law = STANDARD if null is None else null_of(rows[:SAMPLE_ROWS, _sampled(by_locus < len(rows))], null)
        return Permuted(**common, null=law, muted=np.zeros(by_locus.size, dtype=bool))
    if not same_scale:
        seen = _sampled(series.observed)
        check_scale(np.vstack([series.values[seen], rows[:SAMPLE_ROWS, seen]]))
    law = null_of(rows[:SAMPLE_ROWS, _sampled(by_locus < len(rows))], null)
    findings = {"shuffled_by_locus": ONE_BY_ONE} if _shuffled_one_by_one(rows, by_locus == 0) else {}
    return Permuted(**common, null=law, muted=_muted(series, by_locus, by_row), findings=findings)
