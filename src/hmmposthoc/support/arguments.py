"""Argument checks shared by the public functions. Each raises a ValueError that names the fix."""

from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

# Indices from 0 in any order, or a mask.
Indices = ArrayLike | set[int] | frozenset[int]
Seed = int | np.random.SeedSequence | np.random.Generator | None


class Distribution(Protocol):
    """A continuous law: one of SciPy's, frozen or of the new kind, or a `Mixture` or a `KernelDensity`."""

    def cdf(self, x: Any, /) -> Any: ...


class FitError(ValueError):
    """Something asked for the model of statistics that have none. It says nothing about the method that asked."""

    def __str__(self) -> str:
        return f"the fit failed: {self.args[0]}"


def described(error: BaseException) -> str:
    """In one line. Our own errors are sentences, and any other needs its kind."""
    text = str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
    return " ".join(text.split())


class HMMWarning(UserWarning):
    """A result was computed, but something about it needs your attention.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     fitted = hp.fit([0.1, np.nan, 2.0, -1.0], allow_missing=True)
    >>> caught[0].category is hp.HMMWarning
    True
    """


class ModelWarning(HMMWarning):
    """It concerns the paper's model, and no bound that does without that model."""


def check_level(value: Any, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < 1:
        raise ValueError(f"{name} must be a number strictly between 0 and 1, such as 0.1; got {value!r}")
    return float(value)


def check_positive(value: Any, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < np.inf:
        raise ValueError(f"{name} must be a positive number; got {value!r}")
    return float(value)


def check_count(value: Any, name: str, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number, at least {least}; got {value!r}")
    return int(value)


def check_choice(value: Any, name: str, choices: Sequence[str]) -> str:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}; got {value!r}")
    return str(value)


def check_vector(values: Any, name: str) -> np.ndarray:
    """A fresh one-dimensional float array, so that later changes to the caller's copy do no harm."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("complex values")
        vector = np.ma.filled(values.astype(float), np.nan) if np.ma.isMaskedArray(values) else values
        vector = np.array(vector, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold real numbers only ({error})") from None
    if vector.ndim != 1 or vector.size == 0:
        raise ValueError(f"{name} must be one-dimensional and not empty; got shape {vector.shape}")
    return vector


def as_matrix(values: Any, name: str) -> np.ndarray:
    """Two-dimensional, with NaN where a value is masked or missing. An array of numbers is not copied."""
    try:
        if hasattr(values, "to_numpy") and hasattr(values, "columns"):
            values = values.to_numpy(dtype=float, na_value=np.nan)
        elif np.ma.isMaskedArray(values) or isinstance(values, list | tuple):
            values = np.ma.filled(np.ma.array(values, dtype=float), np.nan)
        matrix = np.asarray(values)
        if matrix.dtype.kind == "c":
            raise TypeError("complex values")
        matrix = matrix if matrix.dtype.kind in "iuf" else matrix.astype(float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of numbers ({error})") from None
    if matrix.ndim != 2 or matrix.size == 0:
        raise ValueError(f"{name} must be two-dimensional and not empty; got shape {matrix.shape}")
    return matrix


def check_transition(transition: Any) -> np.ndarray:
    try:
        matrix = np.array(transition, dtype=float, order="C")
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.shape != (2, 2):
        raise ValueError("the transition matrix must be 2 × 2, such as [[0.95, 0.05], [0.2, 0.8]]")
    for index, row in enumerate(matrix):
        if not abs(row.sum() - 1) < 1e-8:
            raise ValueError(f"row {index} of the transition matrix, {row.tolist()}, sums to {row.sum():g}, not 1")
    if not (matrix >= 1e-15).all():
        raise ValueError(f"transition probabilities must lie strictly between 0 and 1; got {matrix.tolist()}")
    return matrix


def as_mask(selection: Any, m: int, name: str = "the selection") -> np.ndarray:
    """A fresh boolean mask from 0-based indices in any order, or from a mask."""
    values = np.asarray(sorted(selection) if isinstance(selection, set | frozenset) else selection)
    if values.ndim != 1:
        raise ValueError(f"{name} must be a list of 0-based indices or a boolean mask; got shape {values.shape}")
    if values.dtype == bool:
        if values.size != m:
            raise ValueError(f"{name} is a mask of length {values.size}, but there are {m} statistics")
        return values.copy()
    mask = np.zeros(m, dtype=bool)
    if values.size == 0:
        return mask
    if values.dtype.kind not in "iu":
        raise ValueError(f"{name} must hold whole-number indices or booleans; got values of type {values.dtype}")
    outside = values[(values < 0) | (values >= m)]
    if outside.size:
        raise ValueError(f"{name} holds index {outside[0]}; indices are 0-based and run from 0 to {m - 1}")
    mask[values] = True
    if mask.sum() != values.size:
        raise ValueError(f"{name} repeats an index. Give each once; for a mask of 0 and 1, use .astype(bool)")
    return mask


def as_seed(seed: Any) -> np.random.SeedSequence:
    if isinstance(seed, np.random.SeedSequence):
        return seed
    if isinstance(seed, np.random.Generator):
        return np.random.SeedSequence(int(seed.integers(2**63)))
    return np.random.SeedSequence(None if seed is None else check_count(seed, "seed", least=0))
