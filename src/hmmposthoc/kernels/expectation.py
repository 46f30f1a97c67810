"""The E-step: forward-backward, tuned to be run thousands of times.

Both recursions wait on their own last result, so one loop runs them side by side. Neither divides:
they are rescaled only when they drift too far, and one vectorised pass normalises afterwards.
"""

import numpy as np

from hmmposthoc.kernels.chain import stationary_signal
from hmmposthoc.kernels.jit import at, kernel, summing_kernel

# These three limits together keep every product below 1e300.
LARGEST_RATIO = 1e30
SMALLEST_TRANSITION = 1e-10
DRIFT = 1e50


@kernel
def _sweep(ratio: np.ndarray, transition: np.ndarray, work: np.ndarray) -> float:
    """Fill `work` with α_i and f(x_i) β_i, each up to a factor; return the chain's log-likelihood ratio."""
    last = ratio.size - 1
    a00, a01, a10, a11 = transition[0, 0], transition[0, 1], transition[1, 0], transition[1, 1]
    forward0, forward1, backward0, backward1 = work[0], work[1], work[2], work[3]
    signal = stationary_signal(transition)
    f0, f1, b0, b1 = 1 - signal, signal * ratio[0], 1.0, ratio[last]
    forward0[0], forward1[0], backward0[last], backward1[last] = f0, f1, b0, b1
    log_scale = 0.0
    for step in range(1, last + 1):
        i, j = at(step), at(last - step)
        f0, f1 = f0 * a00 + f1 * a10, f0 * (a01 * ratio[i]) + f1 * (a11 * ratio[i])
        b0, b1 = b0 * a00 + b1 * a01, b0 * (a10 * ratio[j]) + b1 * (a11 * ratio[j])
        if f0 > DRIFT or b0 > DRIFT or f0 < 1 / DRIFT or b0 < 1 / DRIFT:
            log_scale += np.log(f0)
            f0, f1, b0, b1 = 1.0, f1 / f0, 1.0, b1 / b0
        forward0[i], forward1[i], backward0[j], backward1[j] = f0, f1, b0, b1
    return log_scale + np.log(f0 + f1)


@summing_kernel
def _combine(work: np.ndarray, transition: np.ndarray, signal: np.ndarray) -> tuple[float, float]:
    """Fill signal[1:]; return its sum and the expected number of 1 → 1 steps."""
    a00, a01, a10, a11 = transition[0, 0], transition[0, 1], transition[1, 0], transition[1, 1]
    forward0, forward1, backward0, backward1 = work[0], work[1], work[2], work[3]
    arrivals, stays = 0.0, 0.0
    for step in range(signal.size - 1):
        i, j = at(step), at(step + 1)
        stay = forward1[i] * a11 * backward1[j]
        arrive = forward0[i] * a01 * backward1[j] + stay
        scale = 1 / (arrive + (forward0[i] * a00 + forward1[i] * a10) * backward0[j])
        signal[j] = arrive * scale
        arrivals += arrive * scale
        stays += stay * scale
    return arrivals, stays


@kernel
def expect(
    ratio: np.ndarray, transition: np.ndarray, edges: np.ndarray, work: np.ndarray, signal: np.ndarray
) -> tuple[float, np.ndarray]:
    """Write P(θ_i = 1 | X) into `signal`; return the log-likelihood ratio against all nulls, and counts.

    counts[q, r] is the expected number of q → r steps, and counts[2, q] of chains that open in q.
    """
    counts = np.zeros((3, 2))
    log_likelihood = 0.0
    prior = stationary_signal(transition)
    for chain in range(edges.size - 1):
        first, last = edges[chain], edges[chain + 1] - 1
        # Every chain uses the start of `work`, which so stays in the cache.
        log_likelihood += _sweep(ratio[first : last + 1], transition, work)
        arrivals, stays = _combine(work, transition, signal[first : last + 1])
        opening = prior * work[3, 0] / (prior * work[3, 0] + (1 - prior) * work[2, 0])
        signal[first] = opening
        departures = arrivals + opening - signal[last]
        counts[0, 0] += max(last - first - departures - (arrivals - stays), 0.0)
        counts[0, 1] += max(arrivals - stays, 0.0)
        counts[1, 0] += max(departures - stays, 0.0)
        counts[1, 1] += stays
        counts[2, 0] += 1 - opening
        counts[2, 1] += opening
    return log_likelihood, counts
