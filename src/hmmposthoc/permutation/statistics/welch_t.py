"""Welch's t under unequal spread, where labels cannot simply be permuted.

Flipping the signs of residuals is right for symmetric noise. Shuffling residuals that were brought to one spread is
nearly right for noise of any one shape. Two groups with skewed noise get both.
"""

from typing import Any

import numpy as np

from hmmposthoc.permutation.statistics.least_squares import (
    Scorer,
    Statistics,
    Test,
    least_variance,
    orthonormal,
    residuals,
    unit_length,
)
from hmmposthoc.permutation.statistics.paired_t import basis_of, flipped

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
