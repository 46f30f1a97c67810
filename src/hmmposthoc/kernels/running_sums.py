"""How many of a selection's loci must be signals, if no stretch of nulls sums to a limit."""

import numpy as np

from hmmposthoc.kernels.jit import kernel


@kernel
def _lower(kept: np.ndarray, count: int, amount: int) -> int:
    """Take `amount` off the first `count` scores, the last first. Returns how many are left."""
    while count and amount >= kept[count - 1]:
        amount -= kept[count - 1]
        count -= 1
    if count:
        kept[count - 1] -= amount
    return count


@kernel
def sure_by_scan(
    levels: np.ndarray, drift: int, limit: int, absent: int, members: np.ndarray, ends: np.ndarray
) -> np.ndarray:
    """For each selection members[ends[k, 0]:ends[k, 1]], in order. A locus scores its level less the drift.

    `kept` holds, from the largest down, what the members that pass for nulls still add to the running sum. Every
    locus with a negative score passes for a null, and wears off the smallest of those. When they reach the limit, the
    largest must be a signal.
    """
    sure = np.zeros(ends.shape[0], np.int64)
    kept = np.empty(limit + 1, np.int64)
    for k in range(ends.shape[0]):
        count = total = locus = 0
        for place in range(ends[k, 0], ends[k, 1]):
            member = members[place]
            while count and locus <= member:
                score = levels[locus] - drift
                if score < 0 and levels[locus] != absent:
                    count = _lower(kept, count, -score)
                    total = max(total + score, 0)
                locus += 1
            locus = member + 1
            score = levels[member] - drift
            if score <= 0:  # also if it is absent
                continue
            slot = count
            while slot and kept[slot - 1] < score:
                kept[slot] = kept[slot - 1]
                slot -= 1
            kept[slot] = score
            count = count + 1
            total = total + score
            if total >= limit:
                count = count - 1
                total = total - kept[0]
                for slot in range(count):
                    kept[slot] = kept[slot + 1]
                sure[k] += 1
    return sure
