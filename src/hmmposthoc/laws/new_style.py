"""SciPy's newer distribution objects, such as `stats.Normal()`, behind the methods of a frozen one."""

from typing import Any

import numpy as np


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
