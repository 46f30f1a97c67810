"""A results folder that was copied without .snakemake/ never mixes settings."""

import json
import shutil

import pandas as pd
import pytest
from project import ROOT, Project

from hmmposthoc.reports.study_page import write_study_page
from hmmposthoc.storage.files import read_arrays, read_parquet

STAGES = ["simulate/a/0-2", "fit/a/0-2", "select/a/0-2", "bound/a/0-2/cheap", "join_bounds/a/0-2"]
TABLES = {"study_tables", "claims", "latex_table"}
RELEASED = ROOT / "tests" / "released"


def study(runs=2, **changes):
    scenario = {"name": "a", "m": 300, "bounds": ["plugin"]} | changes
    return {
        "runs": runs,
        "scenarios": [scenario],
        "applications": [{"name": "mine", "file": "z.txt", "bounds": ["plugin"]}],
    }


@pytest.fixture(scope="module")
def built(tmp_path_factory, model):
    project = Project(tmp_path_factory.mktemp("built"))
    (project.folder / "z.txt").write_text("\n".join(map(str, model.sample(300, seed=1)[1])))
    project.run(study(), "tables")
    return project


@pytest.fixture
def copied(built, tmp_path):
    shutil.copytree(built.folder, tmp_path, ignore=shutil.ignore_patterns(".snakemake"), dirs_exist_ok=True)
    return Project(tmp_path)


@pytest.mark.parametrize(
    ("change", "first"),
    [({"f1": "norm(2)"}, 0), ({"bandwidth": 0.2}, 1), ({"policies": ["top(5)"]}, 2), ({"beta": 0.2}, 3)],
)
def test_each_stage_is_rebuilt_from_the_changed_one_on(copied, change, first):
    assert copied.planned(study(**change), "tables") == {*STAGES[first:], "aggregate/a", *TABLES}


def test_nothing_is_rebuilt_without_cause_but_a_changed_input_file_is_one(copied):
    assert copied.planned(study(), "tables") == set()
    stamp = copied.folder / "stamp"
    shutil.copy2(copied.folder / "z.txt", stamp)
    (copied.folder / "z.txt").write_text("0.5\n" + stamp.read_text())
    shutil.copystat(stamp, copied.folder / "z.txt")
    assert copied.planned(study(), "tables") == {"analyse/mine", "claims"}


def test_more_runs_under_new_settings_are_not_averaged_with_the_old(copied):
    assert "come from other settings" in copied.run(study(3, f1="norm(30)"), "tables")
    folder = copied.folder / "results/trial"
    assert all(read_arrays(path)["x"].max() > 25 for path in folder.glob("batches/a/*/data.npz"))
    assert pd.read_csv(folder / "tables/summary.csv")["runs"].eq(3).all()
    assert (
        json.loads(pd.read_parquet(folder / "batches/a/0-2/bounds.parquet").attrs["settings"])["scenario"]["f1"]
        == "norm(30)"
    )


def test_aggregation_refuses_a_mixture(copied):
    shutil.rmtree(copied.folder / "results/trial/scenarios")
    target, only = "results/trial/scenarios/a/runs.parquet", ["--allowed-rules", "aggregate"]
    shutil.copy(
        RELEASED / "results/released/batches/chain/0-2/bounds.parquet", copied.folder / "results/trial/batches/a/0-2"
    )
    assert "is not mixed with the others" in copied.run(study(), target, *only, succeeds=False)


def test_released_results_open_and_are_rebuilt(tmp_path):
    shutil.copytree(RELEASED / "results", tmp_path / "results")
    folder = tmp_path / "results/released"
    assert len(read_parquet(folder / "scenarios/chain/runs.parquet")) == 24
    assert read_arrays(folder / "batches/chain/0-2/data.npz")["x"].shape == (2, 200)
    write_study_page(folder, [], tmp_path / "page.html")
    assert "viterbi &amp; p_value" in (tmp_path / "page.html").read_text(encoding="utf-8")
    output = Project(tmp_path).run(RELEASED / "study.yaml", "tables", "--dry-run")
    assert "their origin cannot be checked" in output and "logs/simulate/chain/0-2.log" in output
