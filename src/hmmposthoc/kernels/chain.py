"""The posterior Markov chain and the Viterbi path, one series a row.

`edges` holds the first index of each chain, then the length of the series. `log_ratio` is
log f1/f0, and NaN where there is no evidence.
"""

import numpy as np

from hmmposthoc.kernels.exponential import clipped_exp
from hmmposthoc.kernels.jit import at, kernel

# Beyond e^±300 a likelihood ratio changes no probability that a double can tell from 0 or 1.
LARGEST_LOG_RATIO = 300.0


@kernel
def stationary_signal(transition: np.ndarray) -> float:
    return transition[0, 1] / (transition[0, 1] + transition[1, 0])


@kernel
def posterior_chain(log_ratio: np.ndarray, transition: np.ndarray, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return to_null[row, q, i] = P(θ_i = 0 | θ_(i-1) = q, X) and the local FDR."""
    rows, m = log_ratio.shape
    to_null = np.empty((rows, 2, m))
    local_fdr = np.empty((rows, m))
    for row in range(rows):
        a00, a01 = transition[row, 0, 0], transition[row, 0, 1]
        a10, a11 = transition[row, 1, 0], transition[row, 1, 1]
        signal = stationary_signal(transition[row])
        evidence = clipped_exp(log_ratio[row], LARGEST_LOG_RATIO)
        from_null, from_signal, marginal = to_null[row, 0], to_null[row, 1], local_fdr[row]
        for chain in range(edges.size - 1):
            first = edges[chain]
            future = 1.0  # β_i(1) / β_i(0)
            for i in range(edges[chain + 1] - 1, first, -1):
                total_null = a00 + (a01 * evidence[at(i)]) * future
                total_signal = a10 + (a11 * evidence[at(i)]) * future
                future = total_signal / total_null
                from_null[at(i)], from_signal[at(i)] = a00 / total_null, a10 / total_signal
            opening = (1 - signal) / (1 - signal + signal * evidence[first] * future)
            from_null[first] = from_signal[first] = opening
        null = 0.0
        for i in range(m):
            null = from_signal[i] + null * (from_null[i] - from_signal[i])
            marginal[i] = min(max(null, 0.0), 1.0)
    return to_null, local_fdr


@kernel
def viterbi(log_ratio: np.ndarray, transition: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The most likely path, True for the alternative. Ties go to the null."""
    rows, m = log_ratio.shape
    path = np.empty((rows, m), np.bool_)
    lead = np.empty(m)  # the best score ending in state 1, less the best ending in state 0
    for row in range(rows):
        l00, l01 = np.log(transition[row, 0, 0]), np.log(transition[row, 0, 1])
        l10, l11 = np.log(transition[row, 1, 0]), np.log(transition[row, 1, 1])
        for i in range(m):
            value = log_ratio[row, i]
            lead[i] = 0.0 if np.isnan(value) else min(max(value, -LARGEST_LOG_RATIO), LARGEST_LOG_RATIO)
        for chain in range(edges.size - 1):
            first, last = edges[chain], edges[chain + 1] - 1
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
