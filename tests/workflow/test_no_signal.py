"""Without signal most selections are empty. Every rate that a study shows still counts all of its runs."""

import re

import numpy as np
import pandas as pd
import pytest
from print_checks import drawn_lines
from project import Project

from hmmposthoc.plots.methods import trade_off_pages
from hmmposthoc.plots.scenario_figure import scenario_pages
from hmmposthoc.plots.sweep import curve_pages
from hmmposthoc.reports.study_content import StudyContent

RUNS = 200
MINE = """
def noise(m, rng):
    return [0] * m, rng.normal(size=m)
def fdr(fdp):
    return fdp
def per_locus(upper, size):
    return upper / size
"""
BOUNDS = {"simes": "Simes", "kr": "Katsevich-Ramdas", "plugin": "Plug-in"}
POLICIES = {"bh(0.1)": "BH(0.1)", "p_value(0.001)": "{p < 0.001}"}
SCENARIO = {"name": "null", "generator": "mine:noise", "policies": list(POLICIES), "bounds": list(BOUNDS)}
STUDY = {
    "runs": RUNS,
    "measures": ["mine:fdr", "mine:per_locus"],
    "ranking": {"scenarios": ["null"]},
    "scenarios": [SCENARIO | {"sweep": {"m": [200]}}],
}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("no_signal"))
    (project.folder / "mine.py").write_text(MINE)
    project.run(STUDY)
    project.results = project.folder / "results/trial"
    project.runs = pd.read_parquet(project.results / "scenarios/null_m-200/runs.parquet")
    project.violations = project.runs.assign(event=lambda runs: 1.0 * (runs["upper"] < runs["fdp"]))
    project.rates = project.violations.groupby(["policy", "bound"], sort=False)["event"].mean()
    project.page = (project.results / "report.html").read_text(encoding="utf-8")
    return project


def shown(rate):
    return f"{100 * rate:.1f} ± {100 * np.sqrt(rate * (1 - rate) / RUNS):.1f}"


def test_simes_is_violated_exactly_when_bh_selects(built):
    sizes = built.runs.query("policy == 'bh(0.1)' and bound == 'simes'")["size"]
    assert len(sizes) == RUNS and 0 < (sizes > 0).mean() < 0.15
    assert 0 < built.rates["bh(0.1)", "simes"] == (sizes > 0).mean()


@pytest.mark.parametrize("name", ["summary", "ranking_details"])
def test_the_tables(built, name):
    table = built.table(name)
    table = table[table.get("side", "upper") == pd.Series("upper", table.index)].set_index(["policy", "bound"])
    assert table["violation_rate"].to_dict() == pytest.approx(built.rates.to_dict())
    assert table["violation_mcse"].to_dict() == pytest.approx(np.sqrt(built.rates * (1 - built.rates) / RUNS).to_dict())
    assert (table["runs"] == RUNS).all()


def test_delta_describes_the_other_runs_and_a_measure_all(built):
    row = built.table("summary").query("policy == 'bh(0.1)' and bound == 'simes'").iloc[0]
    runs = built.runs.query("policy == 'bh(0.1)' and bound == 'simes'")
    selecting = runs[runs["size"] > 0]
    assert [row["delta_runs"], row["runs_empty"]] == [len(selecting), RUNS - len(selecting)]
    assert row["delta_mean"] == pytest.approx(selecting["upper"].mean() - 1)
    assert [row["fdr_mean"], row["fdr_runs"]] == pytest.approx([len(selecting) / RUNS, RUNS])
    # A measure that divides by the size has no value for the others, and says so.
    assert row["per_locus_runs"] == len(selecting) and f"(in {len(selecting)} runs)" in built.page
    assert "leaves out the runs that select nothing" in (built.results / "logs/aggregate/null_m-200.log").read_text()


def test_the_contrasts(built):
    events = built.violations.pivot(index=["policy", "run"], columns="bound", values="event")
    rows = built.table("contrasts").query("measure == 'violation_rate'")
    assert len(rows) == 4
    for row in rows.itertuples():
        gaps = (events[row.bound] - events["simes"])[row.policy]
        expected = RUNS, built.rates[row.policy, row.bound], gaps.mean(), gaps.sem()
        assert (row.runs, row.value, row.difference, row.difference_mcse) == pytest.approx(expected)


def test_the_report(built):
    rows = [re.findall(r"<td>(.*?)</td>", row) for row in re.findall(r"<tr>.*?</tr>", built.page.replace("&lt;", "<"))]
    found = {(row[0], row[1]): row[5] for row in rows if row[2:4] == ["upper", str(RUNS)]}
    assert len(found) == len(built.rates)
    for (policy, bound), rate in built.rates.items():
        assert found[POLICIES[policy], BOUNDS[bound]].startswith(shown(rate) if rate else f"0 of {RUNS}")
    sharpest = re.search(r"not significantly above 10% is (.*?)\. In the runs that select something", built.page)[1]
    highest = built.rates.groupby("bound").max().rename(BOUNDS)[sharpest]
    assert f"Its highest violation rate is {shown(highest) if highest else '0 of'}" in built.page
    assert "Simes fails too often" not in built.page and "Δ and power describe the other runs" in built.page


def test_the_latex_table(built):
    text = (built.results / "tables/summary.tex").read_text()
    rate = shown(built.rates["bh(0.1)", "simes"]).replace("±", r"\ensuremath{\pm}")
    assert f"Simes & {RUNS} & {rate} &" in text and "runs select" in text and "describe the other runs" in text


def test_the_figures(built):
    content = StudyContent(built.results)
    summary = content.summary
    scenario = scenario_pages(summary, built.runs, 0.1)[0]
    notes = [text.get_text() for axes in scenario.axes[:2] for text in axes.texts]
    assert [note.partition(" (")[0] for note in notes] == [shown(rate) if rate else "0" for rate in built.rates]

    (curves,) = curve_pages([({"name": "null_m-200"}, {"m": "200"})], summary)
    drawn = [bars[0].get_ydata()[0] for axes in curves.axes[:2] for bars in axes.containers]
    assert drawn == pytest.approx(100 * built.rates.to_numpy())

    (trade_off,) = trade_off_pages(summary, content.manifest)
    drawn = [bars[0].get_ydata()[0] for bars in trade_off.axes[0].containers]
    assert drawn == pytest.approx(100 * built.rates.groupby("bound", sort=False).max().to_numpy())

    for page in (scenario, curves, trade_off):
        text = " ".join(line for line, _, _ in drawn_lines(page))
        assert f"{RUNS} runs of each scenario, at a risk of β = 10%" in text and "not in Δ or power" in text
