"""Call a user's program on a batch. docs/own-methods.md describes the two files."""

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from hmmposthoc.bounds.families.own import checked_interval
from hmmposthoc.bounds.registry import Bound
from hmmposthoc.study.stages.batch import Attempt, Batch, Run
from hmmposthoc.study.stages.fit_stage import message_of

SHOWN_CHARACTERS = 400


def _input_rows(run: Run, policies: list[str]) -> pa.Table:
    x = run.fitted.series.values
    columns = {"run": np.full(x.size, run.number), "position": np.arange(1, x.size + 1)}
    columns |= {"x": x, "p_value": run.fitted.p_values}
    columns |= {f"selected:{name}": run.selected.get(name, np.zeros(x.size)).astype(np.int8) for name in policies}
    return pa.table({name: pa.array(values, from_pandas=True) for name, values in columns.items()})


def _called(bound: Bound, rows: pa.Table, beta: float) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        given, wanted = Path(folder, "input.csv"), Path(folder, "output.csv")
        with open(given, "wb") as file:
            file.write(pd.DataFrame(columns=rows.column_names).to_csv(index=False, lineterminator="\n").encode())
            csv.write_csv(rows, file, csv.WriteOptions(include_header=False))
        words = [*bound.command, str(given), str(wanted), str(beta)]
        done = subprocess.run(words, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")
        print(done.stdout, done.stderr, sep="", end="")
        if done.returncode or not wanted.is_file():
            problem = f"ended with status {done.returncode}" if done.returncode else "wrote no output"
            raise ValueError(f"{bound.command[0]} {problem}: {(done.stderr or done.stdout)[-SHOWN_CHARACTERS:]}")
        table = pd.read_csv(wanted, dtype={"policy": str}, encoding="utf-8-sig", float_precision="round_trip")
    if lacking := [name for name in ("run", "policy", "upper") if name not in table]:
        raise ValueError(f"its output has no column {lacking[0]!r}. It needs run, policy and upper")
    ends = {side: pd.to_numeric(table.get(side, 0.0), errors="coerce") for side in ("lower", "upper")}
    return table.assign(**ends, policy=table["policy"].str.removeprefix("selected:"))


def _rows(run: Run, found: dict[tuple[int, str], list[list[float]]]) -> list[tuple[str, float, float, float]]:
    rows, fitted = [], run.fitted
    for policy, mask in run.selected.items():
        ends = found.get((run.number, policy), []) if mask.any() else [[0.0, 0.0]]
        if len(ends) != 1:
            raise ValueError(f"its output has {len(ends)} rows for this run and the policy {policy!r}, and needs one")
        estimate = np.nan if fitted.failure else fitted.posterior.local_fdr[mask].sum() / max(mask.sum(), 1)
        rows.append((policy, estimate, *checked_interval(ends[0])))
    return rows


def command_attempts(batch: Batch, bound: Bound) -> list[Attempt]:
    """If the program itself fails, it fails on every run of the batch."""
    attempts, inputs, failure = {}, [], ""
    found: dict[tuple[int, str], list[list[float]]] = {}
    for run in batch:
        attempts[run.number] = Attempt(run.number)
        try:
            inputs.append(_input_rows(run, batch.scenario.policies))
        except ValueError as error:
            attempts[run.number].message = message_of(error)
    started = time.perf_counter()
    try:
        for row in _called(bound, pa.concat_tables(inputs), batch.scenario.beta).itertuples() if inputs else ():
            found.setdefault((row.run, row.policy), []).append([row.lower, row.upper])
    except (ValueError, OSError) as error:
        failure = message_of(error)
    seconds = (time.perf_counter() - started) / max(len(inputs), 1)
    for run in batch:
        attempt = attempts[run.number]
        attempt.seconds, attempt.message = seconds, attempt.message or failure
        try:
            attempt.rows = [] if attempt.message else _rows(run, found)
        except ValueError as error:
            attempt.message = message_of(error)
    return list(attempts.values())
