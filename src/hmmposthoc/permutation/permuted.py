"""Statistics under permuted labels: checked once, then read a block at a time."""

import hashlib
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from hmmposthoc.laws.distributions import Emission
from hmmposthoc.laws.normal import Normal
from hmmposthoc.laws.series import Series
from hmmposthoc.support.arguments import HMMWarning
from hmmposthoc.support.choices import FEWEST_PERMUTATIONS

CELLS_PER_BLOCK = 2_000_000
# The scale is judged on this many rows and positions.
SAMPLE_ROWS, SAMPLE_POSITIONS = 30, 20_000


@dataclass(frozen=True, eq=False)
class Permuted:
    """`rows` is the caller's own array, perhaps mapped from a file. It is never copied whole."""

    rows: np.ndarray
    series: Series
    null: Emission
    side: str

    @property
    def n(self) -> int:
        return len(self.rows)

    def scores(self, values: np.ndarray) -> np.ndarray:
        """Normal scores, large where a one-sided test rejects; 0 where missing.

        In single precision, so that statistics which differ by rounding alone are tied.
        """
        scores = self.null.normal_scores(values).astype(np.float32)
        scores[np.isnan(scores)] = 0.0
        return np.clip(-scores if self.side == "less" else scores, -1e6, 1e6, out=scores)

    def block(self, rows: slice, positions: slice = slice(None)) -> np.ndarray:
        scores = self.scores(self.rows[rows, positions])
        scores[:, ~self.series.observed[positions]] = 0.0
        return scores

    def row_blocks(self) -> Iterator[slice]:
        size = max(CELLS_PER_BLOCK // self.rows.shape[1], 1)
        return (slice(start, start + size) for start in range(0, self.n, size))

    @cached_property
    def own_scores(self) -> np.ndarray:
        return self.scores(self.series.values)

    def evidence(self, scores: np.ndarray) -> np.ndarray:
        """Larger for a smaller p-value."""
        return np.abs(scores) if self.side == "two-sided" else scores

    def cuts(self, p_values: Any) -> np.ndarray:
        """The evidence that has these p-values."""
        return -special.ndtri(np.asarray(p_values) / (2 if self.side == "two-sided" else 1))


def as_rows(permuted: Any, series: Series) -> np.ndarray:
    """The array, once its shape and its values are known to be usable."""
    m = series.values.size
    try:
        rows = np.ma.filled(permuted.astype(float), np.nan) if np.ma.isMaskedArray(permuted) else np.asarray(permuted)
        rows = rows if rows.dtype.kind in "iufc" else rows.astype(float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"permuted must be an array of numbers, one row a permutation ({error})") from None
    if rows.ndim != 2 or rows.shape[1] != m or rows.dtype.kind == "c":
        fix = " Transpose it." if rows.ndim == 2 and rows.shape[0] == m else ""
        raise ValueError(
            f"permuted must have one row of {m:,} real statistics for each permutation; got shape {rows.shape}.{fix}"
        )
    distinct, gaps = set(), np.zeros(m, dtype=np.int32)
    for index, row in enumerate(rows):
        absent = np.isnan(row) & series.observed
        if absent.sum() > 0.2 * series.observed.sum():
            raise ValueError(
                f"permutation {index} (from 0) lacks {absent.sum():,} statistics that the data have, the first at "
                f"index {absent.argmax()}. Compute every statistic in every permutation"
            )
        gaps += absent
        distinct.add(hashlib.blake2b(np.round(row[:: m // SAMPLE_POSITIONS + 1], 9).tobytes()).digest())
    if len(distinct) < FEWEST_PERMUTATIONS:
        raise ValueError(
            f"permuted holds {len(distinct)} distinct permutations, and a bound needs at least {FEWEST_PERMUTATIONS}. "
            "Give more, 200 if you can"
        )
    if gaps.max() > 0.75 * len(rows):
        raise ValueError(
            f"the statistic at index {gaps.argmax()} is missing in {gaps.max()} of {len(rows)} permutations, but not "
            "in the data. Compute it there too, or mark it as missing in the data"
        )
    if gaps.any():
        message = f"{gaps.sum():,} permuted statistics are missing where the data's are not. They count as no evidence."
        warnings.warn(message, HMMWarning, stacklevel=4)
    return rows


def sample_of(rows: np.ndarray, series: Series) -> np.ndarray:
    """The data, then a few permutations, at neighbouring positions in a few places."""
    seen = np.flatnonzero(series.observed)
    every = seen.size // SAMPLE_POSITIONS + 1
    seen = seen[np.arange(seen.size) // 100 % every == 0]
    return np.vstack([series.values[seen], *(row[seen] for row in rows[:SAMPLE_ROWS])])


def check_scale(sample: np.ndarray) -> None:
    """Regions of signal widen the data, but hardly widen the small steps between neighbours."""
    x, rows = sample[0], sample[1:]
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


def null_of(sample: np.ndarray, given: Any) -> Emission:
    """The rows' null: the given one, N(0, 1) if they look like it, or else a normal like them."""
    null = Emission(Normal() if given is None else given, "null")
    rows = sample[1:][np.isfinite(sample[1:])]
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


class OwnPermutations(NamedTuple):
    """Rows that the package made from the samples behind the statistics, and so on their scale."""

    rows: np.ndarray


def as_permuted(permuted: Any, series: Series, null: Any, side: str, same_scale: bool = False) -> Permuted:
    if isinstance(permuted, OwnPermutations):
        return Permuted(as_rows(permuted.rows, series), series, Emission(Normal(), "null"), side)
    rows = as_rows(permuted, series)
    sample = sample_of(rows, series)
    if not same_scale:
        check_scale(sample)
    return Permuted(rows, series, null_of(sample, null), side)
