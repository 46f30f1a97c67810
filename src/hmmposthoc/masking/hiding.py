"""With u = Φ(z), show u mod ½ and hide whether u > ½. For a null that bit is a fair coin, whatever is shown."""

from typing import NamedTuple

import numpy as np
from scipy import special

# No null comes this far.
LARGEST_SCORE = 8.0


class Masked(NamedTuple):
    shown: np.ndarray  # of the two scores with this u mod ½, the one further from 0; NaN where missing
    bits: np.ndarray  # hidden: 1 if the score is the higher of the two


def hide(scores: np.ndarray) -> Masked:
    tail = special.ndtr(-np.abs(scores))
    sizes = -special.ndtri(np.minimum(tail, 0.5 - tail))
    signs = np.where((scores > 0) == (tail < 0.25), 1, -1)
    # Rounded, so that not even the last digits tell which of the two it came from.
    return Masked(signs * np.minimum(sizes, LARGEST_SCORE).round(6), (scores > 0).astype(np.int8))


def candidates_of(shown: np.ndarray) -> np.ndarray:
    """Loci × 2: the score if the bit is 0, and if it is 1."""
    partners = -np.sign(shown) * special.ndtri(0.5 + special.ndtr(-np.abs(shown)))
    return np.column_stack([np.minimum(shown, partners), np.maximum(shown, partners)])
