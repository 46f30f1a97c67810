"""How wide the null statistics are, from their histogram alone, which correlation does not bias."""

from typing import NamedTuple

import numpy as np
from scipy import special

# Signal is whatever lies around these many null spreads from 0, or far beyond. Weaker signal widens the estimate.
SIGNAL_LEVELS = np.array([2.5, 3.5, 5.0])
SCALES = np.exp(np.arange(-0.7, 1.6, 0.01))
EDGES = np.append(np.arange(0, 12, 0.125), np.inf)
# With all strong signal in one bin, its shape cannot pass for width.
CENTRAL_EDGES = np.append(np.arange(0, 4.6, 0.125), np.inf)
EM_STEPS = 60
MARGIN = 2.7  # the deviance at a one-sided 95% limit
LONGEST_LAG = 200
MOST_SAMPLED = 200_000


class Scale(NamedTuple):
    estimate: float
    at_least: float
    at_most: float


def genomic_inflation(p_values: np.ndarray) -> float:
    """λ: the median chi-square over its value under the null. Signal raises it too."""
    return float((special.ndtri(max(np.nanmedian(p_values), 1e-300) / 2) / special.ndtri(0.25)) ** 2)


def _repeats(scores: np.ndarray) -> float:
    """How many statistics say as much about the spread as one independent statistic would."""
    clipped = np.clip(scores[:MOST_SAMPLED], -2, 2)
    clipped -= clipped.mean()
    lags = min(LONGEST_LAG, clipped.size // 10)
    covariances = np.fft.irfft(np.abs(np.fft.rfft(clipped, 2 * clipped.size)) ** 2)[: lags + 1]
    return float(1 + 2 * ((covariances[1:] / max(covariances[0], 1e-12)) ** 2).sum())


def null_scale(scores: np.ndarray, is_ordered: bool = True, bins: np.ndarray = EDGES) -> Scale:
    """The spread of null scores that are centred on 0, by profile likelihood."""
    counts = np.histogram(np.minimum(np.abs(scores), 1e300), bins)[0]
    edges = bins / SCALES[:, None, None]
    levels = np.append(0.0, SIGNAL_LEVELS)[:, None]
    shapes = np.diff(-special.ndtr(levels - edges) - special.ndtr(-levels - edges))
    far = (edges[..., 1:] > SIGNAL_LEVELS[-1]).astype(float)
    shapes = np.concatenate([shapes, far / far.sum(axis=2, keepdims=True)], axis=1) + 1e-12
    weights = np.tile([0.9, 0.04, 0.02, 0.02, 0.02], (SCALES.size, 1))
    for _ in range(EM_STEPS):
        mixed = np.einsum("sk,skc->sc", weights, shapes)
        weights *= np.einsum("skc,sc->sk", shapes, counts / mixed) / counts.sum()
    fit = 2 * (np.log(mixed) * counts).sum(axis=1)
    allowed = SCALES[fit >= fit.max() - MARGIN * (_repeats(scores) if is_ordered else 1.0)]
    return Scale(float(SCALES[fit.argmax()]), float(allowed[0]), float(allowed[-1]))
