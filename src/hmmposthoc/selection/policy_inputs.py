"""What a policy may look at: the data and their fit, or a block of replicates and theirs."""

import zlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hmmposthoc.fitting import Fit
from hmmposthoc.hmm.estimator import Estimator
from hmmposthoc.hmm.model import PosteriorRows
from hmmposthoc.laws.p_values import empirical_rows, known_rows
from hmmposthoc.permutation.envelope.permuted import Permutations
from hmmposthoc.support.arguments import Seed, as_seed

# A p-value that equals a level is not under it, although its last digit may have moved on the way here.
JUST_UNDER = 1 - 1e-11


@dataclass(frozen=True, eq=False)
class Evidence:
    """Each array has one row a series."""

    x: np.ndarray
    posterior: PosteriorRows
    estimator: Estimator
    states: np.ndarray | None = None
    keys: np.ndarray | None = None  # of each row's random numbers
    fitted: Fit | None = None  # of the data themselves; replicates have none
    beta: float = 0.1

    @classmethod
    def of(cls, fitted: Fit, theta: np.ndarray | None = None, seed: Seed = 1, beta: float = 0.1) -> "Evidence":
        states = None if theta is None else theta[None]
        # The sum keeps this key from being that of the first replicate.
        keys = as_seed(seed).generate_state(2).sum(keepdims=True)
        return cls(fitted.series.values[None], fitted.posterior.rows, fitted.estimator, states, keys, fitted, beta)

    def rng(self, row: int, purpose: str) -> np.random.Generator:
        return np.random.default_rng([0 if self.keys is None else int(self.keys[row]), zlib.crc32(purpose.encode())])

    @property
    def permuted(self) -> Permutations:
        if self.fitted is None or self.fitted.permuted is None:
            raise ValueError("the policy fdx needs permutations: give a cohort, or permuted statistics")
        return self.fitted.permuted

    @property
    def effects(self) -> np.ndarray:
        if self.fitted is None or self.fitted.effects is None:
            raise ValueError("this policy needs effects: give a cohort, or a table of effects (--effect), or effects=")
        return self.fitted.effects[None]

    @property
    def theta(self) -> np.ndarray:
        if self.states is None:
            raise ValueError("this policy reads the true states, which only a simulation knows; pass theta=")
        return self.states

    @cached_property
    def local_fdr(self) -> np.ndarray:
        """NaN where the statistic is missing, so that no ranking picks it."""
        layout = self.posterior.layout
        if layout.missing.size:
            return np.where(layout.observed, self.posterior.local_fdr, np.nan)
        return self.posterior.local_fdr

    @cached_property
    def p_values(self) -> np.ndarray:
        if self.estimator.estimate_null:
            return empirical_rows(self.x, self.posterior.local_fdr, self.estimator.side)
        return known_rows(self.x, self.estimator.null, self.estimator.side)

    def p_values_under(self, level: float) -> np.ndarray:
        level *= JUST_UNDER
        if self.estimator.estimate_null:
            return self.p_values < level
        return self.estimator.null.beyond(self.x, level, self.estimator.side)
