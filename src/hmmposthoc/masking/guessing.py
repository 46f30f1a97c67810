"""The game of guesses at hidden bits, and the bound that its record gives."""

import math
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np
from scipy import special

from hmmposthoc.kernels.masked import chance_within

# ----------------------------------------------------------------------------------------------------------------------
# With u = Φ(z), show u mod ½ and hide whether u > ½. For a null that bit is a fair coin, whatever is shown.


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


# ----------------------------------------------------------------------------------------------------------------------
# Limits c(v) on the heads that a fair coin shows before its (v + 1)-th tail, which hold for all v together.


# The limits reach at least this far, and this many times the focus.
FEWEST_LIMITS = 100
REACH = 4
# Each limit lies z standard deviations out at the focus, and up to this much further away from it.
FARTHEST = 2.5
HALVINGS = 14


def curve(z: float, focus: int) -> np.ndarray:
    """About the negative binomial's quantiles. Any rising curve would do, because its risk is computed exactly."""
    tails = np.arange(1, max(FEWEST_LIMITS, REACH * focus) + 1)
    out = z + np.minimum(np.log(tails / focus) ** 2 / 2, FARTHEST)
    most = tails + out * np.sqrt(2 * tails) + (out**2 - 1) / 2
    return np.minimum.accumulate(most.astype(np.int64)[::-1])[::-1].copy()


@lru_cache(maxsize=256)
def _lowest_curve(risk: float, focus: int) -> np.ndarray:
    low = 0.0
    high = 10.0
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        low, high = (low, middle) if 1 - chance_within(curve(middle, focus)) <= risk else (middle, high)
    return curve(high, focus)


def limits(risk: float, focus: float) -> np.ndarray:
    """They fail together with a chance of at most `risk`, and are tightest around `focus` tails."""
    return _lowest_curve(risk, round(1.2 ** round(math.log(max(focus, 1.0), 1.2))))


# ----------------------------------------------------------------------------------------------------------------------
# The game of guesses, and the bound that its record gives. The guide gets a bit only after its guess.


# Each round reveals this share of the loci that are still hidden, and the last round all of them.
ROUNDS = 28
SHARE = 0.11


class Guide(Protocol):
    """It is made from the shown values alone."""

    def guesses(self) -> tuple[np.ndarray, np.ndarray]:
        """For each locus a guess at its bit, and how sure that is. The least sure are revealed first."""

    def learn(self, loci: np.ndarray, bits: np.ndarray) -> None:
        """Take in the bits that have just been revealed."""


class Record(NamedTuple):
    loci: np.ndarray  # in the order in which they were revealed
    guesses: np.ndarray  # for each of those


def play(masked: Masked, guide: Guide) -> Record:
    hidden = np.flatnonzero(~np.isnan(masked.shown))
    loci = []
    guessed = []
    for rounds_left in range(ROUNDS - 1, -1, -1):
        guesses, sureness = guide.guesses()
        count = int(SHARE * hidden.size) + 1 if rounds_left else hidden.size
        least = np.argpartition(sureness[hidden], count - 1)[:count]
        chosen = hidden[least[np.argsort(sureness[hidden[least]], kind="stable")]]
        loci.append(chosen)
        guessed.append(guesses[chosen])
        if not (hidden := np.delete(hidden, least)).size:
            break
        guide.learn(chosen, masked.bits[chosen])
    return Record(np.concatenate(loci), np.concatenate(guessed))


def tally(record: Record, masked: Masked, counted: np.ndarray, risk: float, focus: float) -> np.ndarray:
    """Read from the last locus revealed to the first, a right guess after v wrong ones has the allowance c(v).

    Neither the mask `counted` nor `focus` may depend on a hidden bit.
    """
    loci, guesses = (part[counted[record.loci]][::-1] for part in record)
    is_right = guesses == masked.bits[loci]
    most = np.append(limits(risk, focus), np.inf)
    allowances = np.full(counted.size, np.inf)
    allowances[loci[is_right]] = most[np.minimum(np.cumsum(~is_right)[is_right], most.size - 1)]
    return allowances
