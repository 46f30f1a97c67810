"""A study of a user's own methods, from one config to its tables and its report."""

import json
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
from project import ROOT, Project

import hmmposthoc as hp

# The module is named like a standard one.
MINE = """
import numpy as np

def drawn(m, rng, height, seen):
    seen.append(1)
    theta = np.arange(m) % 50 < 10
    x = rng.normal(theta * height * len(seen))
    return theta, 0 * x + 2.5 if x[10] > 1 else x

def above(x, rng, theta=2.0):
    return x + rng.normal(0, 0.01, x.size) > theta

def tuned(p_values, selection, lam):
    print("tuned", lam, file=open("calls.txt", "a"))
    return np.mean(p_values[selection] > lam)

def flaky(x, selections):
    if x[11] > 0.7:
        raise KeyError("<b>unlucky</b>")
    return {name: float("nan") if x[11] < -0.7 else 0.9 for name in selections}
"""
PROGRAM = """
import csv, sys
rows = list(csv.DictReader(open(sys.argv[2])))
print("program", sys.argv[1], sys.argv[4], *rows[0], len(rows), file=open("calls.txt", "a"))
cells = {f"{row['run']},{key[9:]},0.75\\n" for row in rows for key in row if key.startswith("selected:")}
open(sys.argv[3], "w").writelines(["run,policy,upper\\n", *cells])
"""
OWN = ["this:tuned(lam=0.01)", "this:tuned(lam=1e-4)", "this:flaky"]
POLICIES, RUNS = ["p_value", "sun_cai", "this:above"], 12
COMMAND = {"name": "rival", "command": [sys.executable, "rival.py", "$HOME;ls"]}


def study(bounds=("plugin", "boot3", "simes", *OWN, COMMAND)):
    scenario = {"name": "a", "m": 200, "generator": "this:drawn", "generator_args": {"seen": []}}
    scenario |= {"policies": POLICIES, "bounds": list(bounds), "sweep": {"generator_args.height": [3]}}
    return {"runs": RUNS, "n_boot": 10, "reference": "simes", "scenarios": [scenario]}


def calls(project):
    lines = (project.folder / "calls.txt").read_text().splitlines()
    (project.folder / "calls.txt").write_text("")
    return set(lines)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("own"))
    (project.folder / "this.py").write_text(MINE)
    (project.folder / "rival.py").write_text(PROGRAM)
    project.run(study())
    return project


@pytest.fixture
def rebuilt(built, monkeypatch):
    monkeypatch.chdir(built.folder)
    return [hp.rebuild_run("results/trial", "a_generator_args.height-3", run) for run in range(RUNS)]


def test_each_method_gets_what_it_should(built, rebuilt):
    header = "run position x p_value " + " ".join(f"selected:{policy}" for policy in POLICIES)
    assert calls(built) == {"tuned 0.01", "tuned 0.0001", f"program $HOME;ls 0.1 {header} {200 * RUNS}"}
    runs = pd.read_parquet(built.folder / "results/trial/scenarios/a_generator_args.height-3/runs.parquet")
    own = runs[(runs["bound"] == OWN[0]) & (runs["policy"] == "this:above")]
    assert own["size"].tolist() == pytest.approx([(run.x > 2).sum() for run in rebuilt], abs=1)
    assert own["upper"].tolist() == [np.mean(r.fitted.p_values[r.selections["this:above"]] > 0.01) for r in rebuilt]
    assert (built.table("summary")["generator_args.height"] == 3).all() and max(run.x.max() for run in rebuilt) < 7


def test_failures_cost_what_they_touch(built, rebuilt):
    unfitted = {k for k, run in enumerate(rebuilt) if np.ptp(run.x) == 0}
    unlucky = {k for k, run in enumerate(rebuilt) if abs(run.x[11]) > 0.7}
    failed = built.table("summary").query("side == 'upper'").set_index(["policy", "bound"])["runs_failed"]
    assert unfitted and unlucky - unfitted and failed["p_value", "simes"] == failed["p_value", "rival"] == 0
    assert failed["p_value", "plugin"] == failed["sun_cai", "simes"] == len(unfitted)
    failures = built.table("failures").query("bound == 'this:flaky'")
    assert set(failures["run"]) == unlucky and failed["p_value", "this:flaky"] == len(unlucky)
    assert failures["message"].str.contains("line 19.*unlucky|returned nan").all()
    page = (built.folder / "results/trial/report.html").read_text(encoding="utf-8")
    assert "<th>failed runs</th>" in page and "<b>unlucky" not in page and "Validity against sharpness" in page


def test_contrasts_are_paired(built):
    runs = pd.read_parquet(built.folder / "results/trial/scenarios/a_generator_args.height-3/runs.parquet")
    uppers = runs[runs["policy"] == "p_value"].pivot(index="run", columns="bound", values="upper")
    gaps = (uppers["plugin"] - uppers["simes"]).dropna()
    row = built.table("contrasts").set_index(["policy", "bound", "measure"]).loc["p_value", "plugin", "delta_mean"]
    assert [row["runs"], row["difference"], row["difference_mcse"]] == pytest.approx(
        [len(gaps), gaps.mean(), gaps.sem()]
    )
    seconds = built.table("timings").set_index("bound")["seconds"]
    assert len(seconds) == 7 and (seconds > 0).all()


def test_only_a_new_or_edited_method_is_computed(built, tmp_path):
    shutil.copytree(built.folder, tmp_path, dirs_exist_ok=True)
    copy, more = Project(tmp_path), ["plugin", "boot3", "boot2", "simes", OWN[0], "this:tuned(lam=0.5)", COMMAND]
    calls(copy)
    (tmp_path / "rival.py").write_text(PROGRAM.replace("0.75", "0.5"))
    output = copy.run(study(more), "tables")
    assert "rule simulate" not in output and "rule fit" not in output and "rule select" not in output
    assert {line[:9] for line in calls(copy)} == {"tuned 0.5", "program $"}
    before, after = (
        each.table("summary").set_index(["bound", "policy", "side"]).sort_index() for each in (built, copy)
    )
    kept = ["plugin", "boot3", "simes", OWN[0]]
    assert before.loc[kept].equals(after.loc[kept]) and not before.loc["rival"].equals(after.loc["rival"])
    # Forced, it computes every bound, and those that now share their replicates keep their numbers.
    tables = copy.tables()
    copy.run(study(more), "tables", "--forcerun", "bound")
    assert "tuned 0.01" in calls(copy) and copy.tables() == tables


def test_a_method_that_always_fails_stops_the_study(built, tmp_path):
    shutil.copytree(built.folder, tmp_path, dirs_exist_ok=True)
    broken = {"name": "broken", "command": [sys.executable, "-c", "import sys; sys.exit('no luck')"]}
    output = Project(tmp_path).run(study(["simes", broken]), "tables", succeeds=False)
    assert "the bound broken failed in every run" in output and "no luck" in output


def test_a_wrong_parameter_stops_it_before_any_job(built):
    output = built.run(study(["this:tuned(lamb=1)"]), "--dry-run", succeeds=False)
    assert "no parameter 'lamb' to set (did you mean 'lam'?)" in output and "Job stats" not in output


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_the_example_in_r(tmp_path, monkeypatch):
    from statsmodels.stats.multitest import multipletests

    holm = {"name": "holm", "command": ["Rscript", str(ROOT / "config/examples/holm.R")]}
    config = {"runs": 3, "scenarios": [{"name": "a", "m": 300, "policies": ["bumps(5, 1)"], "bounds": [holm]}]}
    Project(tmp_path).run(config, "results/trial/batches/a/0-3/bounds.parquet")
    runs = [hp.rebuild_run(tmp_path / "trial.yaml", "a", run) for run in range(3)]
    kept = [multipletests(run.fitted.p_values, 0.1, "holm")[0][run.selections["bumps(5, 1)"]] for run in runs]
    found = pd.read_parquet(tmp_path / "results/trial/batches/a/0-3/bounds.parquet")
    assert found["upper"].tolist() == pytest.approx([1 - each.mean() for each in kept])
    assert json.loads(found.attrs["settings"])["scenario"]["bounds"] == [holm]


def test_a_second_config_extends_the_study_that_the_first_names(tmp_path):
    (tmp_path / "rival.yaml").write_text("extra_bounds: [ari]")
    output = Project(tmp_path).run([ROOT / "config/config.yaml", "rival.yaml"], "figure2", "--dry-run")
    assert "results/paper/figures/main.png" in output and "results/rival" not in output


def test_a_figure_of_the_paper_runs_only_what_it_needs(tmp_path):
    jobs = Project(tmp_path).planned(ROOT / "config/config.yaml", "figure2", "figure9")
    figures = {"plot_paper_figure/2", "plot_paper_figure/9"}
    assert {job.split("/")[1] for job in jobs - figures - {"compile_kernels"}} == {
        "main",
        "lognormal_tumour_fraction-0.7",
    }
    assert figures <= jobs
    assert "bound/main/0-300/bootstrap" in jobs and not any(job.startswith("bound/lognormal") for job in jobs)
    assert "which this study lacks" in Project(tmp_path).run({"scenarios": [{"name": "a"}]}, "figure7", succeeds=False)
