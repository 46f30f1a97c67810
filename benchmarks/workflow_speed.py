"""Benchmarks of the workflow, each in an empty folder, on 2 cores, and without downloaded data unless it says so."""

import os
import subprocess
import sys
import time
from pathlib import Path

import yaml

ROOT = Path(__file__).resolve().parent.parent


CHEAP_BOUND = "config.examples.own_code:bonferroni"
RELEASE = "a5f8455"  # 0.5.0


def _run(
    folder: Path, config: Path, *arguments: str, root: Path = ROOT, with_data: bool = False
) -> tuple[float, float, float]:
    """Seconds on the clock, CPU seconds, and the peak memory of any one process in MB."""
    folder.mkdir(parents=True, exist_ok=True)
    where = ["--snakefile", str(root / "Snakefile"), "--configfile", str(config)]
    environment = {key: value for key, value in os.environ.items() if with_data or key != "HMMPOSTHOC_DATA"}
    start = time.perf_counter()
    command = [sys.executable, "-m", "snakemake", "--cores", "2", *arguments, *where]
    with open(folder / "snakemake.log", "w") as log:
        _, status, usage = os.wait4(
            subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log).pid, 0
        )
    if status:
        raise RuntimeError((folder / "snakemake.log").read_text()[-2000:])
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, megabytes


def dry_run(folder: Path) -> str:
    """200 scenarios, and the same under ten seeds."""
    grid = ROOT / "config/examples/large_grid.yaml"
    small = _run(folder, grid, "--dry-run")
    config = yaml.safe_load(grid.read_text())
    config["scenarios"][0]["sweep"]["seed"] = list(range(10))
    (folder / "larger.yaml").write_text(yaml.safe_dump(config))
    large = _run(folder, folder / "larger.yaml", "--dry-run")
    folds = f"{large[0] / small[0]:.1f} times as long, with {large[2] / small[2]:.1f} times the memory"
    return f"200 scenarios in {small[0]:.0f} s and {small[2]:.0f} MB; 2,000 take {folds}"


def quick(folder: Path) -> str:
    clock, cpu, _ = _run(folder, ROOT / "config/quick.yaml")
    return f"{clock:.0f} s on the clock, {cpu:.0f} CPU seconds"


def study(folder: Path) -> str:
    """The default study, and then each of two cheap bounds in all of its scenarios."""
    config = ROOT / "config/config.yaml"
    clock, cpu, _ = _run(folder, config)
    own = _run(folder, config, "--config", f"extra_bounds={CHEAP_BOUND}")[1]
    built_in = _run(folder, config, "--config", f"extra_bounds=[{CHEAP_BOUND},ari]")[1]
    added = f"a user's bound then takes {own / cpu:.2f} times that, and ari {built_in / cpu:.2f} times"
    return f"{clock / 60:.1f} minutes on the clock, {cpu / 60:.1f} CPU minutes; {added}"


def against_release(folder: Path) -> str:
    """The default study of release 0.5 and then today's, with the public data in HMMPOSTHOC_DATA if that is set."""
    source = folder / "source"
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, source], check=True)
    subprocess.run(["git", "checkout", "--quiet", RELEASE], cwd=source, check=True)
    minutes = {}
    for name, root in (("release", source), ("today", ROOT)):
        config = root / "config/config.yaml"
        _run(folder / name, config, "results/paper/kernels.compiled", root=root)
        clock, cpu, _ = _run(folder / name, config, root=root, with_data=True)
        minutes[name] = cpu / 60
    ratio = minutes["today"] / minutes["release"]
    return (
        f"{clock / 60:.1f} minutes on the clock, {minutes['today']:.1f} CPU minutes, or {ratio:.2f} times the release's"
    )
