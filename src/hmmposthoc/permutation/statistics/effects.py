"""The size of each locus's effect, in the data's own units."""

import numpy as np

from hmmposthoc.permutation.statistics.least_squares import DEPENDENT, centred, orthonormal, residuals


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
