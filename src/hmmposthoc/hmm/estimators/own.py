"""A user's function as an estimator."""

import hashlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from hmmposthoc.hmm.estimators.base import Estimator, Solution
from hmmposthoc.hmm.model import HMM
from hmmposthoc.laws.series import Series
from hmmposthoc.support import user_code


class OwnEstimator(Estimator):
    def __init__(self, function: Callable[..., Any] | str, *settings: Any) -> None:
        """A function that is named as module:function is imported when it is first needed."""
        super().__init__(*settings)
        self.function = function
        name = function if isinstance(function, str) else getattr(function, "__name__", type(function).__name__)
        self.label = f"the estimator {name}"

    def loaded(self) -> Callable[..., Any]:
        if isinstance(self.function, str):
            return user_code.load_once(self.function, user_code.ESTIMATOR_INPUTS)
        return self.function

    def _input(self, series: Series, name: str) -> Any:
        if name == "null":
            return self.null.law
        if name == "estimate_null":
            return self.null.is_estimated
        if name == "side":
            return self.null.side
        if name == "chains":
            return np.repeat(np.arange(series.edges.size - 1), np.diff(series.edges))
        if name == "rng":
            # So the same statistics get the same fit in every stage, and in `hp.fit`.
            digest = hashlib.sha256(series.values[series.observed].tobytes()).digest()
            return np.random.default_rng(int.from_bytes(digest))
        return np.array(series.values)

    def solve(self, series: Series) -> Solution:
        call = user_code.wanted_inputs(self.loaded(), user_code.ESTIMATOR_INPUTS, self.label, first="x")
        model = call(partial(self._input, series))
        if not isinstance(model, HMM):
            raise ValueError(f"{self.label} returned {model!r:.60}. Return hp.HMM(transition, null, alternative)")
        return Solution.of(model, series)
