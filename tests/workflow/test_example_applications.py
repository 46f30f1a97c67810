import json
import shutil

import numpy as np
import pandas as pd
from project import ROOT, Project


def test_own_code_and_own_data(tmp_path, cli):
    shutil.copytree(ROOT / "config", tmp_path / "config")
    cli("example", "stats.csv")
    Project(tmp_path).run("config/examples/own_code.yaml", "--config", "runs=3", "n_boot=10")
    results, own_policy = tmp_path / "results" / "own_code", "config.examples.own_code:high_moving_average"
    summary = pd.read_csv(results / "tables" / "summary.csv")
    assert set(summary.loc[summary["policy"] == own_policy, "runs"]) == {3}
    assert "config.examples.own_code:bonferroni" in set(summary["bound"])
    for name in ("bumps", "my_data", "my_data/intervals"):
        assert (results / "figures" / f"{name}.pdf").read_bytes().startswith(b"%PDF")
    page = (results / "report.html").read_text(encoding="utf-8")
    assert "own_code:bonferroni" in page and page.count('src="data:image/png') == 3
    flags = ["--policy", "sun_cai(0.1)", "--policy", own_policy, "--range", "chr1:1-250000", "--n-boot", 10]
    expected = cli("bounds", "stats.csv", "--column", "z", *flags, "--format", "csv")[1]
    assert (results / "applications/my_data/bounds.csv").read_text() == expected


def test_the_ovarian_config_on_a_simulated_cohort(tmp_path):
    values = np.random.default_rng(0).normal(size=(600, 20))
    values[100:180, :10] += 1.5
    (tmp_path / "data").mkdir()
    matrix = (
        pd.DataFrame(values)
        .add_prefix("p")
        .assign(chromosome=[7] * 500 + [8] * 100, position=range(1, 120_000_000, 200_000))
    )
    matrix.to_csv(tmp_path / "data/ovarian_copy_numbers.tsv", sep="\t", index=False)
    sheet = pd.DataFrame({"patient": matrix.columns[:20], "endometriosis": ["yes"] * 10 + ["no"] * 10})
    sheet.to_csv(tmp_path / "data/ovarian_samples.tsv", sep="\t", index=False)
    Project(tmp_path).run(ROOT / "config/examples/ovarian.yaml", "tables", "figure5", "--config", "n_boot=10")
    results = tmp_path / "results" / "ovarian"
    sizes = [
        json.loads((results / f"applications/ovarian_{arm}/analysis.json").read_text())["statistics"]
        for arm in ("7", "7p")
    ]
    assert sizes == [500, 300]
    assert (results / "figures/paper/figure5.pdf").read_bytes().count(b"/Type /Page ") == 1
    assert (
        pd.read_csv(results / "tables/claims.csv").dropna(subset="value")["section"].tolist() == ["Ovarian cohort"] * 2
    )


def test_the_proved_bounds_and_gene_sets_from_a_config(tmp_path, cli):
    cli("example", "cohort.csv", "--cohort")
    matrix = pd.read_csv("cohort.csv")
    matrix.insert(0, "name", [f"g{row}" for row in matrix.index])
    matrix.to_csv("cohort.csv", index=False)
    (tmp_path / "sets.gmt").write_text("\t".join(["every", "", *matrix["name"]]) + "\nfirst\t\tg0\tg1\n")
    cohort = {"file": "cohort.csv", "samples": "cohort.samples.csv", "group": "status", "permutations": 99}
    lists = {"name": "lists", "cohort": "independent", "samples": 30, "permutations": 39, "policies": ["fdx(0.1)"]}
    config = {
        "runs": 4,
        "scenarios": [
            {"name": "hidden", "m": 1000, "bounds": ["masked", "simes"]},
            lists | {"m": 500, "bounds": ["fdx"]},
        ],
        "applications": [cohort | {"name": "sets", "gene_sets": "sets.gmt"}, cohort | {"name": "list", "fdx": 0.1}],
    }
    project, results = Project(tmp_path), tmp_path / "results/trial"
    project.run(config, "tables", "results/trial/applications/sets/report.html")
    summary = pd.read_csv(results / "tables/summary.csv").query("side == 'upper'")
    excess = summary.groupby("bound")["delta_mean"].mean()
    assert excess["masked"] < excess["simes"] / 2 and summary.query("bound == 'fdx'")["runs"].min() > 0
    flags = ["bounds", "cohort.csv", "--samples", "cohort.samples.csv", "--group", "status", "--permutations", 99]
    cli(*flags, "--gene-sets", "sets.gmt", "--output", "sets")
    cli(*flags, "--fdx", 0.1, "--output", "list")
    for name in ("sets/gene_sets.csv", "list/bounds.csv"):
        assert (results / "applications" / name).read_text() == (tmp_path / name).read_text()
    assert 'id="explorer"' in (results / "applications/sets/report.html").read_text(encoding="utf-8")
