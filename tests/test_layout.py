import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_imports_point_one_way_without_a_cycle():
    command = [Path(sys.executable).with_name("lint-imports"), "--no-cache"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0 and "2 kept" in done.stdout, done.stdout


def test_names_load_lazily():
    code = "import sys, hmmposthoc as hp; hp.PAPER_BOUNDS; print({'numba', 'pandas'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_type_checkers_see_the_signatures():
    code = "import hmmposthoc as hp; reveal_type(hp.simes_bound)"
    command = [
        sys.executable,
        "-m",
        "mypy",
        "--config-file=",
        "--ignore-missing-imports",
        "--no-site-packages",
        "--cache-dir",
        os.devnull,
        "-c",
        code,
    ]
    assert "beta: float =) -> float" in subprocess.run(
        command, cwd=ROOT / "src", capture_output=True, text=True
    ).stdout.replace("builtins.", "")
