"""Runs the workflow in a scratch folder."""

import os
import re
import subprocess
import sys
from pathlib import Path

import yaml

ROOT = Path(__file__).parents[2]


class Project:
    def __init__(self, folder, root=ROOT):
        self.folder, self.root = Path(folder), Path(root)
        self.environment = {key: value for key, value in os.environ.items() if key != "HMMPOSTHOC_DATA"}

    def command(self, config, *arguments):
        """`config` is a file, a list of files, or the content of one. Targets go first in `arguments`."""
        if isinstance(config, dict):
            (self.folder / "trial.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
            config = self.folder / "trial.yaml"
        where = [
            "--snakefile",
            self.root / "Snakefile",
            "--configfile",
            *(config if isinstance(config, list) else [config]),
        ]
        return [sys.executable, "-m", "snakemake", *map(str, [*arguments, *where])]

    def run(self, config, *arguments, succeeds=True):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True, "env": self.environment}
        done = subprocess.run(self.command(config, *arguments), cwd=self.folder, **options)
        assert (done.returncode == 0) == succeeds and "Traceback" not in done.stdout, done.stdout
        return done.stdout

    def planned(self, config, *arguments):
        """The logs of the jobs that would run, which name each job's rule, scenario and batch."""
        return set(re.findall(r"log: results/\w+/logs/(\S+)\.log", self.run(config, *arguments, "--dry-run")))

    def tables(self, study="trial"):
        """Those that must repeat exactly."""
        paths = (self.folder / "results" / study / "tables").iterdir()
        return {path.name: path.read_bytes() for path in paths if path.name != "timings.csv"}
