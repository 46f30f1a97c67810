"""A cohort under its design: its statistics, its permutations, and the doubts about both."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hmmposthoc.laws.series import Series
from hmmposthoc.permutation.design.checks import design_findings
from hmmposthoc.permutation.design.declaration import Design
from hmmposthoc.permutation.envelope.permuted import CohortPermutations
from hmmposthoc.permutation.statistics.arrangements import arrangements_of
from hmmposthoc.support.arguments import Seed
from hmmposthoc.support.threads import blas_threads


@dataclass(frozen=True, eq=False)
class Cohort:
    values: np.ndarray  # loci × the samples of the design's sheet
    design: Design

    def statistics(self) -> np.ndarray:
        statistics = self.design.statistics(self.values)
        if np.isnan(statistics).all():
            raise ValueError(
                "no locus has a statistic: each is constant, or missing in a whole group. Check the matrix"
            )
        return statistics

    def findings(self, statistics: np.ndarray) -> dict[str, str]:
        with blas_threads(1):
            return design_findings(self.design, self.values, statistics)

    def permutations(self, series: Series, n: int, seed: Seed, **settings: Any) -> CohortPermutations:
        """`series` holds the cohort's statistics, and `settings` the side and the other fields of `Permutations`."""
        scheme = self.design.scheme_for(self.values)
        settings |= {"scheme": scheme, "arrangements": arrangements_of(scheme, n, seed)}
        return CohortPermutations(series=series, design=self.design, values=self.values, **settings)
