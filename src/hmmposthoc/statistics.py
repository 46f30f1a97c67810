"""What every policy and bound is given: the statistics, and what the user declared about them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from hmmposthoc.hmm.diagnostics import Diagnostics, diagnose, independence_test, residual_dependence
from hmmposthoc.hmm.estimate import Estimate
from hmmposthoc.hmm.estimators.base import Estimator
from hmmposthoc.hmm.model import ChainRows, Posterior
from hmmposthoc.laws.null import Null
from hmmposthoc.laws.p_values import empirical_rows, known_rows
from hmmposthoc.laws.series import Series
from hmmposthoc.permutation.envelope.curves import Counts
from hmmposthoc.permutation.envelope.permuted import CohortPermutations, Permutations
from hmmposthoc.waves.region_model import RegionModel, supported_posterior


@dataclass(frozen=True, eq=False, repr=False)
class Statistics:
    """Making one fits nothing. Each model is fitted when something first asks for it."""

    series: Series
    null: Null
    estimate: Estimate  # of the two-state model
    null_is_given: bool = False  # the user vouches for it, or for the start of its estimate
    independent: bool = False  # the user vouches that the nulls are independent, and follow the known null
    permuted: Permutations | None = None
    noise_model: bool = False
    effect_source: Callable[[], np.ndarray] | None = None  # called on first use
    written_p_values: np.ndarray | None = None  # those of a table, from which the statistics were made
    shared: dict[Any, Any] = field(default_factory=dict)  # what the bounds have worked out from these statistics

    @classmethod
    def of(cls, series: Series, estimator: Estimator, **declared: Any) -> Self:
        return cls(series, estimator.null, Estimate(estimator, series), **declared)

    def with_permuted(self, permuted: Permutations, noise_model: bool = False) -> Self:
        return replace(self, permuted=permuted, noise_model=noise_model, shared={})

    def forget(self) -> None:
        """Drop what bounds have worked out, so that the next one does all of its own work."""
        self.shared.clear()
        vars(self).pop("counts", None)

    @property
    def side(self) -> str:
        return self.null.side

    @cached_property
    def p_values(self) -> np.ndarray:
        """Under the known null, or empirical under an estimated one. NaN where the statistic is missing."""
        if self.null.is_estimated:
            return empirical_rows(self.series.values[None], self.posterior.rows.local_fdr, self.side)[0]
        return known_rows(self.series.values, self.null, self.side)

    @cached_property
    def effects(self) -> np.ndarray | None:
        if self.effect_source is None and isinstance(self.permuted, CohortPermutations):
            return self.permuted.design.effects(self.permuted.values)
        return self.effect_source() if self.effect_source else None

    @cached_property
    def counts(self) -> Counts | None:
        return Counts(self.permuted) if self.permuted else None

    @cached_property
    def independence_p(self) -> float:
        return independence_test(self.series)

    # What follows fits a model.

    @property
    def posterior(self) -> Posterior:
        """The one that the policies read."""
        return self.region_posterior if self.noise_model else self.estimate.posterior

    @property
    def has_estimates(self) -> bool:
        """Of the FDR. Without an order, nothing in the data keeps the fitted alternative from taking in the nulls."""
        return self.series.is_ordered and not self.estimate.failure

    @property
    def null_centre(self) -> float:
        return self.estimate.model.emissions[0].centre if self.null.is_estimated else self.null.centre

    @cached_property
    def residual(self) -> tuple[float, float]:
        """The correlation of neighbours that share a state, and its p-value."""
        return residual_dependence(self)

    @cached_property
    def diagnostics(self) -> Diagnostics:
        return diagnose(self, self.independence_p, self.residual)

    @cached_property
    def region_model(self) -> RegionModel | None:
        """The model of correlated noise."""
        return RegionModel(self.permuted) if self.permuted else None

    @cached_property
    def _support(self) -> tuple[np.ndarray | None, str | None]:
        return supported_posterior(self.region_model, self.counts) if self.region_model else (None, None)

    @property
    def null_chain(self) -> np.ndarray | None:
        """The posterior of `region_model`, where the data support it."""
        return self._support[0]

    @property
    def set_aside(self) -> str | None:
        """Why `region_model` is not used."""
        return self._support[1]

    @cached_property
    def region_posterior(self) -> Posterior:
        chain = self.null_chain
        return self.estimate.posterior if chain is None else Posterior(ChainRows(chain, self.series))
