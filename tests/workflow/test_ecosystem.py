"""As a module, from another folder, and in a browser."""

import re
import shutil

import pandas as pd
import pytest
import yaml
from project import ROOT, Project

STUDY = {
    "study": "inner",
    "runs": 2,
    "scenarios": [
        {
            "name": "noise",
            "cohort": "matrix.csv",
            "m": 300,
            "permutations": 50,
            "bounds": ["recommended", "config.peer:sanssouci_simes"],
            "sweep": {"signal": ["strong", "short"]},
        }
    ],
    "applications": [{"name": "mine", "file": "in/stats.csv", "column": "z", "n_boot": 10}],
}
CALLER = f"""
configfile: "study.yaml"
module hp:
    snakefile: "{ROOT / "Snakefile"}"
    config: config
    prefix: "sub"
use rule * from hp as hp_*
rule own:
    output: touch("own.txt")
"""


def snakemake(*arguments, cwd):
    return Project(cwd).snakemake(*arguments, "--cores", 2)


@pytest.fixture(scope="module")
def caller(tmp_path_factory):
    from numpy.random import default_rng

    from hmmposthoc.datasets.example import example_text
    from hmmposthoc.datasets.prepared import segment_cohort

    folder = tmp_path_factory.mktemp("caller")
    (folder / "in").mkdir()
    (folder / "in/stats.csv").write_text(example_text())
    pd.DataFrame(segment_cohort(250, 30, default_rng(0))).add_prefix("s").to_csv(folder / "matrix.csv")
    (folder / "study.yaml").write_text(yaml.safe_dump(STUDY))
    (folder / "Snakefile").write_text(CALLER)
    snakemake("hp_all", cwd=folder)
    return folder


def test_as_a_module_with_a_prefix(caller):
    results = caller / "sub/results/inner"
    assert pd.read_csv(results / "tables/summary.csv")["runs"].eq(2).all() and not (caller / "results").exists()
    assert (results / "figures/real_noise/cohorts.png").exists()
    shutil.rmtree(caller / ".snakemake")
    assert "Nothing to be done" in snakemake("hp_all", "--dry-run", cwd=caller)


def test_a_renamed_target_still_downloads(caller):
    flu = "applications=[{name: flu, dataset: influenza}]"
    assert "rule hp_download" in snakemake("hp_everything", "--dry-run", "--config", flu, cwd=caller)


def test_a_module_leaves_the_default_target_to_its_caller(caller):
    output = snakemake("--dry-run", cwd=caller)
    assert "rule own:" in output and "hp_all" not in output


def test_the_cluster_profile_limits_every_job_on_the_login_node(tmp_path):
    profile = ["--workflow-profile", ROOT / "profiles/slurm", "--dry-run"]
    plan = Project(tmp_path).run(ROOT / "config/quick.yaml", *profile)
    jobs = re.findall(r"rule (\w+):\n.*?resources: ([^\n]*)", plan, re.DOTALL)
    local = [job for rule, job in jobs if rule not in ("simulate", "fit", "select", "bound", "analyse", "all")]
    assert len(local) > 20 and all("login_cores=1" in job for job in local)
    assert yaml.safe_load((ROOT / "profiles/slurm/config.yaml").read_text())["resources"] == {"login_cores": 2}


def test_from_another_folder_and_never_over_the_papers_results(tmp_path):
    scenarios = "scenarios=[{name: a, m: 100, reads: 8, side: greater}]"
    where = ["-s", ROOT / "Snakefile", "--directory", tmp_path / "work"]
    snakemake("results/custom/batches/a/0-1/data.npz", *where, "--config", "runs=1", scenarios, cwd=tmp_path)
    assert [path.name for path in (tmp_path / "work/results").iterdir()] == ["custom"]


@pytest.mark.parametrize("width", [1366, 375])
@pytest.mark.parametrize("page", ["report.html", "applications/mine/report.html"])
def test_pages_fit_the_screen(caller, browser, page, width):
    screen = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    browser.get((caller / "sub/results/inner" / page).as_uri())
    browser.execute_script("document.querySelectorAll('details').forEach(part => part.open = true)")
    assert browser.execute_script("return document.documentElement.scrollWidth") <= width
    assert browser.execute_script("return document.images.length && [...document.images].every(i => i.naturalWidth)")
    assert browser.execute_script(
        "return [...document.querySelectorAll('nav a')].every(a => document.querySelector(a.hash))"
    )
    assert not browser.get_log("browser") and "0.0 ± 0.0" not in browser.page_source


def test_the_regions_sort(caller, browser):
    browser.get((caller / "sub/results/inner/applications/mine/report.html").as_uri())
    assert browser.title == "False discoveries in stats.csv"
    read = "return [...document.querySelectorAll('.sortable tbody tr')].map(row => +row.cells[1].textContent)"
    before = browser.execute_script(read)
    for descending in (True, False):
        browser.find_elements("css selector", ".sortable button")[1].click()
        assert before != browser.execute_script(read) == sorted(before, reverse=descending)
