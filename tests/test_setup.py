"""./run, with pip replaced so that nothing is downloaded."""

import runpy
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def test_an_interrupted_set_up_starts_over(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "envs", tmp_path / "envs")
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    script = runpy.run_path(str(tmp_path / "envs" / "bootstrap.py"))
    interruptions = [KeyboardInterrupt]

    def pretend(command, **_):
        if "venv" in command:
            script["PYTHON"].parent.mkdir(parents=True)
            script["PYTHON"].touch()
        elif interruptions:
            raise interruptions.pop()
        return subprocess.CompletedProcess(command, 0)

    monkeypatch.setattr(subprocess, "run", pretend)
    with pytest.raises(KeyboardInterrupt):
        script["build"]()
    assert not script["is_ready"]()
    script["build"]()
    assert script["is_ready"]()
    script["LOCK_FILE"].write_text("numpy==2.0.0\n")
    assert not script["is_ready"]()


def test_the_lock_file_pins_everything_and_names_no_address():
    lines = [line for line in (ROOT / "envs" / "requirements.txt").read_text().splitlines() if not line.startswith("#")]
    assert lines and all("==" in line and "://" not in line for line in lines)
