"""A batch's runs as the bounds see them, what one bound yields on them, and how that is stored."""

import hashlib
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hmmposthoc.fitting import Fit
from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.study.stages.fit_stage import Arrays, restored_fit, runs_with_statistics

EFFORT = ["replicates", "replicate_steps", "replicates_unconverged"]
# A cell of these holds a list, with an item for each policy.
BY_POLICY = ["policy", "fdr_estimate", "lower", "upper"]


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

    def usable_runs(self) -> list[int]:
        """Those that have statistics, and a policy that worked."""
        errors = self.selections["errors"]
        return [run for run in runs_with_statistics(self.runs, self.data) if "" in errors[self.runs.index(run)]]

    def run(self, number: int) -> Run:
        index = self.runs.index(number)
        masks = self.selections["masks"][index]
        errors = self.selections["errors"][index]
        worked = zip(self.scenario.policies, masks, errors, strict=True)
        selected = {policy: mask for policy, mask, error in worked if not error}
        return Run(number, restored_fit(self.scenario, self.data, self.fits, index), selected)

    def digest(self) -> str:
        """A forced rerun can change a batch's numbers without changing its origin."""
        return hashlib.sha256(self.data["x"].tobytes() + self.selections["masks"].tobytes()).hexdigest()


@dataclass
class Attempt:
    """One bound on one run."""

    run: int
    bound: str
    seconds: float = 0.0
    message: str = ""  # why it failed
    recommended: str = ""
    oracle: bool = False  # the bound reads the truth
    effort: tuple[int, ...] = (0, 0, 0)  # as in EFFORT
    rows: list[tuple[Any, ...]] = field(default_factory=list)  # as in BY_POLICY


def attempts_table(attempts: list[Attempt]) -> pd.DataFrame:
    records = []
    for each in attempts:
        by_policy = [[row[place] for row in each.rows] for place in range(len(BY_POLICY))]
        records.append(
            (each.run, each.bound, each.seconds, each.message, each.recommended, each.oracle, *each.effort, *by_policy)
        )
    return pd.DataFrame(
        records, columns=["run", "bound", "seconds", "message", "recommended", "oracle", *EFFORT, *BY_POLICY]
    )


def attempts_in(table: pd.DataFrame) -> list[Attempt]:
    attempts = []
    for record in table.to_dict("records"):
        effort = tuple(record.pop(name) for name in EFFORT)
        rows = list(zip(*(record.pop(name) for name in BY_POLICY), strict=True))
        attempts.append(Attempt(**record, effort=effort, rows=rows))
    return attempts
