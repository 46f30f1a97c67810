"""A batch's runs as the bounds see them, and the tables that join what each bound's job found."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hmmposthoc.bounds.results import COLUMNS, snapped
from hmmposthoc.fitting import Fit
from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.study.stages.fit_stage import Arrays, restored_fit, runs_with_statistics
from hmmposthoc.study.supervision import Failure

# ----------------------------------------------------------------------------------------------------------------------
# A batch's runs as the bounds see them, what one bound yields on them, and how that is stored.


EFFORT = ["replicates", "replicate_steps", "replicates_unconverged"]
# A cell of these holds a list, with an item for each policy.
BY_POLICY = ["policy", "fdr_estimate", "lower", "upper"]
# What a table shows for an attempt that worked.
NO_FAILURE = Failure("")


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
    failure: Failure | None = None
    recommended: str = ""
    oracle: bool = False  # the bound reads the truth
    effort: tuple[int, ...] = (0, 0, 0)  # as in EFFORT
    rows: list[tuple[Any, ...]] = field(default_factory=list)  # as in BY_POLICY


def attempts_table(attempts: list[Attempt]) -> pd.DataFrame:
    records = []
    for each in attempts:
        failure = each.failure or NO_FAILURE
        by_policy = [[row[place] for row in each.rows] for place in range(len(BY_POLICY))]
        records.append(
            (each.run, each.bound, each.seconds, *failure, each.recommended, each.oracle, *each.effort, *by_policy)
        )
    return pd.DataFrame(
        records, columns=["run", "bound", "seconds", *Failure._fields, "recommended", "oracle", *EFFORT, *BY_POLICY]
    )


def attempts_in(table: pd.DataFrame) -> list[Attempt]:
    attempts = []
    for record in table.to_dict("records"):
        failure = Failure(*(record.pop(name) for name in Failure._fields))
        effort = tuple(record.pop(name) for name in EFFORT)
        rows = list(zip(*(record.pop(name) for name in BY_POLICY), strict=True))
        attempts.append(Attempt(**record, failure=failure if failure.message else None, effort=effort, rows=rows))
    return attempts


# ----------------------------------------------------------------------------------------------------------------------
# Join what the jobs of a batch's bounds found, and set the truth beside it.


RUN_COLUMNS = ["scenario", "run", *COLUMNS, "nulls", "fdp", *EFFORT, "recommended", "signals", "design_findings"]
ATTEMPT_COLUMNS = ["scenario", "run", "bound", "policy", "stage", "message", "seconds"]
Row = tuple[Any, ...]


def _blamed_stage(failure: Failure, own_stage: str) -> str:
    return "fit" if failure.fit_failed else own_stage


def _earlier_failures(batch: Batch, index: int) -> list[tuple[str, str, str]]:
    """The policy, the stage and the message of what failed before any bound. No policy means all of them."""
    if "errors" in batch.data and batch.data["errors"][index]:
        return [("", "simulate", str(batch.data["errors"][index]))]
    failures = []
    for place, policy in enumerate(batch.scenario.policies):
        if message := str(batch.selections["errors"][index, place]):
            failure = Failure(message, bool(batch.selections["fit_failed"][index, place]))
            failures.append((policy, _blamed_stage(failure, "select"), message))
    return failures


def _attempt_rows(batch: Batch, index: int, names: list[str], attempts: list[Attempt]) -> Iterator[Row]:
    # A run that a bound lost whole is listed once for it.
    lost = {attempt.bound for attempt in attempts if attempt.failure}
    for earlier in _earlier_failures(batch, index):
        yield from ((name, *earlier, np.nan) for name in names if name not in lost)
    for attempt in attempts:
        failure = attempt.failure or NO_FAILURE
        yield attempt.bound, "", _blamed_stage(failure, "bound"), failure.message, attempt.seconds


def _result_rows(batch: Batch, index: int, attempts: list[Attempt]) -> Iterator[Row]:
    theta = batch.data["theta"][index]
    effort = max((attempt.effort for attempt in attempts), default=())
    recommended = "".join(attempt.recommended for attempt in attempts)
    is_checked = batch.scenario.has_permutations and "design_findings" in batch.fits
    findings = str(batch.fits["design_findings"][index]) if is_checked else ""
    about = *effort, recommended, int(theta.sum()), findings
    found = defaultdict(list)
    for attempt in attempts:
        for policy, *values in attempt.rows:
            found[policy].append((attempt.bound, values))
    for policy, mask in zip(batch.scenario.policies, batch.selections["masks"][index], strict=True):
        size = int(mask.sum())
        nulls = int((mask & ~theta).sum())
        for name, values in found[policy]:
            yield policy, name, size, *values, nulls, nulls / max(size, 1), *about


def batch_tables(batch: Batch, attempts: list[Attempt]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each run, policy and bound, with the truth beside it; and each attempt's time or failure."""
    scenario = batch.scenario
    names = [bound.name for bound in scenario.all_bounds]
    by_run = defaultdict(list)
    for attempt in sorted(attempts, key=lambda attempt: names.index(attempt.bound)):
        by_run[attempt.run].append(attempt)
    results: list[Row] = []
    tried: list[Row] = []
    for index, run in enumerate(batch.runs):
        results += [(scenario.name, run, *row) for row in _result_rows(batch, index, by_run[run])]
        tried += [(scenario.name, run, *row) for row in _attempt_rows(batch, index, names, by_run[run])]
    table = pd.DataFrame(results, columns=RUN_COLUMNS)
    table[["lower", "upper"]] = snapped(table[["lower", "upper"]].to_numpy(float), table["size"].to_numpy(int))
    outcomes = pd.DataFrame(tried, columns=ATTEMPT_COLUMNS)
    oracles = {attempt.bound for attempt in attempts if attempt.oracle}
    return table.assign(oracle=table["bound"].isin(oracles)), outcomes.assign(oracle=outcomes["bound"].isin(oracles))
