"""The kernels of the posterior.

`edges` holds the first index of each chain, then the length of the series. `log_ratio` is
log f1/f0, and NaN where there is no evidence.
"""

import math

import numpy as np

from hmmposthoc.kernels.jit import at, kernel

# ----------------------------------------------------------------------------------------------------------------------
# A vectorised exponential. NumPy's has no SIMD path for doubles below AVX-512, and took a tenth of a replicate.


TAYLOR = tuple(1 / math.factorial(k) for k in range(13, -1, -1))
# ln 2 in two parts; the first ends in zero bits, so its multiples are exact.
LN2_HIGH = 6.93147180369123816490e-01
LN2_LOW = 1.90821492927058770002e-10
# Adding this leaves an integer, with a double's exponent bias, in the low bits.
TO_EXPONENT = 2.0**52 + 1023


@kernel
def fill_exp(source: np.ndarray, limit: float, target: np.ndarray) -> None:
    """exp(x) with x clipped to ± limit (at most 700), to a relative 1e-15. NaN counts as 0."""
    for i in range(source.size):
        value = source[i]
        value = 0.0 if value != value else value
        value = limit if value > limit else value
        value = -limit if value < -limit else value
        twos = np.rint(value * (1 / math.log(2)))
        rest = value - twos * LN2_HIGH - twos * LN2_LOW
        series = 0.0
        for coefficient in TAYLOR:
            series = series * rest + coefficient
        target[i] = series * np.int64(np.float64(twos + TO_EXPONENT).view(np.int64) << 52).view(np.float64)


def clipped_exp(x: np.ndarray, limit: float) -> np.ndarray:
    result = np.empty(x.shape)
    fill_exp(np.ascontiguousarray(x).reshape(-1), limit, result.reshape(-1))
    return result


# ----------------------------------------------------------------------------------------------------------------------
# The posterior Markov chain and the Viterbi path, one series a row.


# Beyond e^±300 a likelihood ratio changes no probability that a double can tell from 0 or 1.
LARGEST_LOG_RATIO = 300.0


@kernel
def stationary_signal(transition: np.ndarray) -> float:
    return transition[0, 1] / (transition[0, 1] + transition[1, 0])


@kernel
def entries(transition: np.ndarray) -> tuple[float, float, float, float]:
    return transition[0, 0], transition[0, 1], transition[1, 0], transition[1, 1]


@kernel
def _step_back(matrix: tuple[float, float, float, float], ratio: float, future: float) -> tuple[float, float, float]:
    """From β_i(1) / β_i(0): the same at i − 1, and P(θ_i = 0 | θ_(i-1), X) after a null and after a signal."""
    a00, a01, a10, a11 = matrix
    total_null = a00 + (a01 * ratio) * future
    total_signal = a10 + (a11 * ratio) * future
    return total_signal / total_null, a00 / total_null, a10 / total_signal


@kernel
def posterior_chain(
    log_ratio: np.ndarray, transition: np.ndarray, edges: np.ndarray, to_null: np.ndarray, local_fdr: np.ndarray
) -> None:
    """Fill to_null[row, q, i] = P(θ_i = 0 | θ_(i-1) = q, X) and the local FDR, which holds the ratios meanwhile.

    These are the posterior transitions of the paper's Appendix A. `all_paths` in tests/plain.py is the plain version.
    """
    rows, m = log_ratio.shape
    fill_exp(log_ratio.reshape(-1), LARGEST_LOG_RATIO, local_fdr.reshape(-1))
    # Each step waits on a division, so two rows go side by side. An odd one out is its own partner.
    for a in range(0, rows, 2):
        b = min(a + 1, rows - 1)
        ratio_a = local_fdr[a]
        ratio_b = local_fdr[b]
        matrix_a = entries(transition[a])
        matrix_b = entries(transition[b])
        out_a = to_null[a]
        out_b = to_null[b]
        for chain in range(edges.size - 1):
            first = edges[chain]
            future_a = 1.0
            future_b = 1.0
            for step in range(edges[chain + 1] - 1, first, -1):
                i = at(step)
                future_a, out_a[0, i], out_a[1, i] = _step_back(matrix_a, ratio_a[i], future_a)
                future_b, out_b[0, i], out_b[1, i] = _step_back(matrix_b, ratio_b[i], future_b)
            out_a[0, first] = 1 / (1 + matrix_a[1] / matrix_a[2] * ratio_a[first] * future_a)
            out_b[0, first] = 1 / (1 + matrix_b[1] / matrix_b[2] * ratio_b[first] * future_b)
            # A chain opens alike, whatever state came before.
            out_a[1, first] = out_a[0, first]
            out_b[1, first] = out_b[0, first]
        null_a = 0.0
        null_b = 0.0
        for j in range(m):
            null_a = out_a[1, j] + null_a * (out_a[0, j] - out_a[1, j])
            null_b = out_b[1, j] + null_b * (out_b[0, j] - out_b[1, j])
            local_fdr[at(a), j] = min(max(null_a, 0.0), 1.0)
            local_fdr[at(b), j] = min(max(null_b, 0.0), 1.0)


@kernel
def viterbi(log_ratio: np.ndarray, transition: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The most likely path, True for the alternative. Ties go to the null."""
    rows, m = log_ratio.shape
    path = np.empty((rows, m), np.bool_)
    lead = np.empty(m)  # the best score ending in state 1, less the best ending in state 0
    for row in range(rows):
        l00 = np.log(transition[row, 0, 0])
        l01 = np.log(transition[row, 0, 1])
        l10 = np.log(transition[row, 1, 0])
        l11 = np.log(transition[row, 1, 1])
        for i in range(m):
            value = log_ratio[row, i]
            lead[i] = 0.0 if np.isnan(value) else min(max(value, -LARGEST_LOG_RATIO), LARGEST_LOG_RATIO)
        for chain in range(edges.size - 1):
            first = edges[chain]
            last = edges[chain + 1] - 1
            score = l01 - l10 + lead[first]
            lead[first] = score
            for i in range(first + 1, last + 1):
                score = max(l01, score + l11) - max(l00, score + l10) + lead[at(i)]
                lead[at(i)] = score
            state = score > 0
            path[row, last] = state
            for i in range(last - 1, first - 1, -1):
                state = (state & (lead[at(i)] > l01 - l11)) | ((not state) & (lead[at(i)] > l00 - l10))
                path[row, at(i)] = state
    return path


@kernel
def chain_marginals(to_null: np.ndarray) -> np.ndarray:
    """P(θ_i = 0) under the chain to_null[q, i] = P(θ_i = 0 | θ_(i-1) = q)."""
    local_fdr = np.empty(to_null.shape[1])
    null = 0.0
    for i in range(local_fdr.size):
        null = to_null[1, i] + null * (to_null[0, i] - to_null[1, i])
        local_fdr[i] = min(max(null, 0.0), 1.0)
    return local_fdr


@kernel
def likeliest_path(to_null: np.ndarray) -> np.ndarray:
    """Of that chain, True for the alternative."""
    path = np.empty(to_null.shape[1], np.bool_)
    origins = np.empty((to_null.shape[1], 2), np.bool_)
    null = 1.0
    signal = 0.0
    for i in range(path.size):
        stays_null = null * to_null[0, i]
        ends = signal * to_null[1, i]
        starts = null * (1 - to_null[0, i])
        stays = signal * (1 - to_null[1, i])
        origins[i, 0] = ends > stays_null
        origins[i, 1] = stays > starts
        best = max(max(stays_null, ends), max(starts, stays))
        null = max(stays_null, ends) / best
        signal = max(starts, stays) / best
    state = signal > null
    for i in range(path.size - 1, -1, -1):
        path[i] = state
        state = origins[i, 1 if state else 0]
    return path
