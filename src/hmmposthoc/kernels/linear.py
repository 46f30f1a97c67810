"""Least squares under many permutations, and normal scores of t statistics."""

import numpy as np

from hmmposthoc.kernels.jit import kernel

SMALLEST_PIVOT = 1e-7


@kernel
def student_scores(ratios: np.ndarray, logs: np.ndarray, freedom: np.ndarray) -> np.ndarray:
    """Hill's (1970) normal score of t = ratio · √df, from logs = log(1 + ratio²), which it overwrites.

    `freedom` has a row for each row of `ratios`, or one for all.
    """
    f = np.float32
    for row in range(ratios.shape[0]):
        ratio = ratios[row]
        out = logs[row]
        df = freedom[min(row, freedom.shape[0] - 1)]
        for i in range(ratio.size):
            a = df[i] - f(0.5)
            y = a * out[i]
            b = f(48) * a * a
            series = (((f(-0.4) * y - f(3.3)) * y - f(24)) * y - f(85.5)) / (f(0.8) * y * y + f(100) + b)
            out[i] = np.copysign(((series + y + f(3)) / b + f(1)) * np.sqrt(y), ratio[i])
    return logs


@kernel
def complete_ratios(products: np.ndarray, least: float) -> np.ndarray:
    """t / √df of the last column, from the products[column, permutation, locus] of orthonormal columns."""
    columns, rows, m = products.shape
    ratios = np.empty((rows, m), products.dtype)
    one = products.dtype.type(1)
    floor = products.dtype.type(least)
    for row in range(rows):
        out = ratios[row]
        out[:] = one
        for k in range(columns):
            product = products[k, row]
            for i in range(m):
                out[i] -= product[i] * product[i]
        last = products[columns - 1, row]
        for i in range(m):
            out[i] = last[i] / np.sqrt(max(out[i], floor))
    return ratios


@kernel
def _gram_of_present(
    basis: np.ndarray, missing: np.ndarray, strata: np.ndarray, sizes: np.ndarray, gram: np.ndarray
) -> int:
    """Fill the lower triangle for one locus, and return its units less its strata. `missing` is sorted by stratum.

    The whole basis is orthonormal and centred in each stratum, so only the missing units need a visit.
    """
    columns, rows = basis.shape[1:]
    freedom = strata.size - sizes.size - missing.size
    lost = 0
    sums = np.zeros((columns, rows))
    gram[:] = 0.0
    for k in range(columns):
        gram[k, k] = 1.0
    for place, unit in enumerate(missing):
        lost += 1
        for k in range(columns):
            for row in range(rows):
                sums[k, row] += basis[unit, k, row]
            for j in range(k + 1):
                for row in range(rows):
                    gram[k, j, row] -= basis[unit, k, row] * basis[unit, j, row]
        if place + 1 == missing.size or strata[missing[place + 1]] != strata[unit]:
            left = sizes[strata[unit]] - lost
            freedom += left == 0
            share = 1 / left if left else 0.0
            for k in range(columns):
                for j in range(k + 1):
                    for row in range(rows):
                        gram[k, j, row] -= share * sums[k, row] * sums[j, row]
            sums[:] = 0.0
            lost = 0
    return freedom


@kernel
def gapped_ratios(
    products: np.ndarray, basis: np.ndarray, absent: np.ndarray, strata: np.ndarray, least: float
) -> tuple[np.ndarray, np.ndarray]:
    """As `complete_ratios`, with the degrees of freedom, for loci that lack some units.

    `products` is [locus, column, permutation], `basis` [unit, column, permutation].
    The results are [locus, permutation].
    """
    m, columns, rows = products.shape
    ratios = np.empty((m, rows))
    freedom = np.empty((m, rows))
    sizes = np.bincount(strata)
    by_stratum = np.argsort(strata)
    gram = np.empty((columns, columns, rows))
    inverse = np.empty(rows)
    rest = np.empty(rows)
    for i in range(m):
        freedom[i] = _gram_of_present(basis, by_stratum[absent[i][by_stratum]], strata, sizes, gram)
        product = products[i].astype(np.float64)
        rest[:] = 1.0
        for k in range(columns):
            for row in range(rows):
                inverse[row] = 1 / gram[k, k, row] if gram[k, k, row] > SMALLEST_PIVOT else 0.0
                freedom[i, row] -= inverse[row] > 0
                rest[row] -= product[k, row] ** 2 * inverse[row]
            for later in range(k + 1, columns):
                for row in range(rows):
                    product[later, row] -= gram[later, k, row] * inverse[row] * product[k, row]
                for j in range(k + 1, later + 1):
                    for row in range(rows):
                        gram[later, j, row] -= gram[later, k, row] * inverse[row] * gram[j, k, row]
        for row in range(rows):
            ratio = product[columns - 1, row] * np.sqrt(inverse[row] / max(rest[row], least))
            ratios[i, row] = ratio if inverse[row] > 0 and freedom[i, row] > 0 else np.nan
    return ratios, freedom
