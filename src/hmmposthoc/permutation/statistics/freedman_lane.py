"""The t statistic of a linear model, permuted as Freedman and Lane do."""

from typing import Any

import numpy as np

from hmmposthoc.kernels.linear import complete_ratios, gapped_ratios
from hmmposthoc.permutation.statistics.least_squares import (
    Scorer,
    Statistics,
    Test,
    centred,
    least_variance,
    orthonormal,
    residuals,
    span,
    unit_length,
)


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
