"""A user's function as a generator."""

import copy
from collections.abc import Sequence
from typing import Any, ClassVar, Literal

import numpy as np

from hmmposthoc.analysis.method_settings import Reference
from hmmposthoc.laws.distributions import build_distribution
from hmmposthoc.study.generators.base import Arrays, Draw, Drawer, Generator
from hmmposthoc.support import user_code
from hmmposthoc.support.arguments import check_vector


def _fits_unit_interval(law: str, m: int) -> bool:
    """Whether m draws from it could all lie between 0 and 1."""
    null = build_distribution(law)
    return bool((null.cdf(1.0) - null.cdf(0.0)) ** m > 1e-3)


class OwnFunction(Generator):
    CHOSEN_BY: ClassVar[tuple[str, ...]] = ("generator",)

    generator: Reference | None = None
    generator_args: dict[str, Any] = {}
    generator_returns: Literal["statistics", "p_values"] | None = None

    def check(self, side: str) -> None:
        if self.generator_returns == "p_values" and (side != "greater" or self.changed("f0")):
            raise ValueError(
                "p-values are turned into normal scores, of which the large ones count: remove side and f0"
            )

    def _checked(self, result: Any) -> Draw:
        problem = f"{self.generator} must return (theta, x), each of length m = {self.m}"
        if not isinstance(result, tuple | list) or len(result) != 2:
            raise ValueError(problem)
        states, x = (check_vector(part, f"what {self.generator} returns") for part in result)
        if states.size != self.m or x.size != self.m:
            raise ValueError(f"{problem}; got {states.size} and {x.size}")
        theta = states == 1
        lowest = x.min()
        highest = x.max()
        if np.count_nonzero(states) != np.count_nonzero(theta) or not -np.inf < lowest <= highest < np.inf:
            raise ValueError(f"{problem}, with theta 0 or 1 and x finite")
        is_in_unit_interval = lowest >= 0 and highest <= 1
        if self.generator_returns == "p_values":
            from hmmposthoc.laws.p_values import scores_from_p_values

            if not is_in_unit_interval:
                raise ValueError(f"{self.generator} must return p-values between 0 and 1, as generator_returns says")
            return Draw(theta, scores_from_p_values(x))
        if is_in_unit_interval and not self.generator_returns and not _fits_unit_interval(self.f0, x.size):
            raise ValueError(
                f"{self.generator} returns values that all lie between 0 and 1, which statistics of the law "
                f"{self.f0} would not. Set generator_returns to p_values, or else to statistics"
            )
        return Draw(theta, x.copy())

    def drawer(self, data_files: Sequence[str], shared: Arrays) -> Drawer:
        function = user_code.load(str(self.generator))
        return lambda rng: self._checked(function(self.m, rng, **copy.deepcopy(self.generator_args)))
