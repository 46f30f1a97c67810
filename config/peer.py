"""Rival bounds, built from the sanssouci package and run on the same permutations as ours.

`simes`, `pari` and `notip` are for comparisons. They get each permutation's sorted p-values, and return thresholds.
"""

import numpy as np
import sanssouci
from scipy import special

NOTIP_RANKS = 1000
_thresholds: dict[tuple[bytes, float], np.ndarray] = {}


def simes(p_values: np.ndarray, beta: float) -> np.ndarray:
    """Simes's thresholds, calibrated by permutation (Blanchard, Neuvial and Roquain 2020)."""
    m = p_values.shape[1]
    return sanssouci.linear_template(np.quantile(sanssouci.get_pivotal_stats(p_values), beta), m, m)


def pari(p_values: np.ndarray, beta: float, shift: int = 27) -> np.ndarray:
    """The same, shifted so that no risk is spent on small sets (Andreella et al. 2023)."""
    m = p_values.shape[1]
    pivots = sanssouci.get_pivotal_stats_shifted(p_values, k_min=shift)
    return sanssouci.shifted_linear_template(np.quantile(pivots, beta), m, m, shift)


def notip(p_values: np.ndarray, beta: float, kept: float | None = None) -> np.ndarray:
    """Thresholds whose shape is learnt from half of the permutations (Blain, Thirion and Neuvial 2022).

    `kept` is the share of the ranks that get a threshold.
    """
    ranks = NOTIP_RANKS if kept is None else max(int(kept * p_values.shape[1]), 1)
    training, rest = np.array_split(p_values[:, :ranks], 2)
    return sanssouci.calibrate_jer(beta, np.sort(training, axis=0), rest, rest.shape[1])


def sanssouci_simes(p_values: np.ndarray, selection: np.ndarray, permuted: np.ndarray, beta: float) -> float:
    """`simes` as a bound for scenarios, calibrated once for all the selections of a run."""
    key = permuted[0].tobytes() + p_values.tobytes(), beta
    if key not in _thresholds:
        _thresholds.clear()
        _thresholds[key] = simes(2 * special.ndtr(-np.abs(permuted, dtype=float)), beta)
    return sanssouci.max_fp(p_values[selection], _thresholds[key]) / selection.sum()
