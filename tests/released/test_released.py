"""What was written against release 0.1, or by it, still works."""

import json
import runpy
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest
from project import Project

from hmmposthoc.moved import MOVED

HERE = Path(__file__).parent


@pytest.mark.filterwarnings("ignore::hmmposthoc.HMMWarning")
def test_a_program_and_a_stored_model_give_the_same_numbers(capsys):
    runpy.run_path(str(HERE / "program.py"))
    found, expected = json.loads(capsys.readouterr().out), json.loads((HERE / "expected.json").read_text())
    # Another processor may move a bound by one count.
    pd.testing.assert_frame_equal(pd.DataFrame(found["rows"]), pd.DataFrame(expected["rows"]), atol=0.004)
    assert found["designed"] == pytest.approx(expected["designed"], abs=1)
    assert found["stored"] == pytest.approx(expected["stored"])


def test_a_config_gives_the_same_table(tmp_path):
    Project(tmp_path).run(HERE / "study.yaml", "tables")
    found, expected = (pd.read_csv(root / "results/released/tables/summary.csv") for root in (tmp_path, HERE))
    pd.testing.assert_frame_equal(found[expected.columns], expected)


@pytest.mark.parametrize("module", MOVED)
def test_every_old_module_imports_and_invents_no_name(module):
    assert not hasattr(import_module(f"hmmposthoc.{module}"), "no_such_name")
