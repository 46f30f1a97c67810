"""The frame around every workflow script."""

import gc
import json
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

from hmmposthoc.storage.origin import check_origin
from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.study.planning.sizing import batch_runs


@contextmanager
def logged(snakemake: Any) -> Iterator[None]:
    """Send all output to the rule's log, and turn bad input into one line."""
    started = time.monotonic()
    label = " ".join([snakemake.rule, *snakemake.wildcards])
    with open(snakemake.log[0], "w", encoding="utf-8", buffering=1) as log:
        try:
            with redirect_stdout(log), redirect_stderr(log), warnings.catch_warnings():
                warnings.formatwarning = lambda message, *_: f"Warning: {message}\n"  # type: ignore[assignment]
                yield
        except (ValueError, OSError) as error:
            print(f"Error in {label}: {error}", file=log)
            sys.exit(f"Error in {label}: {error}")
        except KeyboardInterrupt:
            sys.exit(130)
        print(f"{label}: done in {time.monotonic() - started:.1f} s", file=log)
    # Spares the interpreter a last collection over all that numba and pandas have loaded.
    gc.freeze()


def scenario_of(snakemake: Any) -> Scenario:
    # The config was checked as a whole. A stage's part of it would fail the checks that span stages.
    return Scenario.model_construct(**json.loads(snakemake.params.settings)["scenario"])


def runs_of(snakemake: Any) -> range:
    return batch_runs(snakemake.wildcards.batch)


def provenance_of(snakemake: Any) -> dict[str, str]:
    """For the job's outputs. Refuses inputs that other settings produced."""
    own, expected = snakemake.params.origins
    for name, origin in expected.items():
        paths = snakemake.input[name]
        check_origin([paths] if isinstance(paths, str) else paths, origin)
    return {"origin": own, "settings": snakemake.params.settings}


def study_folder(snakemake: Any) -> Path:
    """From the log's path, which carries any prefix that a calling workflow has set."""
    return Path(snakemake.log[0]).parents[1]
