"""Statistics that are not on the null's scale at all, and what they look like."""

import numpy as np

from hmmposthoc.laws.distributions import NORMAL_IQR

FEWEST_TO_JUDGE = 30
MOST_SAMPLED = 100_000
NARROWEST = 0.35
WIDEST = 3.0
# The lower quartile of |a − b| for two independent N(0, 1).
SMALL_STEP = 0.45


def mismatch(scores: np.ndarray, side: str) -> str | None:
    """From the observed statistics' normal scores, in order: a sentence with the likely cause and the fix."""
    if scores.size < FEWEST_TO_JUDGE:
        return None
    every = scores.size // MOST_SAMPLED + 1
    these, following = (np.clip(part[::every], -1e150, 1e150) for part in (scores[:-1], scores[1:]))
    low, median, high = np.quantile(these, [0.25, 0.5, 0.75])
    spread = (high - low) / NORMAL_IQR
    step = np.quantile(np.abs(following - these), 0.25)
    if scores.min() >= 0 and low < 1:
        return (
            f"The statistics are never negative, and their median is {median:.2g}. For chi-squares (median 0.45) give "
            "--null 'chi2(1)' --side greater; for −log10 p (median 0.3), --neg-log10-p; for p-values, --p-values"
        )
    if spread < NARROWEST and side == "two-sided":
        return (
            f"The statistics have {spread:.2g} times the null's spread, like effects. Give their standard errors "
            "(--effect with --standard-error), or estimate the null (--null estimate)"
        )
    if spread > WIDEST and step > WIDEST * SMALL_STEP:
        return (
            f"The statistics have {spread:.3g} times the null's spread, like score statistics or effects. Give their "
            "standard errors (--effect with --standard-error), or use the p-values (--p-values)"
        )
    return None
