"""Linear models for many loci at once: their effects, and their three t statistics under permutation."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from hmmposthoc.kernels.linear import complete_ratios, gapped_ratios, student_scores

# ----------------------------------------------------------------------------------------------------------------------
# Projections for many loci at once, each on the units that it has, and the normal scores of t statistics.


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


# ----------------------------------------------------------------------------------------------------------------------
# The size of each locus's effect, in the data's own units.


def coefficients(
    values: np.ndarray, outcome: np.ndarray, covariates: np.ndarray, strata: np.ndarray | None
) -> np.ndarray:
    """Of the outcome in least squares, for loci × units, each on the units that it has. Strata have their own means."""

    def of(present: np.ndarray, rows: np.ndarray) -> np.ndarray:
        columns = np.column_stack([covariates, outcome]).T
        seen = present[:, None]
        columns = columns * seen if strata is None else centred(columns, seen, strata)
        own = residuals(columns[:, -1], orthonormal(columns[:, :-1]))
        squares = (own**2).sum(axis=1)
        varying = outcome if strata is None else outcome - outcome.mean()
        is_lost = squares <= (DEPENDENT * np.linalg.norm(varying)) ** 2
        return (np.where(present, rows, 0.0) * own).sum(axis=1) / np.where(is_lost, np.nan, squares)

    present = ~np.isnan(values)
    gapped = ~present.all(axis=1)
    found = np.empty(len(values))
    with np.errstate(invalid="ignore"):  # ranks allow infinite values, which have no mean
        found[~gapped] = of(np.ones((1, outcome.size), dtype=bool), values[~gapped])
        found[gapped] = of(present[gapped], values[gapped])
    return np.where(np.isfinite(found), found, np.nan)


# ----------------------------------------------------------------------------------------------------------------------
# The t statistic of a linear model, permuted as Freedman and Lane do.


def freedman_lane(outcome: np.ndarray, covariates: np.ndarray, strata: np.ndarray) -> Test:
    """The outcome's t statistic in a linear model. Permutations move the residuals of the model without the outcome.

    Each stratum has its own mean. A missing value moves with its unit, and every permutation gets its own fit.
    """
    everywhere = np.ones(strata.size, dtype=bool)
    basis = span(centred(np.column_stack([covariates, outcome]).T, everywhere, strata).T)
    full_freedom = strata.size - np.unique(strata).size - len(basis)

    def prepare(values: np.ndarray, dtype: Any) -> Scorer:
        absent = np.isnan(values)
        gapped = np.flatnonzero(absent.any(axis=1))
        least = least_variance(dtype)
        rest = centred(values, ~absent, strata)
        nuisance = centred(basis[:-1], ~absent[gapped, None], strata)
        of_gapped = residuals(rest[gapped], orthonormal(nuisance, np.ones(nuisance.shape[:2])))
        rest = residuals(rest, basis[None, :-1])
        rest[gapped] = of_gapped
        rest = unit_length(rest, values).astype(dtype)

        def score(arrangements: np.ndarray) -> Statistics:
            moved = basis[:, arrangements]
            stacked = moved.astype(dtype).reshape(-1, strata.size)
            products = (stacked @ rest.T).reshape(len(basis), len(arrangements), -1)
            ratios = complete_ratios(products, least)
            freedom = np.full(ratios.shape if gapped.size else len(values), full_freedom, dtype)
            if gapped.size:
                by_locus, by_unit = (
                    np.ascontiguousarray(a.transpose(2, 0, 1)) for a in (products[:, :, gapped], moved)
                )
                found = gapped_ratios(by_locus, by_unit, absent[gapped], strata, least)
                ratios[:, gapped], freedom[:, gapped] = (part.T for part in found)
            return Statistics(ratios, freedom)

        return score

    return prepare


# ----------------------------------------------------------------------------------------------------------------------
# The t statistic of a mean difference, whose permutations flip each unit's sign.


def basis_of(columns: np.ndarray, present: np.ndarray) -> np.ndarray:
    """For each locus, or one for all if nothing is missing. The outcome's column is NaN where it is lost."""
    basis = orthonormal(columns.T * (present[:1] if present.all() else present)[:, None])
    basis[~basis[:, -1].any(axis=1), -1] = np.nan
    return basis


def flipped(vectors: np.ndarray, signs: np.ndarray) -> np.ndarray:
    """Sums over the units, from loci × columns × units to loci × columns × flips."""
    return (vectors.reshape(-1, signs.shape[1]) @ signs.T.astype(vectors.dtype)).reshape(*vectors.shape[:2], -1)


def paired_t(covariates: np.ndarray) -> Test:
    """The t statistic of the mean difference, given the differences of the covariates."""
    columns = np.column_stack([covariates, np.ones(len(covariates))])

    def prepare(values: np.ndarray, dtype: Any) -> Scorer:
        present = ~np.isnan(values)
        basis = basis_of(columns, present)
        freedom = present.sum(axis=1) - basis.any(axis=2).sum(axis=1)
        rest = unit_length(residuals(np.nan_to_num(values), basis[:, :-1]), values)
        vectors = (np.where(freedom[:, None] > 0, rest, np.nan)[:, None] * basis).astype(dtype)

        def score(signs: np.ndarray) -> Statistics:
            products = flipped(vectors, signs)
            left = np.maximum(1 - (products**2).sum(axis=1), least_variance(dtype))
            return Statistics((products[:, -1] / np.sqrt(left)).T, freedom)

        return score

    return prepare


# ----------------------------------------------------------------------------------------------------------------------
# Welch's t under unequal spread, where labels cannot simply be permuted.
#
# Flipping the signs of residuals is right for symmetric noise. Shuffling residuals that were brought to one spread is
# nearly right for noise of any one shape. Two groups with skewed noise get both.


# A unit with less of its own variance left is fitted exactly, and says nothing about its spread.
LEAST_LEFT = 1e-8


def _statistics(estimate: np.ndarray, variances: list[np.ndarray], freedoms: list[np.ndarray]) -> Statistics:
    """From each group's part of the variance, with Satterthwaite's degrees of freedom."""
    variance = np.sum(variances, axis=0)
    shares = [(part / variance) ** 2 / own for part, own in zip(variances, freedoms, strict=True)]
    freedom = np.maximum(1 / np.sum(shares, axis=0), 1)
    return Statistics(estimate / np.sqrt(variance * freedom), freedom)


def _flip_scorer(rest: np.ndarray, basis: np.ndarray, left: np.ndarray, groups: np.ndarray, dtype: Any) -> Scorer:
    vectors = rest[:, None] * basis
    parts = []
    freedoms = list(np.where(groups @ left.T > LEAST_LEFT, groups @ left.T, np.nan).astype(dtype))
    for group in groups:
        # Σ w·e² over the group, for residuals e = ±rest − fit, expands into these three terms.
        weights = (group * basis[:, -1] ** 2 / np.where(left > LEAST_LEFT, left, np.inf))[:, None]
        terms = (weights[:, 0] * rest**2).sum(axis=1), weights * vectors, (weights * basis) @ basis.mT
        parts.append([term.astype(dtype) for term in terms])
    vectors = vectors.astype(dtype)

    def score(signs: np.ndarray) -> Statistics:
        fit = flipped(vectors, signs)
        variances = [
            np.maximum(
                total + (fit * (square @ fit - 2 * flipped(cross, signs))).sum(axis=1).T,
                least_variance(dtype) * total + 1e-18,
            )
            for total, cross, square in parts
        ]
        return _statistics(fit[:, -1].T, variances, freedoms)

    return score


def _shuffle_scorer(even: np.ndarray, present: np.ndarray, variances: np.ndarray, groups: np.ndarray) -> Scorer:
    """`even` holds residuals of one spread. Each shuffle deals them to the groups, which give them their own again."""
    powers = np.array([present, even, even**2], np.float32).mT
    totals = powers.sum(axis=1, keepdims=True)
    variances = variances.T.astype(np.float32)

    def score(orders: np.ndarray) -> Statistics:
        first = groups[0, orders].astype(np.float32) @ powers
        sizes = []
        parts = []
        noise = 0.0
        for (n, total, squares), variance in zip((first, totals - first), variances, strict=True):
            sizes.append(n := np.where(n > 1, n, np.nan))
            parts.append(variance * np.maximum(squares - total**2 / n, 1e-6) / (n * (n - 1)) + 1e-18)
            noise = noise + variance / n
        # The first group's sum, brought to the variance that the difference of the means has.
        scale = np.sqrt(noise * (totals[0] - 1) / (sizes[0] * sizes[1]))
        return _statistics(first[1] * scale, parts, [n - 1 for n in sizes])

    return score


def welch_t(outcome: np.ndarray, covariates: np.ndarray, has_groups: bool) -> Test:
    """The outcome's coefficient over its HC2 standard error, which for two plain groups is Welch's t."""
    columns = np.column_stack([covariates, outcome])
    groups = np.array([outcome, 1 - outcome] if has_groups else [np.ones(outcome.size)])

    def prepare(values: np.ndarray, dtype: Any) -> Scorer:
        present = ~np.isnan(values)
        basis = basis_of(columns, present)
        rest = unit_length(residuals(np.nan_to_num(values), basis[:, :-1]), values)
        errors = residuals(rest, basis)
        left = (1 - (basis**2).sum(axis=1)) * present
        variances = (errors**2 @ groups.T) / np.maximum(left @ groups.T, LEAST_LEFT) + 1e-12
        # The fit without the outcome weighs each group by its precision, so that the noisier cannot drag it.
        roots = 1 / np.sqrt(variances @ groups)
        rest = residuals(rest * roots, orthonormal(basis[:, :-1] * roots[:, None])) / roots
        flips = _flip_scorer(rest, basis, left, groups, dtype)
        spreads = np.sqrt((errors**2 @ groups.T) / np.maximum(present @ groups.T, 1) + 1e-12) @ groups
        shuffles = _shuffle_scorer(errors / spreads, present, variances, groups)

        def score(arrangements: np.ndarray) -> Statistics:
            is_shuffle = arrangements.max(axis=1) > 1
            found = np.empty((2, len(arrangements), len(values)), dtype)
            for rows, scorer in ((~is_shuffle, flips), (is_shuffle, shuffles)):
                if rows.any():
                    found[:, rows] = np.array(scorer(arrangements[rows]))
            return Statistics(*found)

        return score

    return prepare
