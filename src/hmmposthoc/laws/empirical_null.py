"""Efron's maximum-likelihood estimate of a normal null from the centre of the data."""

import warnings
from typing import TYPE_CHECKING

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy import special

from hmmposthoc.laws.distributions import NORMAL_IQR
from hmmposthoc.laws.series import Series, as_series
from hmmposthoc.support.arguments import HMMWarning

if TYPE_CHECKING:
    from scipy.stats.distributions import rv_frozen


def _fit_window(x: np.ndarray, centre: float, half_width: float) -> tuple[float, float] | None:
    """The normal whose restriction to centre ± half_width fits best, or None if there is no such normal."""
    z = (x[np.abs(x - centre) <= half_width] - centre) / half_width
    if z.size < 3 or z.std() < 1e-9:
        return None
    mean = z.mean()
    variance = z.var()

    def loss(point: np.ndarray) -> float:
        location = point[0]
        scale = np.exp(point[1])
        inside = special.ndtr((1 - location) / scale) - special.ndtr((-1 - location) / scale)
        return (variance + (mean - location) ** 2) / (2 * scale**2) + point[1] + np.log(max(inside, 1e-300))

    best = scipy.optimize.minimize(loss, [mean, np.log(z.std())], method="Nelder-Mead", options={"xatol": 1e-8})
    # A flat or hollow centre sends the optimum to infinity.
    if not best.success or abs(best.x[0]) > 1 or best.x[1] > np.log(3):
        return None
    return centre + half_width * best.x[0], half_width * np.exp(best.x[1])


def empirical_null(x: ArrayLike | Series, *, allow_missing: bool = False) -> "rv_frozen":
    """Fit a normal to the centre of the statistics, as a start for an estimated null.

    Parameters
    ----------
    x : array of shape (m,)
        The statistics, in order.
    allow_missing : bool, default False
        Accept NaN, which keeps its place, carries no evidence and is never selected.

    Returns
    -------
    distribution
        A frozen SciPy normal.

    Examples
    --------
    >>> null = hp.empirical_null(np.random.default_rng(1).normal(2, 3, 50_000))
    >>> round(float(null.mean())), round(float(null.std()))
    (2, 3)
    """
    series = as_series(x, allow_missing=allow_missing)
    values = series.values[series.observed]
    if values.size == 0 or np.ptp(values) == 0:
        raise ValueError("x is constant, so it has no null distribution to estimate")
    start = float(np.median(values)), float(scipy.stats.iqr(values)) / NORMAL_IQR or float(values.std())
    reach = 1.0 if values.size > 500_000 else 4.3 * np.exp(-0.26 * np.log10(values.size))
    first = _fit_window(values, start[0], reach * start[1])
    second = first and _fit_window(values, first[0], reach * first[1])
    if second is None:
        message = "No normal fits the centre of the data, so the null starts from the median and the quartiles."
        warnings.warn(message, HMMWarning, stacklevel=2)
    return scipy.stats.norm(*(second or start))
