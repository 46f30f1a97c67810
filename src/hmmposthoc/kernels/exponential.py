"""A vectorised exponential. NumPy's has no SIMD path for doubles below AVX-512, and took a tenth of a replicate."""

import math

import numpy as np

from hmmposthoc.kernels.jit import kernel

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
