"""What the checks of a design share: a sample of the loci, their residuals, and how those vary."""

import numpy as np
from scipy import special

from hmmposthoc.permutation.design.declaration import Design
from hmmposthoc.permutation.design.noise_shape import robust_residuals, some_loci, standardised
from hmmposthoc.permutation.statistics.least_squares import orthonormal, residuals, span
from hmmposthoc.permutation.statistics.wilcoxon import ranks_of

MOST_UNITS = 600
ROTATIONS = 4000


class Variation:
    """How the units' ranks vary once the design is fitted, and how much of that chance would explain."""

    def __init__(self, ranks: np.ndarray, model: np.ndarray) -> None:
        self.every = ranks.shape[1] // MOST_UNITS + 1
        self.model = orthonormal(model[:, :, :: self.every])
        rest = residuals(ranks[:, :: self.every], self.model)
        self.products = rest.T @ rest / max((rest**2).sum(), 1e-12)
        self.freedom = max(rest.shape[1] - int(self.model.any(axis=2).sum()), 1)
        squares = np.random.default_rng(0).standard_normal((ROTATIONS, self.freedom), np.float32) ** 2
        self._by_chance = squares @ np.linalg.eigvalsh(self.products)[::-1][: self.freedom] / squares.sum(axis=1)

    def along(self, columns: np.ndarray) -> tuple[float, int]:
        """The share that k × units columns explain, and how many directions they add."""
        rest = residuals(columns[:, :: self.every], self.model)
        _, sizes, basis = np.linalg.svd(rest, full_matrices=False)
        basis = basis[sizes > 1e-7 * np.linalg.norm(columns)]
        return float(((basis @ self.products) * basis).sum()), len(basis)

    def p_value(self, share: float, directions: int) -> float:
        """Against as many random directions, which vary less together for being at right angles."""
        if not 0 < directions < self.freedom:
            return 1.0
        usual = directions / self.freedom
        sums = np.random.default_rng(1).choice(self._by_chance, (ROTATIONS, directions)).sum(axis=1)
        return float(
            (usual + (sums - usual) * np.sqrt((self.freedom - directions) / (self.freedom - 1)) >= share).mean()
        )


class Inspection:
    def __init__(self, design: Design, matrix: np.ndarray) -> None:
        self.design = design
        values = np.asarray(some_loci(matrix)[:, design.outcome.samples], dtype=float)
        self.absent = np.isnan(values)
        self.values = np.where(np.isinf(values), np.nan, values)
        self.scaled = standardised(self.values)
        self.nuisance = span(design.nuisance)[None]
        self.model = design.model_basis
        self.freedom = design.units.count - self.model.shape[1]
        by_unit = design.units.combine(np.where(np.isnan(self.values), np.nan, self.scaled))
        # Each locus is fitted on the units that it has: a gap filled with the mean would miss a covariate's line.
        present = ~np.isnan(by_unit)
        own_models = self.model if present.all() else orthonormal(self.model * present[:, None])
        self.unit_residuals = residuals(np.nan_to_num(by_unit), own_models)
        self.robust_residuals = robust_residuals(self.unit_residuals, self.model)
        self.ranks = design.units.combine(standardised(ranks_of(self.values)))
        self.variation = Variation(self.ranks, self.model)

    def slope_p(self, by_unit: np.ndarray) -> float:
        """The two-sided p-value of a quantity's slope on the outcome."""
        rest = np.linalg.norm(residuals(by_unit[None], self.model))
        if np.linalg.norm(residuals(by_unit[None], self.nuisance)) < 1e-9:
            return 1.0
        t = by_unit @ self.model[0, -1] / max(rest, 1e-12) * np.sqrt(self.freedom)
        return float(2 * special.stdtr(self.freedom, -abs(t)))
