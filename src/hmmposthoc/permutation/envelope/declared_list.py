"""The longest top list whose false share is at most one declared in advance (Hemerik 2025). See docs/fdx.md."""

import numpy as np
from scipy import special

from hmmposthoc.permutation.envelope.curves import quantile_rank
from hmmposthoc.permutation.envelope.permuted import Permutations
from hmmposthoc.support.threads import blas_threads

# Every length up to this one is tried, and longer ones in steps of this ratio.
EVERY_LENGTH = 1000
RATIO = 1.002
# The counts of this many permutations are held at a time.
HELD_ROWS = 2000
# Scores come in single precision, so equal statistics can differ by up to this share of their size.
TIED = 2e-5


def _cuts(permuted: Permutations, evidence: np.ndarray, share: float) -> tuple[np.ndarray, np.ndarray]:
    """The cuts that may end the list, falling, and how many loci reach each. Any fewer would also do.

    Each lies just under an observed value, so that whatever is tied with that value reaches it too.
    """
    values, counts = np.unique(evidence[evidence > 0], return_counts=True)
    falling = values[::-1]
    cuts = falling * np.float32(1 - TIED)
    ends_a_tie = np.append(falling[1:], 0.0) < cuts
    cuts = cuts[ends_a_tie]
    lengths = counts[::-1].cumsum()[ends_a_tie]
    steps = np.where(lengths > EVERY_LENGTH, EVERY_LENGTH + np.log(lengths / EVERY_LENGTH) // np.log(RATIO), lengths)
    tried = np.diff(steps, append=np.inf) > 0
    # Further down, far more nulls are expected than the share allows.
    expected = permuted.tested * (1 + (permuted.side == "two-sided")) * special.ndtr(-cuts)
    tried[np.flatnonzero(expected <= 3 * share * lengths + 20).max(initial=-1) + 1 :] = False
    return cuts[tried], lengths[tried]


def _first_failures(permuted: Permutations, rows: slice, cuts: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """For each of these permutations, the first cut that more of its statistics reach than is allowed."""
    counts = np.zeros((rows.stop - rows.start, cuts.size), np.int32)
    rising = cuts[::-1].copy()
    for some, _, scores in permuted.blocks(rows):
        evidence = permuted.evidence(scores).ravel()
        reached = np.flatnonzero(evidence >= cuts[-1])
        first_cut = cuts.size - np.searchsorted(rising, evidence[reached], side="right")
        np.add.at(counts[some].reshape(-1), reached // scores.shape[1] * cuts.size + first_cut, np.int32(1))
    fails = np.cumsum(counts, axis=1, out=counts) > allowed
    return np.where(fails.any(axis=1), fails.argmax(axis=1), cuts.size)


def declared_list(permuted: Permutations, share: float, risk: float) -> np.ndarray:
    """A mask. The list ends above the first cut at which too many permutations have failed."""
    evidence = permuted.evidence(permuted.own_scores)
    kinds = permuted.kinds_of_rows
    cuts, lengths = _cuts(permuted, evidence, share)
    if not cuts.size:
        return np.zeros(evidence.size, dtype=bool)
    # A permutation's statistics that reach a cut are set against the observed ones that lie above it.
    allowed = np.floor(share * np.append(0, lengths[:-1]) + 1e-9)
    parts = (slice(start, min(start + HELD_ROWS, permuted.n)) for start in range(0, permuted.n, HELD_ROWS))
    with blas_threads(permuted.threads):
        failures = np.concatenate([_first_failures(permuted, rows, cuts, allowed) for rows in parts])
    by_kind = (np.sort(failures[kind::kinds]) for kind in range(kinds))
    passed = min(np.append(0, each)[quantile_rank(risk, each.size)] for each in by_kind)
    return evidence >= np.append(np.inf, cuts)[passed]
