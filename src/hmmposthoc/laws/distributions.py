"""SciPy's distributions, old and new, and their mixtures."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from hmmposthoc.laws.law_notation import parse_distribution
from hmmposthoc.laws.normal import Normal
from hmmposthoc.support.arguments import Distribution

# ----------------------------------------------------------------------------------------------------------------------
# SciPy's newer distribution objects, such as `stats.Normal()`, behind the methods of a frozen one.


class NewStyle:
    def __init__(self, law: Any) -> None:
        self.logpdf = law.logpdf
        self.pdf = law.pdf
        self.cdf = law.cdf
        self.sf = law.ccdf
        self.ppf = law.icdf
        self.isf = law.iccdf
        self.mean = law.mean
        self.std = law.standard_deviation
        self._sample = law.sample

    def rvs(self, size: int, random_state: Any = None) -> np.ndarray:
        return self._sample(size, rng=np.random.default_rng(random_state))


def is_new_style(law: Any) -> bool:
    return not isinstance(law, type) and all(hasattr(law, method) for method in ("icdf", "ccdf", "sample", "logpdf"))


def is_continuous(law: Any) -> bool:
    return not any(kind.__name__ == "DiscreteDistribution" for kind in type(law).__mro__)


def classic_twin(law: Any) -> Any:
    """The same law as a frozen distribution or as (components, weights), if it can be written so; else None."""
    from scipy import stats

    kind = type(law).__name__
    if kind in ("Normal", "StandardNormal"):
        return stats.norm(float(law.mu), float(law.sigma))
    if kind == "Uniform":
        return stats.uniform(float(law.a), float(law.b - law.a))
    if kind == "Logistic":
        return stats.logistic()
    if kind == "Mixture":
        return list(law.components), list(law.weights)
    inner: Any = classic_twin(law._dist) if hasattr(law, "_dist") else None
    if kind == "ShiftedScaledDistribution" and hasattr(inner, "dist") and law.scale > 0:
        names = [*(inner.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
        values = {"loc": 0.0, "scale": 1.0} | dict(zip(names, inner.args, strict=False)) | inner.kwds
        moved = {"loc": float(law.loc + law.scale * values["loc"]), "scale": float(law.scale * values["scale"])}
        return inner.dist(**values | moved)
    if kind == "TruncatedDistribution" and getattr(getattr(inner, "dist", None), "name", "") == "norm":
        mean = inner.mean()
        spread = inner.std()
        return stats.truncnorm(*((float(end) - mean) / spread for end in law.support()), mean, spread)
    return None


# ----------------------------------------------------------------------------------------------------------------------
# SciPy distributions and their mixtures, behind the few methods the package needs.


NORMAL_IQR = 1.349


def log_of_sum(log_terms: np.ndarray) -> np.ndarray:
    """Over the first axis. It is several times faster than NumPy's and SciPy's, which a replicate would notice."""
    if len(log_terms) == 1:
        return log_terms[0]
    shift = np.clip(log_terms.max(axis=0), -1e300, 1e300)
    with np.errstate(divide="ignore"):
        return shift + np.log(np.exp(log_terms - shift).sum(axis=0))


class Mixture:
    """A finite mixture, which stands wherever a SciPy distribution does.

    Parameters
    ----------
    components : sequence of distributions
        Frozen, continuous SciPy distributions.
    weights : sequence of float
        Positive, one for each component, and summing to 1.

    Examples
    --------
    >>> hp.Mixture([stats.norm(-3), stats.norm(3)], [0.25, 0.75]).mean()
    1.5
    """

    def __init__(self, components: Sequence[Distribution], weights: Sequence[float]) -> None:
        self.components = [Emission(part, "a mixture's component").law for part in components]
        self.weights = np.array(weights, dtype=float)
        if self.weights.shape != (len(components),) or not (self.weights > 0).all():
            raise ValueError("a mixture needs one positive weight for each component")
        if abs(self.weights.sum() - 1) > 1e-6:
            raise ValueError(f"a mixture's weights must sum to 1; they sum to {self.weights.sum():g}")
        self.weights /= self.weights.sum()

    def _average(self, method: str, *args: Any) -> Any:
        return sum(w * getattr(part, method)(*args) for w, part in zip(self.weights, self.components, strict=True))

    def _invert(self, forward: str, inverse: str, level: Any) -> np.ndarray:
        from scipy.optimize.elementwise import find_root

        levels = np.array(level, dtype=float, ndmin=1)
        ends = np.array([getattr(part, inverse)(levels) for part in self.components])
        quantiles = ends.max(axis=0)
        lowest = ends.min(axis=0)
        is_open = lowest < quantiles
        if is_open.any():
            span = quantiles[is_open] - lowest[is_open]
            bracket = lowest[is_open] - span, quantiles[is_open] + span
            found = find_root(lambda x, wanted: self._average(forward, x) - wanted, bracket, args=(levels[is_open],))
            quantiles[is_open] = found.x
        return quantiles.reshape(np.shape(level))

    def logpdf(self, x: Any) -> np.ndarray:
        terms = [np.log(w) + part.logpdf(x) for w, part in zip(self.weights, self.components, strict=True)]
        return log_of_sum(np.array(terms))

    def pdf(self, x: Any) -> np.ndarray:
        return self._average("pdf", x)

    def cdf(self, x: Any) -> np.ndarray:
        return self._average("cdf", x)

    def sf(self, x: Any) -> np.ndarray:
        return self._average("sf", x)

    def ppf(self, level: Any) -> np.ndarray:
        return self._invert("cdf", "ppf", level)

    def isf(self, level: Any) -> np.ndarray:
        return self._invert("sf", "isf", level)

    def mean(self) -> float:
        return float(self._average("mean"))

    def std(self) -> float:
        squares = [part.std() ** 2 + (part.mean() - self.mean()) ** 2 for part in self.components]
        return float(np.sqrt(self.weights @ squares))

    def rvs(self, size: int, random_state: Any = None) -> np.ndarray:
        rng = np.random.default_rng(random_state)
        chosen = rng.choice(self.weights.size, size=size, p=self.weights)
        draws = np.empty(size)
        for index, part in enumerate(self.components):
            draws[chosen == index] = part.rvs(size=int((chosen == index).sum()), random_state=rng)
        return draws


def _has_a_median(quantile: Callable[[float], Any]) -> bool:
    """SciPy gives NaN for invalid parameters, and an array for several sets of them."""
    with np.errstate(all="ignore"):
        median = quantile(0.5)
    return np.ndim(median) == 0 and bool(np.isfinite(median))


def _frozen(law: Any, name: str) -> Any:
    """The distribution with the methods of SciPy's frozen ones."""
    if is_new_style(law) and is_continuous(law):
        if not _has_a_median(law.icdf):
            raise ValueError(f"{name} has invalid parameters: {law}")
        twin = classic_twin(law)
        return Mixture(*twin) if isinstance(twin, tuple) else twin or NewStyle(law)
    is_family = hasattr(law, "freeze")
    if is_family and getattr(law, "numargs", None) == 0:
        return _frozen(law(), name)
    if is_family or not all(hasattr(law, need) for need in ("logpdf", "rvs", "ppf")):
        raise ValueError(f"{name} must be a frozen continuous SciPy distribution, such as stats.norm(0, 1)")
    return law


class Emission:
    """A checked law. `law` is what the user gave; `fast` is the same law, and quicker where it is normal."""

    def __init__(self, law: Any, name: str) -> None:
        self.law = _frozen(law, name)
        self.fast = self.law
        if hasattr(self.law, "dist"):
            family = self.law.dist
            if not _has_a_median(self.law.ppf):
                raise ValueError(f"{name} has invalid parameters for {family.name}: {self.law.args} {self.law.kwds}")
            if isinstance(family, type(scipy.stats.norm)):
                self.fast = Normal(*map(float, self.law.args), **self.law.kwds)
        self._critical: dict[tuple[float, str], tuple[float, float]] = {}

    @cached_property
    def centre(self) -> float:
        """The mean, or the median of a law that has none."""
        mean = float(self.fast.mean())
        return mean if np.isfinite(mean) else float(self.fast.ppf(0.5))

    @cached_property
    def spread(self) -> float:
        """The standard deviation, or its robust stand-in for a law that has none."""
        deviation = float(self.fast.std())
        return deviation if 0 < deviation < np.inf else self.quartile_spread

    @cached_property
    def quartile_spread(self) -> float:
        return float(self.fast.ppf(0.75) - self.fast.ppf(0.25)) / NORMAL_IQR

    def log_density(self, x: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.asarray(self.fast.logpdf(x), dtype=float)

    def normal_scores(self, x: np.ndarray) -> np.ndarray:
        """Φ⁻¹(F(x)), exact in both tails."""
        if isinstance(self.fast, Normal):
            return (np.asarray(x, dtype=float) - self.fast.loc) / self.fast.scale
        below = self.fast.cdf(x)
        above = self.fast.sf(x)
        return np.where(below < above, scipy.special.ndtri(below), -scipy.special.ndtri(above))

    def draw(self, size: int, rng: np.random.Generator) -> np.ndarray:
        return self.fast.rvs(size=size, random_state=rng)

    def beyond(self, x: np.ndarray, level: float, side: str) -> np.ndarray:
        """Where the p-value is under `level`, without computing any."""
        if (level, side) not in self._critical:
            tail = level / 2 if side == "two-sided" else level
            self._critical[level, side] = (
                -np.inf if side == "greater" else float(self.fast.ppf(tail)),
                np.inf if side == "less" else float(self.fast.isf(tail)),
            )
        low, high = self._critical[level, side]
        return (x < low) | (x > high)


def emit(laws: Sequence[Emission], theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw a statistic for each state of a boolean path, from the null's law or the alternative's."""
    x = np.empty(theta.size)
    for law, positions in zip(laws, (np.flatnonzero(~theta), np.flatnonzero(theta)), strict=True):
        x[positions] = law.draw(positions.size, rng)
    return x


def build_distribution(text: str) -> Any:
    """The distribution that a config or the command line writes as `text`."""
    weights, laws = zip(*parse_distribution(text), strict=True)
    return laws[0] if len(laws) == 1 else Mixture(laws, weights)
