"""An upper bound with a proof, for all selections at once: thresholds calibrated by permutation, with a step-down.

Where independent nulls would pass a cut μ times on average, the family allows μ + λ·μ^0.8 of them. The shape is fixed
before any data are seen, which the proof needs; λ is the quantile over the permutations.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from hmmposthoc.bounds.case import Case, Intervals
from hmmposthoc.bounds.registry import Bound
from hmmposthoc.kernels.tallies import counts_beyond
from hmmposthoc.permutation.permuted import Permuted

STEP, CUTS = 0.01, 1200
# A count's spread grows as μ^0.5 under independence, and as μ, Simes's shape, when everything moves together.
GROWTH = 0.8
# The model of correlated noise tests for any signal at this share of the risk. Here nothing is claimed unless a test
# passes at the rest, so that without signal the choice between the two bounds errs with probability β at most.
MODEL_TEST_SHARE = 0.2


def beyond(evidence: np.ndarray) -> np.ndarray:
    """How many values of each row pass each cut."""
    return counts_beyond(np.ascontiguousarray(evidence, np.float32), STEP, CUTS)


def upper_quantile(values: np.ndarray, risk: float) -> float:
    """What a further value, exchangeable with these, exceeds with at most this probability."""
    rank = math.floor(risk * (values.size + 1) + 1e-9)
    return float(np.sort(values)[-rank]) if rank else math.inf


@dataclass(frozen=True)
class Envelope:
    most_nulls: np.ndarray  # past each cut
    allowances: np.ndarray  # of each position

    def sure_discoveries(self, evidence: np.ndarray) -> np.ndarray:
        """The least number of signals in each row."""
        return np.maximum((beyond(evidence) - self.most_nulls).max(axis=1), 0)


def permuted_counts(case: Case) -> np.ndarray:
    permuted = case.noise_model.permuted
    return np.vstack([beyond(permuted.evidence(permuted.block(rows))) for rows in permuted.row_blocks()])


def _expected(permuted: Permuted) -> np.ndarray:
    tails = 2 if permuted.side == "two-sided" else 1
    return permuted.series.count * tails * special.ndtr(-STEP * np.arange(1, CUTS + 1))


def _sizes(counts: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """For each row, the least λ that covers it."""
    return ((counts - expected) / expected**GROWTH).max(axis=1)


def shows_signal(permuted: Permuted, counts: np.ndarray, level: float) -> bool:
    own, expected = beyond(permuted.evidence(permuted.own_scores)[None]), _expected(permuted)
    return bool(_sizes(own, expected)[0] > upper_quantile(_sizes(counts, expected), level))


def envelope(permuted: Permuted, counts: np.ndarray, risk: float) -> Envelope:
    expected, evidence = _expected(permuted), permuted.evidence(permuted.own_scores)
    cuts_passed = np.clip(evidence.astype(float) / STEP, 0, CUTS).astype(int)
    rejected = np.zeros(evidence.size, dtype=bool)
    while True:
        size = max(upper_quantile(_sizes(counts, expected), risk), 0.0)
        most_nulls = np.floor((expected + size * expected**GROWTH) * (1 + 1e-12))
        allowances = np.append(np.inf, most_nulls)[cuts_passed]
        sure = ~rejected & (allowances == 0)
        if not sure.any():
            return Envelope(most_nulls, allowances)
        # Sure signals leave the permutations, which can only lower λ.
        rejected |= sure
        columns = np.flatnonzero(sure)
        counts = counts - np.vstack(
            [
                beyond(permuted.evidence(permuted.scores(permuted.rows[rows][:, columns])))
                for rows in permuted.row_blocks()
            ]
        )


def full_envelope(case: Case) -> Envelope:
    permuted, level = case.noise_model.permuted, (1 - MODEL_TEST_SHARE) * case.beta
    if level * (permuted.n + 1) < 1 - 1e-9:
        needed = math.ceil(1 / level - 1e-9) - 1
        raise ValueError(f"{permuted.n} permutations are too few for a risk of {case.beta:g}. Give at least {needed}")
    counts = case.once_a_fit(permuted_counts)
    found = envelope(permuted, counts, case.beta)
    return found if shows_signal(permuted, counts, level) else replace(found, allowances=found.allowances + np.inf)


def permutation(case: Case, _: Bound) -> Intervals:
    return case.from_allowances(case.once_a_fit(full_envelope).allowances)
