"""Forward and backward through a chain of three states: null, up and down."""

import numpy as np

from hmmposthoc.kernels.jit import at, kernel


@kernel
def smooth_three(
    bins: np.ndarray, ratios: np.ndarray, moves: np.ndarray, start: np.ndarray, edges: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Locus i lies in one of bins[i], which a null favours alike. ratios[bin] compares up and down with null.

    Returns each locus's likeliest choice, and the odds of that; the chance that it and the locus before are both null;
    the expected counts of each bin under up and down; and the expected moves between the states.
    """
    m, choices = bins.shape
    forward = np.empty((m, 3))
    sums = np.zeros((m, 2))
    odds = np.empty(m)
    both_null = np.zeros(m)
    best = np.zeros(m, np.int8)
    counts = np.zeros(ratios.shape)
    moved = np.zeros((3, 3))
    share = 1 / choices
    (a00, a01, a02) = moves[0]
    (a10, a11, a12) = moves[1]
    (a20, a21, a22) = moves[2]
    for chain in range(edges.size - 1):
        p0, p1, p2 = start
        for i in range(edges[chain], edges[chain + 1]):
            up = down = 0.0
            for k in range(choices):
                up = up + ratios[at(bins[i, k]), 0]
                down = down + ratios[at(bins[i, k]), 1]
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
                most, rest = max(most, chance), rest + min(most, chance)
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
