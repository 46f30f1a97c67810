"""The kernels of the masked bound: its guide, and the limits of its three kinds of test."""

import math

import numpy as np

from hmmposthoc.kernels.jit import at, kernel

# ----------------------------------------------------------------------------------------------------------------------
# Forward and backward through a chain of three states: null, up and down.


@kernel
def _filter_three(
    bins: np.ndarray, ratios: np.ndarray, moves: np.ndarray, start: np.ndarray, edges: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each locus's law given the loci up to it; and its ratios for up and for down, summed over its bins."""
    m, choices = bins.shape
    forward = np.empty((m, 3))
    sums = np.zeros((m, 2))
    share = 1 / choices
    a00, a01, a02 = moves[0]
    a10, a11, a12 = moves[1]
    a20, a21, a22 = moves[2]
    for chain in range(edges.size - 1):
        p0, p1, p2 = start
        for i in range(edges[chain], edges[chain + 1]):
            up = 0.0
            down = 0.0
            for k in range(choices):
                up += ratios[at(bins[i, k]), 0]
                down += ratios[at(bins[i, k]), 1]
            sums[i, 0] = up
            sums[i, 1] = down
            p1 = p1 * share * up
            p2 = p2 * share * down
            scale = 1 / (p0 + p1 + p2)
            f0 = p0 * scale
            f1 = p1 * scale
            f2 = p2 * scale
            forward[i, 0] = f0
            forward[i, 1] = f1
            forward[i, 2] = f2
            p0 = f0 * a00 + f1 * a10 + f2 * a20
            p1 = f0 * a01 + f1 * a11 + f2 * a21
            p2 = f0 * a02 + f1 * a12 + f2 * a22
    return forward, sums


@kernel
def smooth_three(
    bins: np.ndarray, ratios: np.ndarray, moves: np.ndarray, start: np.ndarray, edges: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Locus i lies in one of bins[i], which a null favours alike. ratios[bin] compares up and down with null.

    Returns each locus's likeliest choice, and the odds of that; the chance that it and the locus before are both null;
    the expected counts of each bin under up and down; and the expected moves between the states.
    """
    m, choices = bins.shape
    forward, sums = _filter_three(bins, ratios, moves, start, edges)
    odds = np.empty(m)
    both_null = np.zeros(m)
    best = np.zeros(m, np.int8)
    counts = np.zeros(ratios.shape)
    moved = np.zeros((3, 3))
    share = 1 / choices
    a00, a01, a02 = moves[0]
    a10, a11, a12 = moves[1]
    a20, a21, a22 = moves[2]
    for chain in range(edges.size - 1):
        # Locus i's law given all the loci.
        g0, g1, g2 = forward[edges[chain + 1] - 1]
        for i in range(edges[chain + 1] - 1, edges[chain] - 1, -1):
            up = g1 / sums[i, 0]
            down = g2 / sums[i, 1]
            most = 0.0
            rest = 1e-300
            for k in range(choices):
                own = at(bins[i, k])
                raised = up * ratios[own, 0]
                lowered = down * ratios[own, 1]
                counts[own, 0] += raised
                counts[own, 1] += lowered
                chance = share * g0 + raised + lowered
                best[i] = k if chance > most else best[i]
                rest += min(most, chance)
                most = max(most, chance)
            odds[i] = most / rest
            if i > edges[chain]:
                f0 = forward[i - 1, 0]
                f1 = forward[i - 1, 1]
                f2 = forward[i - 1, 2]
                r0 = g0 / (f0 * a00 + f1 * a10 + f2 * a20)
                r1 = g1 / (f0 * a01 + f1 * a11 + f2 * a21)
                r2 = g2 / (f0 * a02 + f1 * a12 + f2 * a22)
                both_null[i] = f0 * a00 * r0
                for state, f in enumerate((f0, f1, f2)):
                    moved[state, 0] += f * r0
                    moved[state, 1] += f * r1
                    moved[state, 2] += f * r2
                g0 = f0 * (a00 * r0 + a01 * r1 + a02 * r2)
                g1 = f1 * (a10 * r0 + a11 * r1 + a12 * r2)
                g2 = f2 * (a20 * r0 + a21 * r1 + a22 * r2)
    return best, odds, both_null, counts, moved * moves


# ----------------------------------------------------------------------------------------------------------------------
# Exact chances for a fair coin.


# A count of heads that is less likely is dropped, which can only understate the chance.
NEGLIGIBLE = 1e-18


@kernel
def chance_within(limits: np.ndarray) -> float:
    """That for every v at most limits[v] heads come before the (v + 1)-th tail. The limits must not fall."""
    law = np.zeros(limits[-1] + 1)
    low = 0
    law[0] = 1.0
    for limit in limits:
        carried = 0.0
        for heads in range(low, limit + 1):
            carried = 0.5 * (carried + law[heads])
            law[heads] = carried
        while low < limit and law[low] < NEGLIGIBLE:
            law[low] = 0.0
            low = low + 1
    return law.sum()


# ----------------------------------------------------------------------------------------------------------------------
# Exact chances for the order statistics of uniform variables.


# Counts that are further out or less likely than this are dropped, which can only understate the chance.
DEVIATIONS = 6.5
NEGLIGIBLE_TAIL = 1e-11


@kernel
def _poisson(count: int, mean: float) -> float:
    if mean <= 0:
        return 1.0 if count == 0 else 0.0
    return math.exp(count * math.log(mean) - mean - math.lgamma(count + 1))


@kernel
def chance_above(n: int, ranks: np.ndarray, cuts: np.ndarray) -> float:
    """That among n uniforms the ranks[j]-th smallest lies above cuts[j], for every j. Both must rise.

    The uniforms are a Poisson process of rate n, given that it has n points. `law` is that of its count up to a cut,
    on the paths that have kept every cut so far.
    """
    law = np.ones(1)
    lowest = 0
    reached = 0.0
    for j in range(ranks.size):
        mean = n * (cuts[j] - reached)
        reach = DEVIATIONS * math.sqrt(mean) + 10
        fewest = max(int(mean - reach), 0)
        most = min(int(mean + reach), ranks[j] - 1 - lowest)
        if most < fewest:
            return 0.0
        following = np.zeros(min(law.size + most - fewest, ranks[j] - lowest - fewest))
        for added in range(most - fewest + 1):
            chance = _poisson(fewest + added, mean)
            for count in range(min(law.size, following.size - added)):
                following[at(count + added)] += chance * law[at(count)]
        first = int(np.argmax(following > NEGLIGIBLE_TAIL))
        law = following[first:]
        lowest = lowest + fewest + first
        reached = cuts[j]
    total = 0.0
    for count in range(law.size):
        total += law[count] * _poisson(n - lowest - count, n * (1 - reached))
    return total / _poisson(n, n)


# ----------------------------------------------------------------------------------------------------------------------
# How many of a selection's loci must be signals, if no stretch of nulls sums to a limit.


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
        count = 0
        total = 0
        locus = 0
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
