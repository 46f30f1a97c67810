"""Exact chances for a fair coin."""

import numpy as np

from hmmposthoc.kernels.jit import kernel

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
            carried = law[heads] = 0.5 * (carried + law[heads])
        while low < limit and law[low] < NEGLIGIBLE:
            law[low] = 0.0
            low = low + 1
    return law.sum()
