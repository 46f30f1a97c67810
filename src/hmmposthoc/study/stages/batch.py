"""A batch's runs as the bounds see them, and what one bound yields on them."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from hmmposthoc.fitting import Fit
from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.study.stages.fit_stage import Arrays, every_fit


class Run(NamedTuple):
    number: int
    fitted: Fit
    selected: dict[str, np.ndarray]  # by the policies that worked


@dataclass(frozen=True)
class Batch:
    scenario: Scenario
    runs: range
    data: Arrays
    fits: Arrays
    selections: Arrays

    def __iter__(self) -> Iterator[Run]:
        """The runs that have statistics, and a policy that worked."""
        masks, errors = self.selections["masks"], self.selections["errors"]
        for index, fitted in every_fit(self.scenario, self.data, self.fits):
            worked = zip(self.scenario.policies, masks[index], errors[index], strict=True)
            if selected := {policy: mask for policy, mask, error in worked if not error}:
                yield Run(self.runs[index], fitted, selected)


@dataclass
class Attempt:
    """One bound on one run."""

    run: int
    seconds: float = 0.0
    message: str = ""  # why it failed
    rows: list[tuple[Any, ...]] = field(default_factory=list)  # policy, fdr_estimate, lower, upper
    replicates: tuple[int, int, int] = (0, 0, 0)  # how many, their steps, and how many did not converge
    recommended: str = ""


def content_digest(arrays: Arrays) -> str:
    """A forced rerun can change a file's numbers without changing its origin."""
    digest = hashlib.sha256()
    for values in arrays.values():
        digest.update(values.tobytes())
    return digest.hexdigest()
