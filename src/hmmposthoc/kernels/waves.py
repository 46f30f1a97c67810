"""Learn the noise from permuted statistics: z_i = loading_i · wave_i + white noise.

The wave has variance 1, and wave_i = memory_i · wave_(i-1) + a shock. Every position has its own three numbers,
kept as noise[i] = (loading, memory, white variance). `z` is positions × permutations.
"""

import numpy as np

from hmmposthoc.kernels.jit import kernel
from hmmposthoc.kernels.vectors import dot

START_MEMORY = 0.95
LONGEST_MEMORY = 0.9995
# Without a floor, identical neighbours would make the smallest step a certain signal.
LEAST_WHITE = 0.03
# The white variance of a missing statistic.
UNSEEN = 1e6


@kernel
def _mean_product(a: np.ndarray, b: np.ndarray) -> float:
    return dot(a, b) / a.size


@kernel
def _start(z: np.ndarray, observed: np.ndarray, opens: np.ndarray) -> np.ndarray:
    """Follow the leading direction of the last few positions, which settles the loadings' signs."""
    noise = np.empty((z.shape[0], 3))
    wave = np.zeros(z.shape[1])
    for i in range(z.shape[0]):
        variance = _mean_product(z[i], z[i])
        agreement = _mean_product(z[i], wave) / np.sqrt(_mean_product(wave, wave) * variance + 1e-12)
        weight = np.copysign(max(abs(agreement), 0.2), agreement)
        for k in range(wave.size):
            wave[k] = (0.0 if opens[i] else 0.85) * wave[k] + weight * z[i, k]
        loading = 0.8 * _mean_product(z[i], wave) / np.sqrt(_mean_product(wave, wave) + 1e-12)
        noise[i, 0] = loading
        noise[i, 1] = 0.0 if opens[i] else START_MEMORY
        noise[i, 2] = max(variance - loading**2, LEAST_WHITE) if observed[i] else UNSEEN
    return noise


@kernel
def _smooth(z: np.ndarray, noise: np.ndarray, wave: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Kalman's filter and smoother, into `wave`. Returns its variance, and its covariance with the position before."""
    m, n = z.shape
    variance = np.empty(m)
    ahead = np.empty(m)
    with_last = np.zeros(m)
    for i in range(m):
        loading = noise[i, 0]
        memory = noise[i, 1] if i else 0.0
        white = noise[i, 2]
        ahead[i] = 1 - memory**2 * (1 - variance[i - 1]) if i else 1.0
        gain = loading * ahead[i] / (loading**2 * ahead[i] + white)
        variance[i] = ahead[i] * (1 - gain * loading)
        kept = memory * (1 - gain * loading)
        now = wave[i]
        before = wave[max(i - 1, 0)]
        seen = z[i]
        for k in range(n):
            now[k] = kept * before[k] + gain * seen[k]
    for i in range(m - 2, -1, -1):
        back = variance[i] * noise[i + 1, 1] / ahead[i + 1]
        with_last[i + 1] = back * variance[i + 1]
        variance[i] += back**2 * (variance[i + 1] - ahead[i + 1])
        kept = 1 - back * noise[i + 1, 1]
        now = wave[i]
        after = wave[i + 1]
        for k in range(n):
            now[k] = kept * now[k] + back * after[k]
    return variance, with_last


@kernel
def learn(z: np.ndarray, observed: np.ndarray, opens: np.ndarray, steps: int) -> np.ndarray:
    """`steps` steps of EM. `opens` marks each chain's first position, and z is 0 where it is not observed."""
    noise = _start(z, observed, opens)
    wave = np.zeros(z.shape)
    for _ in range(steps):
        variance, with_last = _smooth(z, noise, wave)
        last_spread = 1.0
        for i in range(z.shape[0]):
            spread = np.sqrt(_mean_product(wave[i], wave[i]) + variance[i])
            if observed[i]:
                noise[i, 0] = _mean_product(z[i], wave[i]) / spread
                noise[i, 2] = max(_mean_product(z[i], z[i]) - noise[i, 0] ** 2, LEAST_WHITE)
            if i and not opens[i]:
                memory = (_mean_product(wave[i], wave[i - 1]) + with_last[i]) / (spread * last_spread)
                noise[i, 1] = min(max(memory, -LONGEST_MEMORY), LONGEST_MEMORY)
            last_spread = spread
    # With positive loadings, pieces that were learnt apart agree on the wave's sign.
    last_sign = 1.0
    for i in range(z.shape[0]):
        sign = np.copysign(1.0, noise[i, 0])
        noise[i, 0], noise[i, 1], last_sign = sign * noise[i, 0], sign * last_sign * noise[i, 1], sign
    return noise
