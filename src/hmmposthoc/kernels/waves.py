"""The kernels of the correlated bound: learn the noise, and then tell regions from its waves."""

import numpy as np

from hmmposthoc.kernels.jit import at, inlined, kernel
from hmmposthoc.kernels.vectors import dot

# ----------------------------------------------------------------------------------------------------------------------
# Learn the noise from permuted statistics: z_i = loading_i · wave_i + white noise.
#
# The wave has variance 1, and wave_i = memory_i · wave_(i-1) + a shock. Every position has its own three numbers, kept
# as noise[i] = (loading, memory, white variance). `z` is positions × permutations.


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
        noise[i, 0] *= sign
        noise[i, 1] *= sign * last_sign
        last_sign = sign
    return noise


# ----------------------------------------------------------------------------------------------------------------------
# Tell steps, which are signal, from waves, which are not: a switching Kalman filter over ROWS_AT_ONCE series at once.
#
# A position is null, raised or lowered. Its score is the learnt noise (see `waves`) + an offset, and in a region + a
# level and some jitter. The offset stands for slow noise that the waves miss. It and the level are AR(1) series, around
# 0 and around ± the mean level, and only their sum is tracked. Each state carries a normal law of the wave and that
# sum. The seven possible moves are updated apart and merged by their moments, and the states are then smoothed
# backwards (Kim's filter).


ROWS_AT_ONCE = 16
# Surprises are weighed by Student's law with 15 degrees of freedom, since the noise is estimated. Past this square
# they count no more, which keeps every product finite.
FREEDOM = 15.0
LARGEST_SURPRISE = 1e4
# Past this a score grows as its logarithm, so that a few huge ones do not decide the levels.
LINEAR_UP_TO = 5.0
# The rows of `signal`, which has a column for each lane: the chances to enter a raised region, to enter a lowered one
# and to leave; the level's mean and variance; the memory of level and offset; the variances of the jitter and of the
# offset; and a factor on the learnt noise.
ENTER_UP, ENTER_DOWN, LEAVE, MEAN, VARIANCE, MEMORY, JITTER, OFFSET, FACTOR = range(9)
# Further rows of the scratch array. With one array and fixed offsets, LLVM sees that nothing overlaps.
NULL = 9
UP = 15
DOWN = 21
DATA = 27
LIKELIHOOD = 28
ORIGINS = 29
ROWS = 33

Law = tuple[float, float, float, float, float, float]  # weight; wave, level; their variances and covariance


@inlined
def _observe(law: Law, y: float, loading: float, white: float) -> Law:
    weight, wave, level, wave_variance, level_variance, covariance = law
    with_wave = loading * wave_variance + covariance
    with_level = loading * covariance + level_variance
    precision = 1 / (loading * with_wave + with_level + white)
    miss = y - loading * wave - level
    surprise = miss * miss * precision
    tail = FREEDOM / (FREEDOM + (surprise if surprise < LARGEST_SURPRISE else LARGEST_SURPRISE))
    tail *= tail
    tail *= tail
    return (
        weight * np.sqrt(precision) * tail * tail,
        wave + with_wave * precision * miss,
        level + with_level * precision * miss,
        wave_variance - with_wave * with_wave * precision,
        level_variance - with_level * with_level * precision,
        covariance - with_wave * with_level * precision,
    )


@inlined
def _merge(a: Law, b: Law) -> tuple[Law, float]:
    """The normal law with the mixture's moments, and b's share."""
    weight = a[0] + b[0] + 1e-200
    share = b[0] / weight
    wave_gap = b[1] - a[1]
    level_gap = b[2] - a[2]
    both = share * (1 - share)
    return (
        weight,
        a[1] + share * wave_gap,
        a[2] + share * level_gap,
        a[3] + share * (b[3] - a[3]) + both * wave_gap * wave_gap,
        a[4] + share * (b[4] - a[4]) + both * level_gap * level_gap,
        a[5] + share * (b[5] - a[5]) + both * wave_gap * level_gap,
    ), share


@inlined
def _ahead(s: np.ndarray, k: int, row: int, memory: float, mean: float, variance: float) -> Law:
    """A state's law, carried to the next position."""
    kept = s[MEMORY * ROWS_AT_ONCE + k]
    return (
        s[row * ROWS_AT_ONCE + k],
        memory * s[(row + 1) * ROWS_AT_ONCE + k],
        mean + kept * (s[(row + 2) * ROWS_AT_ONCE + k] - mean),
        1 - memory * memory * (1 - s[(row + 3) * ROWS_AT_ONCE + k]),
        variance + kept * kept * (s[(row + 4) * ROWS_AT_ONCE + k] - variance),
        memory * kept * s[(row + 5) * ROWS_AT_ONCE + k],
    )


@inlined
def _step_region(
    s: np.ndarray, k: int, row: int, null: Law, enter: float, mean: float, noise: tuple[float, float, float]
) -> tuple[Law, float, Law]:
    """The raised or lowered state after this position, the share of it that just entered, and the move out of it."""
    loading, memory, white = noise
    leave = s[LEAVE * ROWS_AT_ONCE + k]
    variance = s[VARIANCE * ROWS_AT_ONCE + k]
    offset = s[OFFSET * ROWS_AT_ONCE + k]
    jittered = white + s[JITTER * ROWS_AT_ONCE + k]
    y = s[DATA * ROWS_AT_ONCE + k]
    rest = offset / (offset + variance)
    weight, wave, level, wave_variance, level_variance, covariance = _ahead(s, k, row, memory, mean, variance + offset)
    staying = (weight * (1 - leave), wave, level, wave_variance, level_variance, covariance)
    entering = (null[0] * enter, null[1], null[2] + mean, null[3], null[4] + variance, null[5])
    left_variance = rest * (rest * level_variance + variance)
    leaving = (weight * leave, wave, rest * (level - mean), wave_variance, left_variance, rest * covariance)
    inside, entered = _merge(_observe(staying, y, loading, jittered), _observe(entering, y, loading, jittered))
    return inside, entered, _observe(leaving, y, loading, white)


@inlined
def _store(s: np.ndarray, k: int, row: int, law: Law, scale: float) -> None:
    s[row * ROWS_AT_ONCE + k] = law[0] * scale
    s[(row + 1) * ROWS_AT_ONCE + k] = law[1]
    s[(row + 2) * ROWS_AT_ONCE + k] = law[2]
    s[(row + 3) * ROWS_AT_ONCE + k] = law[3]
    s[(row + 4) * ROWS_AT_ONCE + k] = law[4]
    s[(row + 5) * ROWS_AT_ONCE + k] = law[5]


@kernel
def _step(s: np.ndarray, noise: tuple[float, float, float], lanes: int) -> None:
    for k in range(min(lanes, ROWS_AT_ONCE)):
        factor = s[FACTOR * ROWS_AT_ONCE + k]
        mean = s[MEAN * ROWS_AT_ONCE + k]
        to_up = s[ENTER_UP * ROWS_AT_ONCE + k]
        to_down = s[ENTER_DOWN * ROWS_AT_ONCE + k]
        own = noise[0] * factor, noise[1], noise[2] * factor * factor
        before = _ahead(s, k, NULL, noise[1], 0.0, s[OFFSET * ROWS_AT_ONCE + k])
        up, entered_up, left_up = _step_region(s, k, UP, before, to_up, mean, own)
        down, entered_down, left_down = _step_region(s, k, DOWN, before, to_down, -mean, own)
        staying = (before[0] * (1 - to_up - to_down), before[1], before[2], before[3], before[4], before[5])
        left, from_down = _merge(left_up, left_down)
        null, just_left = _merge(_observe(staying, s[DATA * ROWS_AT_ONCE + k], own[0], own[2]), left)
        total = null[0] + up[0] + down[0]
        s[LIKELIHOOD * ROWS_AT_ONCE + k] *= total
        _store(s, k, NULL, null, 1 / total)
        _store(s, k, UP, up, 1 / total)
        _store(s, k, DOWN, down, 1 / total)
        s[ORIGINS * ROWS_AT_ONCE + k] = entered_up
        s[(ORIGINS + 1) * ROWS_AT_ONCE + k] = entered_down
        s[(ORIGINS + 2) * ROWS_AT_ONCE + k] = just_left * (1 - from_down)
        s[(ORIGINS + 3) * ROWS_AT_ONCE + k] = just_left * from_down


@kernel
def _open_chain(s: np.ndarray) -> None:
    for k in range(ROWS_AT_ONCE):
        up = s[ENTER_UP * ROWS_AT_ONCE + k]
        down = s[ENTER_DOWN * ROWS_AT_ONCE + k]
        leave = s[LEAVE * ROWS_AT_ONCE + k]
        mean = s[MEAN * ROWS_AT_ONCE + k]
        offset = s[OFFSET * ROWS_AT_ONCE + k]
        total = up + down + leave
        variance = s[VARIANCE * ROWS_AT_ONCE + k] + offset
        _store(s, k, NULL, (leave, 0.0, 0.0, 1.0, offset, 0.0), 1 / total)
        _store(s, k, UP, (up, 0.0, mean, 1.0, variance, 0.0), 1 / total)
        _store(s, k, DOWN, (down, 0.0, -mean, 1.0, variance, 0.0), 1 / total)


@kernel
def tempered(score: float) -> float:
    size = abs(score)
    return score if size <= LINEAR_UP_TO else np.copysign(LINEAR_UP_TO + np.log1p(size - LINEAR_UP_TO), score)


@kernel
def forward(
    y: np.ndarray, noise: np.ndarray, edges: np.ndarray, signal: np.ndarray, origins: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each lane's log-likelihood less a constant, and P(raised), P(lowered) at each chain's end.

    y is positions × lanes, or positions × 1 for the same data in every lane. Unless it is empty, origins[i] receives
    four chances for each lane: that a raised or a lowered position follows a null, and that a null follows either.
    """
    s = np.ones(ROWS * ROWS_AT_ONCE)
    log_likelihood = np.zeros(ROWS_AT_ONCE)
    closing = np.empty((edges.size - 1, 2, ROWS_AT_ONCE))
    lanes = signal.shape[1]
    for row in range(signal.shape[0]):
        for k in range(ROWS_AT_ONCE):
            s[row * ROWS_AT_ONCE + k] = signal[row, k]
    stride = 1 if y.shape[1] > 1 else 0
    for chain in range(edges.size - 1):
        _open_chain(s)
        for i in range(edges[chain], edges[chain + 1]):
            for k in range(ROWS_AT_ONCE):
                s[DATA * ROWS_AT_ONCE + k] = tempered(np.float64(y[at(i), at(k * stride)]))
            _step(s, (noise[i, 0], noise[i, 1], noise[i, 2]), lanes)
            if origins.size:
                for k in range(4 * ROWS_AT_ONCE):
                    origins[at(i), k] = s[ORIGINS * ROWS_AT_ONCE + k]
            if i & 7 == 7 or i == edges[-1] - 1:
                for k in range(ROWS_AT_ONCE):
                    log_likelihood[k] += np.log(s[LIKELIHOOD * ROWS_AT_ONCE + k])
                    s[LIKELIHOOD * ROWS_AT_ONCE + k] = 1.0
        for k in range(ROWS_AT_ONCE):
            closing[chain, 0, k] = s[UP * ROWS_AT_ONCE + k]
            closing[chain, 1, k] = s[DOWN * ROWS_AT_ONCE + k]
    return log_likelihood, closing


@kernel
def backward(origins: np.ndarray, closing: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The local FDR of each position and lane."""
    local_fdr = np.empty((origins.shape[0], ROWS_AT_ONCE), np.float32)
    s = np.empty(3 * ROWS_AT_ONCE)
    for chain in range(edges.size - 1):
        for k in range(ROWS_AT_ONCE):
            s[ROWS_AT_ONCE + k] = closing[chain, 0, k]
            s[2 * ROWS_AT_ONCE + k] = closing[chain, 1, k]
            s[k] = max(1 - s[ROWS_AT_ONCE + k] - s[2 * ROWS_AT_ONCE + k], 0.0)
        for i in range(edges[chain + 1] - 1, edges[chain] - 1, -1):
            came = origins[i]
            out = local_fdr[i]
            for k in range(ROWS_AT_ONCE):
                null = s[k]
                up = s[ROWS_AT_ONCE + k]
                down = s[2 * ROWS_AT_ONCE + k]
                out[k] = min(max(null, 0.0), 1.0)
                to_up = null * came[2 * ROWS_AT_ONCE + k] - up * came[k]
                to_down = null * came[3 * ROWS_AT_ONCE + k] - down * came[ROWS_AT_ONCE + k]
                s[k] = null - to_up - to_down
                s[ROWS_AT_ONCE + k] = up + to_up
                s[2 * ROWS_AT_ONCE + k] = down + to_down
    return local_fdr


@kernel
def plant(y: np.ndarray, signal: np.ndarray, least_effect: float, rng: np.random.Generator) -> np.ndarray:
    """Add the offset and regions to each lane of y. Returns where the level is at least `least_effect`.

    Jitter is read in the worst way, as nulls scattered inside the regions: the level keeps its mean and variance.
    """
    planted = np.zeros(y.shape, np.bool_)
    for k in range(y.shape[1]):
        up = signal[ENTER_UP, k]
        enter = signal[ENTER_UP, k] + signal[ENTER_DOWN, k]
        leave = signal[LEAVE, k]
        mean = signal[MEAN, k]
        spread = np.sqrt(signal[VARIANCE, k])
        kept = signal[MEMORY, k]
        holes = signal[JITTER, k] / (signal[JITTER, k] + mean * mean)
        offset = np.sqrt(signal[OFFSET, k]) * rng.standard_normal()
        shock = np.sqrt(signal[OFFSET, k] * (1 - kept * kept))
        for j in range(y.shape[0]):
            offset = kept * offset + shock * rng.standard_normal()
            y[j, k] += offset
        i = 0
        inside = rng.random() < enter / (enter + leave)
        while i < y.shape[0]:
            stop = i + 1 + int(min(np.log1p(-rng.random()) / np.log1p(-(leave if inside else enter)), 1e12))
            if inside:
                sign = 1.0 if rng.random() * enter < up else -1.0
                drift = rng.standard_normal()
                for j in range(i, min(stop, y.shape[0])):
                    level = (mean + spread * drift) * (rng.random() > holes) / (1 - holes)
                    y[j, k] += sign * level
                    planted[j, k] = level >= least_effect
                    drift = kept * drift + np.sqrt(1 - kept * kept) * rng.standard_normal()
            i = stop
            inside = not inside
    return planted
