"""The game of guesses, and the bound that its record gives. The guide gets a bit only after its guess."""

from typing import NamedTuple, Protocol

import numpy as np

from hmmposthoc.masking.hiding import Masked
from hmmposthoc.masking.limits import limits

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
