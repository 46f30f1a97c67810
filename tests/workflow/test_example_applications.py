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
    Project(tmp_path).run(ROOT / "config/examples/ovarian.yaml", "tables", "--config", "n_boot=10")
    results = tmp_path / "results" / "ovarian"
    sizes = [
        json.loads((results / f"applications/ovarian_{arm}/analysis.json").read_text())["statistics"]
        for arm in ("7", "7p")
    ]
    assert sizes == [500, 300]
    assert (
        pd.read_csv(results / "tables/claims.csv").dropna(subset="value")["section"].tolist() == ["Ovarian cohort"] * 2
    )
