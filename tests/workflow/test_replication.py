"""The report for someone who holds the paper."""

import re

import pytest
import yaml
from project import ROOT, Project

from hmmposthoc.reports.study_page import write_study_page
from hmmposthoc.study.config.loading import parse_study
from hmmposthoc.study.paper import FIGURES, figure_sources, is_replication


def paper_config():
    return yaml.safe_load((ROOT / "config/config.yaml").read_text(encoding="utf-8"))


def study():
    config = paper_config()
    entries = {entry["name"]: entry for entry in config["scenarios"]}
    scenarios = [
        entries["main"] | {"m": 400},
        entries["acnr"],
        entries["proof_no_memory"] | {"m": 400, "runs": 3, "n_boot": 10, "bounds": ["boot3"]},
    ]
    return config | {"study": "trial", "replication": True, "runs": 3, "n_boot": 10, "scenarios": scenarios}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("replication"))
    project.run(study())
    project.results = project.folder / "results/trial"
    project.page = (project.results / "report.html").read_text(encoding="utf-8")
    return project


def test_the_paper_comes_first_and_in_its_order(built):
    parts = ["Perrot-Dockès", 'id="claims"', *(f'id="figure-{number}"' for number in range(1, 11)), 'id="additions"']
    places = [built.page.index(part) for part in [*parts, "A bound with a proof"]]
    assert places == sorted(places)
    assert built.page[: built.page.index('id="additions"')].count("<img") == 2
    assert "run the target “everything”" in built.page


def test_each_claim_is_there_once_and_leads_to_its_figure(built):
    table = re.search(r'<table class="claims">.*?</table>', built.page, re.DOTALL)[0]
    claims = built.table("claims").query("section != 'Copy numbers, lognormal pools'")
    assert re.findall(r'href="#figure-(\d+)"', table) == [str(number) for number in claims["figure"]]
    assert claims["figure"].unique().tolist() == [2, 3, 10, 4, 5, 6, 7, 8]
    assert (claims.dropna(subset="value")["runs"] > 0).all()


def test_no_raw_name_is_shown(built):
    text = re.sub(r"<(pre|code|script|style)\b.*?</\1>|<[^>]*>", " ", built.page, flags=re.DOTALL)
    assert "Masked bound, det A = 0" in text and re.findall(r"\w+_\w+", text) == []


def test_a_users_own_study_gets_none_of_it(built, tmp_path):
    write_study_page(built.results, [], tmp_path / "own.html")
    page = (tmp_path / "own.html").read_text(encoding="utf-8")
    assert not any(words in page for words in ("Perrot", "paper claims", "inconclusive", "Figure 2", "What we add"))
    own = {key: value for key, value in study().items() if key != "replication"}
    assert built.planned(own) == {"study_report"}


def test_the_file_of_a_figure_that_the_study_lacks_is_refused(built):
    output = built.run(study(), "results/trial/figures/paper/figure9.png", "--dry-run", succeeds=False)
    assert "cannot draw the paper's Figure 9" in output


def test_the_default_study_holds_every_figure():
    default = parse_study(paper_config())
    sources = figure_sources(default.scenarios.values(), default.applications)
    assert list(sources) == list(FIGURES) == list(range(1, 11))
    names = {number: [scenario.name for scenario, _ in own.matches] for number, own in sources.items()}
    assert names[2] == ["main"] and names[6] == ["knows_h0"] and names[7] == list(default.sweeps["small"].points)
    assert names[3] == names[10] == list(default.sweeps["acnr"].points)
    assert {scenario.bandwidth for scenario in default.scenarios.values()} == {"silverman"}


def test_a_copy_of_the_papers_config_is_a_replication_under_any_bandwidth():
    scenarios = list(parse_study(paper_config() | {"bandwidth": None}).scenarios.values())
    assert is_replication(None, scenarios) and not is_replication(False, scenarios)
    assert not is_replication(None, scenarios[:1]) and is_replication(True, scenarios[:1])
