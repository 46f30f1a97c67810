"""Tests whose permutations move labels between units: on ranks, and Freedman and Lane's t."""

from typing import Any

import numpy as np

from hmmposthoc.kernels.linear import complete_ratios, gapped_ratios
from hmmposthoc.kernels.ranking import centred_ranks
from hmmposthoc.permutation.least_squares import (
    Scorer,
    Statistics,
    Test,
    centred,
    orthonormal,
    residuals,
    span,
    unit_length,
)


def ranks_of(values: np.ndarray) -> np.ndarray:
    """Each row's mid-ranks less their mean, and 0 where missing."""
    values = np.ascontiguousarray(values, dtype=float)
    # NumPy's fast sort does not take NaN.
    return centred_ranks(values, np.argsort(np.where(np.isnan(values), np.inf, np.minimum(values, 1e308)), axis=1))


def rank_test(labels: np.ndarray, strata: np.ndarray) -> Test:
    """Wilcoxon's statistic with the variance that ties leave; over several strata, van Elteren's sum of them."""
    members = [np.flatnonzero(strata == stratum) for stratum in np.unique(strata)]

    def prepare(values: np.ndarray, dtype: Any) -> Scorer:
        ranks, variance, gapped = np.empty(values.shape, dtype), np.zeros(len(values), dtype), []
        for inside in members:
            present = ~np.isnan(values[:, inside])
            n, own = present.sum(axis=1), ranks_of(values[:, inside])
            # One stratum needs no weight, and its sums of halves are then exact.
            ranks[:, inside] = own = own / (n[:, None] + 1) if len(members) > 1 else own
            factor = (own**2).sum(axis=1) / np.maximum(n * (n - 1), 1)
            if present.all():
                variance += (n * (labels[inside] ** 2).sum() - labels[inside].sum() ** 2) * factor
            else:
                gapped.append((inside, present.T.astype(dtype), n.astype(dtype), factor.astype(dtype)))

        def score(arrangements: np.ndarray) -> Statistics:
            moved, total = labels[arrangements].astype(dtype), variance
            for inside, present, n, factor in gapped:
                own = moved[:, inside]
                total = total + (n * (own**2 @ present) - (own @ present) ** 2) * factor
            sums = moved @ ranks.T
            sums /= np.sqrt(np.where(total > 0, total, np.nan))
            return Statistics(sums)

        return score

    return prepare


def freedman_lane(outcome: np.ndarray, covariates: np.ndarray, strata: np.ndarray) -> Test:
    """The outcome's t statistic in a linear model. Permutations move the residuals of the model without the outcome.

    Each stratum has its own mean. A missing value moves with its unit, and every permutation gets its own fit.
    """
    everywhere = np.ones(strata.size, dtype=bool)
    basis = span(centred(np.column_stack([covariates, outcome]).T, everywhere, strata).T)
    full_freedom = strata.size - np.unique(strata).size - len(basis)

    def prepare(values: np.ndarray, dtype: Any) -> Scorer:
        absent = np.isnan(values)
        gapped, least = np.flatnonzero(absent.any(axis=1)), 4 * float(np.finfo(dtype).eps)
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
