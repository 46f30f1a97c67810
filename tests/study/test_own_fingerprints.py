"""Which edits change the hash of a user's method."""

import sys
from pathlib import Path

import pytest

from hmmposthoc.storage.origin import file_digest
from hmmposthoc.study.config.loading import parse_study
from hmmposthoc.study.planning.own_fingerprints import check_unedited, file_hash, fingerprints, user_code_hash
from hmmposthoc.study.planning.plan import Plan

METHOD = "def f():\n    return 0.5\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    for cached in (user_code_hash, file_hash, file_digest):
        cached.cache_clear()


@pytest.mark.parametrize(
    ("module", "code", "others", "edited"),
    [
        ("mine", "import helper", {}, "helper.py"),
        ("mine", "from helper import *", {"helper.py": "import mine, deeper"}, "deeper.py"),
        ("mine", "def g():\n    import helper\nf = g", {}, "helper.py"),
        ("mine", "from tools import helper", {}, "tools/helper.py"),
        ("mine", "import tools.helper", {"tools/helper.py": ""}, "tools/__init__.py"),
        ("mine", "import tools", {"tools/__init__.py": "from .helper import *"}, "tools/helper.py"),
        ("mine", "import importlib\nimportlib.import_module('helper')", {}, "helper.py"),
        ("mine", "import sys\nsys.path.insert(0, 'lib')\nimport helper", {}, "lib/helper.py"),
        ("mine", "import fast", {}, "fast.so"),
        ("tools.mine", "from . import helper", {}, "tools/helper.py"),
        ("tools.inner.mine", "from ..helper import x", {}, "tools/helper.py"),
        ("tools.mine", "", {}, "tools/__init__.py"),
    ],
)
def test_an_edit_of_what_it_imports(module, code, others, edited):
    write({module.replace(".", "/") + ".py": f"{METHOD}{code}\n", edited: "x = 1"} | others)
    before = fingerprints([f"{module}:f"], [])
    write({"unrelated.py": "x = 3"})
    check_unedited(before)
    write({edited: "x = 2"})
    with pytest.raises(ValueError, match="was edited while the workflow ran"):
        check_unedited(before)


def test_comments_other_functions_and_the_folders_place_do_not_count(tmp_path, monkeypatch):
    write({"mine.py": f"import helper, numpy\n{METHOD}", "helper.py": "x = 1"})
    before = user_code_hash("mine:f")
    (tmp_path / "copy").mkdir()
    monkeypatch.chdir(tmp_path / "copy")
    write({"mine.py": f"import helper, numpy\n{METHOD}def g():\n    import other", "helper.py": "x = 1  # one"})
    write({"other.py": ""})
    assert user_code_hash("mine:f") == before


@pytest.mark.parametrize(
    ("edited", "changed"),
    [
        ("weights.csv", ["mine.f"]),
        ("tables/a.csv", ["script"]),
        ("helper.py", ["module", "script"]),
        ("shared.txt", ["mine.f", "mine.g", "module", "script"]),
    ],
)
def test_a_listed_file_reruns_the_methods_that_list_it(edited, changed):
    write(dict.fromkeys(["weights.csv", "tables/a.csv", "helper.py", "shared.txt"], "1"))
    write({"mine.py": METHOD + METHOD.replace("f()", "g()"), "rival.py": "import helper"})
    bounds = ["boot3", "simes", "mine:g", {"function": "mine:f", "files": "weights.csv"}]
    bounds.append({"name": "script", "command": [sys.executable, "rival.py"], "files": ["tables"]})
    bounds.append({"name": "module", "command": [sys.executable, "-m", "rival"]})

    def settings():
        study = parse_study({"scenarios": [{"name": "a", "bounds": bounds, "files": "shared.txt"}]}, check_code=False)
        plan = Plan(study, Path(), False)
        return {part.partition("-")[0]: plan.settings("bound", "a", part) for part in plan.parts("a")}

    before = settings()
    write({edited: "2"})
    assert [part for part, text in sorted(settings().items()) if text != before[part]] == changed


def test_a_listed_file_must_exist():
    with pytest.raises(ValueError, match=r"files\[0\]: 'absent.csv' was not found"):
        parse_study({"scenarios": [{"name": "a", "files": ["absent.csv"]}]})
