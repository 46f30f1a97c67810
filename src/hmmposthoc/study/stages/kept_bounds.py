"""A batch's results, kept by bound, so that a job computes only the bounds that are new or were edited."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from hmmposthoc.bounds.registry import Bound
from hmmposthoc.storage.files import FORMAT_VERSION, read_json, write_text
from hmmposthoc.storage.origin import origin_of
from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.study.planning.fingerprints import own_bound_hash
from hmmposthoc.study.stages.batch import Attempt, Batch
from hmmposthoc.study.stages.bound_stage import attempt_bounds, batch_tables

FINDINGS, LAST_JOB = "design findings", "last job"


class Shelf:
    """A file for each name, which counts only while it has the origin that is asked for."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def _path(self, name: str) -> Path:
        return self.folder / f"{origin_of(name).rpartition(':')[2]}.json"

    def get(self, name: str, origin: str) -> Any:
        try:
            stored = read_json(self._path(name))
        except (OSError, ValueError):
            return None
        return stored.get("content") if stored.get("origin") == origin else None

    def put(self, name: str, origin: str, content: Any) -> None:
        stored = {"format_version": FORMAT_VERSION, "name": name, "origin": origin, "content": content}
        write_text(self._path(name), json.dumps(stored))


def _origin(bound: Bound, scenario: Scenario, source: str) -> str:
    bootstrap = [scenario.n_boot, scenario.null_draws, scenario.em] * bound.needs("replicates")
    return origin_of(source, json.dumps([scenario.beta, scenario.permutations, *bootstrap]), own_bound_hash(bound))


def kept_tables(batch: Batch, folder: Path, source: str, job: str, threads: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`source` stands for the batch's files and the package's code, and `job` for all that the job depends on."""
    shelf, scenario, bounds = Shelf(folder), batch.scenario, batch.scenario.all_bounds
    origins = {bound.name: _origin(bound, scenario, source) for bound in bounds}
    # A job that runs again with nothing changed was forced to, and so keeps nothing.
    is_forced = shelf.get(LAST_JOB, job) is not None
    kept = {} if is_forced else {name: shelf.get(name, origin) for name, origin in origins.items()}
    attempts = {name: [Attempt(**each) for each in content] for name, content in kept.items() if content is not None}
    findings = shelf.get(FINDINGS, checked := origin_of(source, str(scenario.has_permutations)))
    missing = [bound for bound in bounds if bound.name not in attempts]
    print(f"Kept: {', '.join(attempts) or 'none'}. To compute: {', '.join(b.name for b in missing) or 'none'}.")
    computed, found = attempt_bounds(batch, missing, threads, check_design=findings is None)
    for name, each in computed.items():
        # A program may have failed for want of a library or of memory, and is then tried again with the next job.
        is_lost = all(attempt.message for attempt in each)
        shelf.put(name, origins[name], None if is_lost else list(map(asdict, each)))
    if findings is None:
        shelf.put(FINDINGS, checked, findings := list(found.items()))
    shelf.put(LAST_JOB, job, True)
    return batch_tables(batch, attempts | computed, dict(findings))
