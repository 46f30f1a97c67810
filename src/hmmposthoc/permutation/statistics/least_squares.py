"""Projections for many loci at once, each on the units that it has, and the normal scores of t statistics."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from hmmposthoc.kernels.linear import student_scores

# A column with less than this share of its length left is taken to depend on the earlier ones.
DEPENDENT = 1e-7


def least_variance(dtype: Any) -> float:
    """The share of the variance that a perfect fit is taken to leave, so that rounding cannot rank such fits."""
    return 1e-5 if dtype == np.float32 else 4 * float(np.finfo(dtype).eps)


class Statistics(NamedTuple):
    """Arrangements × loci, NaN where undefined: t / √df with its degrees of freedom, or else a normal score."""

    values: np.ndarray
    freedom: np.ndarray | None = None

    def quick_scores(self) -> np.ndarray:
        """Normal scores by Hill's expansion, which is within about 0.002 from four degrees of freedom on."""
        if self.freedom is None:
            return self.values
        values = np.ascontiguousarray(self.values, np.float32)
        freedom = np.ascontiguousarray(np.atleast_2d(self.freedom), np.float32)
        return student_scores(values, np.log1p(values * values), freedom)

    def exact_scores(self) -> np.ndarray:
        if self.freedom is None:
            return self.values
        with np.errstate(invalid="ignore"):
            tails = special.stdtr(self.freedom, -np.abs(self.values) * np.sqrt(self.freedom))
        return np.where(tails > 1e-300, -special.ndtri(tails) * np.sign(self.values), self.quick_scores())


# A test takes loci × units and a precision, and returns the function from arrangements to statistics.
Scorer = Callable[[np.ndarray], Statistics]
Test = Callable[[np.ndarray, Any], Scorer]


def centred(values: np.ndarray, present: np.ndarray, strata: np.ndarray) -> np.ndarray:
    """Less the mean of each stratum, along the last axis; 0 where not present."""
    values = np.where(present, values, 0.0)
    members = (strata[:, None] == np.unique(strata)).astype(float)
    return (values - ((values @ members) / np.maximum(present @ members, 1)) @ members.T) * present


def orthonormal(columns: np.ndarray, lengths: np.ndarray | None = None) -> np.ndarray:
    """Gram-Schmidt on loci × columns × units. A column that depends on the earlier ones becomes 0."""
    basis = np.zeros(columns.shape)
    lengths = np.linalg.norm(columns, axis=2) if lengths is None else lengths
    for k in range(columns.shape[1]):
        # Twice, since once loses precision on nearly dependent columns.
        rest = residuals(residuals(columns[:, k], basis[:, :k]), basis[:, :k])
        length = np.linalg.norm(rest, axis=1, keepdims=True)
        basis[:, k] = rest / np.where(length > DEPENDENT * lengths[:, k, None], length, np.inf)
    return basis


def span(columns: np.ndarray) -> np.ndarray:
    """An orthonormal basis, as rows, of the columns of a units × k matrix."""
    basis = orthonormal(columns.T[None])[0]
    return basis[basis.any(axis=1)]


def residuals(values: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Of loci × units, on an orthonormal basis for each locus or on one for all."""
    if len(basis) == 1:
        return values - (values @ basis[0].T) @ basis[0]
    return values - np.einsum("ik,ikj->ij", np.einsum("ikj,ij->ik", basis, values), basis)


def unit_length(rest: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Residuals scaled to length 1; NaN where they are mere rounding of `values`."""
    length = np.linalg.norm(rest, axis=1, keepdims=True)
    return rest / np.where(length > 1e-11 * np.fmax.reduce(np.abs(values), axis=1, keepdims=True), length, np.nan)
