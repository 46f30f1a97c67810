"""Benchmarks of the workflow, each in an empty folder, on 2 cores, without downloaded data."""

import os
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def _timed(folder: Path, config: str, *arguments: str) -> str:
    folder.mkdir(parents=True)
    where = ["--snakefile", str(ROOT / "Snakefile"), "--configfile", str(ROOT / "config" / config)]
    environment = {key: value for key, value in os.environ.items() if key != "HMMPOSTHOC_DATA"}
    start, before = time.perf_counter(), os.times()
    command = [sys.executable, "-m", "snakemake", "--cores", "2", *arguments, *where]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    minutes, seconds = divmod(time.perf_counter() - start, 60)
    cpu = (sum(os.times()[2:4]) - sum(before[2:4])) / 60
    return (
        f"failed:\n{done.stderr[-2000:]}"
        if done.returncode
        else f"{minutes:.0f} min {seconds:.0f} s, {cpu:.1f} CPU minutes"
    )


def dry_run(folder: Path) -> str:
    return _timed(folder, "examples/large_grid.yaml", "--dry-run")


def quick(folder: Path) -> str:
    return _timed(folder, "quick.yaml")


def study(folder: Path) -> str:
    return _timed(folder, "config.yaml")
