"""Call a user's program on a batch. docs/own-code.md describes the two files."""

import os
import re
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from hmmposthoc.bounds.families.own import checked_interval
from hmmposthoc.bounds.registry import Bound
from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.study.stages.batch import Attempt, Batch, Run
from hmmposthoc.study.streams import PROGRAMS, stream
from hmmposthoc.study.supervision import MachineFailure, Supervisor, failure_of, signal_name, was_killed

SHOWN_CHARACTERS = 400
# The last words of R, Python, Julia, Java, C++ and MATLAB.
NO_MEMORY = re.compile(r"cannot allocate|memory (exhausted|limit)|MemoryError|bad_alloc|out of memory", re.IGNORECASE)
# How a shell reports that its child got SIGKILL or SIGTERM.
KILLED_IN_A_SHELL = {137: -9, 143: -15}
Intervals = dict[tuple[float, str], list[list[float]]]  # by run and policy


def _input_rows(run: Run, policies: list[str]) -> pa.Table:
    x = run.statistics.series.values
    columns = {"run": np.full(x.size, run.number), "position": np.arange(1, x.size + 1)}
    columns |= {"x": x, "p_value": run.statistics.p_values}
    columns |= {f"selected:{name}": run.selected.get(name, np.zeros(x.size)).astype(np.int8) for name in policies}
    return pa.table({name: pa.array(values, from_pandas=True) for name, values in columns.items()})


def _write_input(path: Path, rows: pa.Table) -> None:
    with open(path, "wb") as file:
        file.write(pd.DataFrame(columns=rows.column_names).to_csv(index=False, lineterminator="\n").encode())
        csv.write_csv(rows, file, csv.WriteOptions(include_header=False))


def _read_output(path: Path) -> Intervals:
    table = pd.read_csv(path, dtype=str, keep_default_na=False, encoding="utf-8-sig")
    if lacking := [name for name in ("run", "policy", "upper") if name not in table]:
        raise ValueError(f"its output has no column {lacking[0]!r}. It needs run, policy and upper")
    found = defaultdict(list)
    for row in table.fillna("").to_dict("records"):
        lower = row.get("lower", "").strip()
        # R writes a missing value as NA. Any other text, such as NaN, is a value that failed.
        ends = [0.0 if lower in ("", "NA") else _number(lower), _number(row["upper"])]
        found[_number(row["run"]), row["policy"].removeprefix("selected:")].append(ends)
    return found


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return np.nan


def _check_ending(program: str, status: int, last_words: str) -> None:
    status = KILLED_IN_A_SHELL.get(status, status)
    if was_killed(status):
        raise MachineFailure(f"{program} was killed from outside, by {signal_name(status)}")
    if status and NO_MEMORY.search(last_words):
        raise MachineFailure(f"{program} ran out of memory")
    if status:
        raise ValueError(f"{program} ended with {signal_name(status) or f'status {status}'}: {last_words}")


def _environment(scenario: Scenario) -> dict[str, str]:
    """The seed is the same in every call, and leaves room to add a run's number within R's integers."""
    seed = int(stream(scenario, 0, PROGRAMS).generate_state(1)[0]) // 4
    return os.environ | {"HMMPOSTHOC_SCENARIO": scenario.name, "HMMPOSTHOC_SEED": str(seed)}


def _call(bound: Bound, rows: pa.Table, scenario: Scenario, supervisor: Supervisor) -> Intervals:
    """Raises ValueError for a failure of the program, and TimeoutError if it took longer than one run may."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as printed:
        given = Path(folder, "input.csv")
        wanted = Path(folder, "output.csv")
        _write_input(given, rows)
        words = [*bound.command, str(given), str(wanted), str(scenario.beta)]
        status = supervisor.exit_status(words, _environment(scenario), printed)
        printed.seek(0)
        # The folder's random name would make two tables of failures differ.
        text = printed.read().decode(errors="replace").replace(folder + os.sep, "")
        print(text, end="")
        if status is None:
            raise TimeoutError
        _check_ending(bound.command[0], status, text[-SHOWN_CHARACTERS:])
        if not wanted.is_file():
            raise ValueError(f"{bound.command[0]} wrote no output: {text[-SHOWN_CHARACTERS:]}")
        return _read_output(wanted)


def _rows(run: Run, found: Intervals) -> list[tuple[str, float, float, float]]:
    rows = []
    for policy, mask in run.selected.items():
        ends = found.get((run.number, policy), []) if mask.any() else [[0.0, 0.0]]
        if len(ends) != 1:
            raise ValueError(f"its output has {len(ends)} rows for this run and the policy {policy!r}, and needs one")
        rows.append((policy, np.nan, *checked_interval(ends[0])))
    return rows


def _attempt(run: Run, bound: Bound, found: Intervals, seconds: float) -> Attempt:
    try:
        return Attempt(run.number, bound.name, seconds, rows=_rows(run, found))
    except ValueError as error:
        return Attempt(run.number, bound.name, seconds, failure_of(error))


def command_attempts(batch: Batch, bound: Bound, runs: list[int], supervisor: Supervisor) -> list[Attempt]:
    """One call if all goes well. After a failure the calls start again from one run, and double while they succeed."""
    attempts = []
    inputs = {}
    for number in runs:
        try:
            inputs[number] = _input_rows(batch.run(number), batch.scenario.policies)
        except ValueError as error:
            attempts.append(Attempt(number, bound.name, failure=failure_of(error)))
    pending = list(inputs)
    size = len(pending)
    while chosen := pending[:size]:
        shown = f"run {chosen[0]}" if len(chosen) == 1 else f"runs {chosen[0]} to {chosen[-1]}"
        print(f"the bound {bound.name}, {shown}", flush=True)
        rows = pa.concat_tables(inputs[number] for number in chosen)
        started = time.perf_counter()
        try:
            found = _call(bound, rows, batch.scenario, supervisor)
        except (ValueError, TimeoutError) as error:
            size = 1
            if len(chosen) == 1:
                failure = supervisor.timed_out() if isinstance(error, TimeoutError) else failure_of(error)
                attempts.append(Attempt(pending.pop(0), bound.name, np.nan, failure))
            continue
        seconds = time.perf_counter() - started
        attempts += [_attempt(batch.run(number), bound, found, seconds / len(chosen)) for number in chosen]
        del pending[:size]
        if not supervisor.timeout or 3 * seconds < supervisor.timeout:
            size *= 2
    return attempts
