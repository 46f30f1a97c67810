"""The bound of the sanssouci package (Blanchard, Neuvial and Roquain 2020), on the same permutations as ours."""

import numpy as np
import sanssouci
from scipy import special

_thresholds: dict[tuple[bytes, float], np.ndarray] = {}


def sanssouci_simes(p_values: np.ndarray, selection: np.ndarray, permuted: np.ndarray, beta: float) -> float:
    """Simes's thresholds, calibrated by permutation once for all the selections of a run."""
    key = permuted[0].tobytes() + p_values.tobytes(), beta
    if key not in _thresholds:
        pivots = sanssouci.get_pivotal_stats(2 * special.ndtr(-np.abs(permuted)))
        _thresholds.clear()
        _thresholds[key] = sanssouci.linear_template(np.quantile(pivots, beta), p_values.size, p_values.size)
    return sanssouci.max_fp(p_values[selection], _thresholds[key]) / selection.sum()
