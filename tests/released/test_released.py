"""What was written against releases 0.1 and 0.2, or by them, still works."""

import json
import runpy
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from project import Project

from hmmposthoc.analysis.write.drawing import read_drawing
from hmmposthoc.reports.analysis_page import write_analysis_page
from hmmposthoc.reports.study_page import write_study_page
from hmmposthoc.storage.files import read_arrays, read_json, read_parquet
from hmmposthoc.study.config.loading import parse_study
from hmmposthoc.study.stages.select_stage import select_batch
from hmmposthoc.study.summaries.measures import summarise
from hmmposthoc.study.summaries.scores import over_all_runs
from hmmposthoc.study.summaries.study_tables import scenarios_of

HERE = Path(__file__).parent


@pytest.mark.filterwarnings("ignore::hmmposthoc.HMMWarning")
def test_a_program_and_a_stored_model_give_the_same_numbers(capsys):
    runpy.run_path(str(HERE / "program.py"))
    found, expected = json.loads(capsys.readouterr().out), json.loads((HERE / "expected.json").read_text())
    # The recommended bound is among the default ones, and is now one that this release did not have.
    found["rows"] = [row for row in found["rows"] if "ari" not in row]
    # Another processor may move a bound by one count.
    pd.testing.assert_frame_equal(pd.DataFrame(found["rows"]), pd.DataFrame(expected["rows"]), atol=0.004)
    assert found["designed"] == pytest.approx(expected["designed"], abs=1)
    assert found["stored"] == pytest.approx(expected["stored"])


def test_a_config_gives_the_same_table(tmp_path):
    Project(tmp_path).run(HERE / "study.yaml", "tables")
    found, expected = (pd.read_csv(root / "results/released/tables/summary.csv") for root in (tmp_path, HERE))
    pd.testing.assert_frame_equal(found[expected.columns], expected)


def test_the_list_of_internal_names_is_closed():
    assert sum(len(line.split()[1:]) for line in (HERE / "names.txt").read_text().splitlines()) == 984


def test_every_released_module_still_holds_its_functions_and_classes():
    """names.txt lists them as they stood in each release."""
    lost = []
    for line in (HERE / "names.txt").read_text().splitlines():
        module, _, names = line.partition(":")
        old = import_module(f"hmmposthoc.{module}")
        lost += [f"{module}.{name}" for name in names.split() if not callable(getattr(old, name, None))]
        assert not hasattr(old, "no_such_name")
    assert not lost


@pytest.mark.filterwarnings("ignore::hmmposthoc.HMMWarning")
def test_a_program_of_the_second_release_keeps_its_numbers_or_gets_sharper_ones(capsys):
    runpy.run_path(str(HERE / "second" / "program.py"))
    found, expected = json.loads(capsys.readouterr().out), json.loads((HERE / "second" / "expected.json").read_text())
    for key in ("statistics", "permuted", "simulated"):
        assert found[key] == pytest.approx(expected[key], rel=1e-12)
    assert set(found["attrs"]) >= set(expected["attrs"])
    now, then = (pd.DataFrame(each["rows"]) for each in (found, expected))
    pd.testing.assert_frame_equal(now[["policy", "bound", "size"]], then[["policy", "bound", "size"]])
    same = ~then["bound"].isin(["permutation", "correlated"])
    pd.testing.assert_frame_equal(*(each.loc[same, ["lower", "upper"]] for each in (now, then)), atol=0.004)
    assert (now.loc[~same, "upper"] <= then.loc[~same, "upper"]).all()
    # The estimate came from a model of the noise that these data do not support, and is now the paper's.
    assert now.query("bound == 'plugin'").eval("lower <= fdr_estimate <= upper").all()


def test_the_second_releases_results_open(tmp_path):
    folder = HERE / "second" / "results" / "second"
    parse_study(yaml.safe_load((HERE / "second" / "study.yaml").read_text()))
    write_study_page(folder, [], tmp_path / "study.html")
    write_study_page(folder, [], tmp_path / "replication.html", presentation={"replication": True})
    assert "The oracle bounds keep the risk." in (tmp_path / "replication.html").read_text(encoding="utf-8")
    write_analysis_page(read_drawing(folder / "applications" / "own"), tmp_path / "own.html")
    bounds = pd.read_csv(folder / "applications/own/bounds.csv").query("policy == 'p_value' and bound == 'plugin'")
    assert f"<td>{bounds['size'].item()}</td>" in (tmp_path / "own.html").read_text(encoding="utf-8")
    assert "permutation" in (tmp_path / "study.html").read_text(encoding="utf-8")
    scenario = scenarios_of(read_json(folder / "tables" / "study.json"))[0]
    runs, fits = (read_parquet(folder / f"scenarios/cohort/{name}.parquet") for name in ("runs", "fits"))
    stored = read_parquet(folder / "scenarios/cohort/summary.parquet")
    pd.testing.assert_frame_equal(summarise(scenario, runs, fits), over_all_runs(stored), check_like=True)
    data, arrays = (read_arrays(folder / f"batches/cohort/0-2/{name}.npz") for name in ("data", "fits"))
    masks = read_arrays(folder / "batches/cohort/0-2/selections.npz")["masks"]
    assert np.array_equal(select_batch(scenario, data, arrays), masks)
