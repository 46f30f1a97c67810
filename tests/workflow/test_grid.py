"""A grid of cheap methods fits no model until a method needs one, and any estimator can fit it."""

import shutil

import numpy as np
import pandas as pd
import plain_grid
import pytest
from project import Project
from workflow_speed import grid_config

from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.study.planning import sizing
from hmmposthoc.study.streams import DATA, stream

RUNS = 40
NAME = "grid_generator_args.height-2"
BATCH = f"{NAME}/0-{RUNS}"
AFTER_BOUNDS = {f"join_bounds/{BATCH}", f"aggregate/{NAME}", "study_tables", "claims", "latex_table"}
MINE = """
import hmmposthoc as hp
from scipy import stats

def fixed(null):
    return hp.HMM([[0.95, 0.05], [0.2, 0.8]], null, stats.norm(2))

def missing(x):
    return open("library").read() and fixed(stats.norm())

def modelled(local_fdr, selection):
    return local_fdr[selection].mean()
"""


def study(**changes):
    config = grid_config(RUNS)
    config["scenarios"][0] |= {"sweep": {"generator_args.height": [2]}} | changes
    return config


def runs_of(project):
    return pd.read_parquet(project.folder / f"results/grid/scenarios/{NAME}/runs.parquet")


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("grid"))
    shutil.copy(plain_grid.__file__, project.folder)
    (project.folder / "mine.py").write_text(MINE)
    project.run(study())
    return project


@pytest.fixture
def copied(built, tmp_path):
    shutil.copytree(built.folder, tmp_path, dirs_exist_ok=True)
    return Project(tmp_path)


def test_the_grid_gives_the_plain_scripts_numbers(built):
    scenario = Scenario(name=NAME)
    generators = (np.random.default_rng(stream(scenario, run, DATA)) for run in range(RUNS))
    expected = [plain_grid.fdp_and_bound(*plain_grid.plateaus(plain_grid.M, rng, 2)) for rng in generators]
    assert np.array_equal(runs_of(built)[["fdp", "upper"]], expected)


def test_no_model_is_fitted_stored_or_reported(built):
    results = built.folder / "results/grid"
    assert not list(results.glob("batches/*/*/fits.*")) and not (results / "logs/fit").exists()
    fits = built.table("fits", "grid")
    assert fits.empty and {"scenario", "unconverged", "steps_mean", "recommended"} <= set(fits)
    assert np.isnan(runs_of(built)["fdr_estimate"].to_numpy()).all()
    assert "unconverged fits" not in (results / "report.html").read_text(encoding="utf-8")
    assert built.planned(study(estimator="mixture"), "tables") == {"study_tables", "claims", "latex_table"}


def test_a_method_that_needs_the_model_reruns_no_other_and_gives_all_their_estimates(built, copied):
    config = study(bounds=["simes", "mine:modelled"], estimator="mine:fixed")
    by_the_fit = {f"fit/{BATCH}", f"bound/{BATCH}/mine.modelled", *AFTER_BOUNDS}
    assert copied.planned(config, "tables") == by_the_fit
    copied.run(config, "tables")
    simes, own = (runs_of(copied).query("bound == @name") for name in ("simes", "mine:modelled"))
    assert simes["upper"].tolist() == runs_of(built)["upper"].tolist()
    np.testing.assert_allclose(simes["fdr_estimate"], own["upper"])
    assert copied.table("fits", "grid")[["runs", "failed"]].to_numpy().tolist() == [[RUNS, 0]]
    assert copied.planned(config, "tables") == set()
    (copied.folder / "mine.py").write_text(MINE.replace("norm(2)", "norm(3)"))
    assert copied.planned(config, "tables") == by_the_fit


def test_an_estimator_that_always_fails_stops_the_study_and_is_tried_again(copied):
    config = study(bounds=["plugin"], estimator="mine:missing")
    assert "the estimator mine:missing failed in every run" in copied.run(config, "tables", succeeds=False)
    (copied.folder / "library").write_text("here")
    copied.run(config, "tables")
    assert len(runs_of(copied)) == RUNS


def test_a_costly_bound_shares_a_batch_among_several_jobs(tmp_path):
    """Boot3 is costly by its replicates, and computes nothing on a policy that cannot select again."""
    scenario = {"name": "a", "cohort": "independent", "samples": 10, "m": 50, "permutations": 19}
    scenario |= {"policies": ["effect(0.5)"], "bounds": ["simes", "boot3"]}
    n_boot = sizing.WORK_PER_JOB // (50 * 2)
    project = Project(tmp_path)
    config = {"runs": 3, "n_boot": n_boot, "scenarios": [scenario]}
    project.run(config, "tables")
    parts = sorted((tmp_path / "results/trial/batches/a/0-3/bounds").iterdir())
    assert [path.stem for path in parts] == ["bootstrap@0-1", "bootstrap@1-3", "cheap"]
    assert [pd.read_parquet(path)["run"].tolist() for path in parts] == [[0], [1, 2], [0, 1, 2]]
    assert project.table("timings")["runs"].tolist() == [3, 3] and project.planned(config, "tables") == set()
    parts[1].unlink()
    assert {job for job in project.planned(config, "tables") if "bound/" in job} == {"bound/a/0-3/bootstrap@1-3"}
