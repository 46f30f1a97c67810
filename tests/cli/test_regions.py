import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hmmposthoc as hp
from hmmposthoc.bounds.replicates import Bootstrap
from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.study.generators.spiking import spiked_groups

pytestmark = pytest.mark.filterwarnings("ignore::hmmposthoc.HMMWarning")


def test_the_runs_of_a_selection_are_ranked_by_a_bound_that_holds_at_once(cli):
    cli("example")
    output = cli("bounds", "stats.csv", "--column", "z", "--n-boot", 10, "--output", "out")[1]
    data, regions = pd.read_csv("stats.csv"), pd.read_csv("out/regions.csv")
    assert regions["size"].sum() == hp.SunCai().select(hp.fit(data["z"], chains=data["chrom"])).sum()
    assert regions["true_discoveries_at_once"].is_monotonic_decreasing and not regions["at_once"].any()
    best = regions.iloc[0]
    inside = (data["chrom"] == best["chromosome"]) & data["pos"].between(best["start"], best["end"])
    peak = data.loc[data.loc[inside, "z"].abs().idxmax()]
    assert (best["size"], best["peak"], best["peak_statistic"], best["direction"]) == (
        inside.sum(),
        peak["pos"],
        peak["z"],
        "up",
    )
    assert best["true_discoveries_at_once"] == round(inside.sum() * (1 - hp.simes_bound(data["p"], inside)))
    assert output.count("\nchr") == 10 and f"{best['chromosome']}:{best['start']}-{best['end']}" in output
    bed = [line.split("\t") for line in Path("out/selections.bed").read_text().splitlines()]
    assert bed == sorted(bed, key=lambda row: (row[0], int(row[1]), int(row[2]), row[3]))


def test_many_regions_agree_with_the_table_and_need_no_bootstrap(cli, monkeypatch):
    cli("example")
    Path("genes.bed").write_text("".join(f"1\t{k * 20_000}\t{k * 20_000 + 30_000}\t=g{k}\n" for k in range(60)))
    flags = ["bounds", "stats.csv", "--column", "z", "--bed", "genes.bed"]
    cli(*flags, "--n-boot", 10, "--output", "out")
    regions, bounds = (
        pd.read_csv("out/regions.csv").set_index("name"),
        pd.read_csv("out/bounds.csv").set_index("policy"),
    )
    assert regions["upper"].to_dict() == bounds.loc[bounds["bound"] == "calibrated", "upper"].drop("union").to_dict()
    assert (
        regions.loc["'=g1", ["start", "end", "size"]].tolist() == [20_001, 50_000, 30] and regions["size"].iloc[-1] == 0
    )
    monkeypatch.delattr(Bootstrap, "run")
    assert "The best 10 of 60 regions" in cli(*flags)[1]


@pytest.fixture
def cohort(cli):
    scenario = Scenario(name="a", cohort="segments", samples=50, m=900)
    _, first, second = spiked_groups(scenario, np.empty(0), np.random.default_rng(2))
    matrix = pd.DataFrame(np.hstack([first, second])).add_prefix("s").assign(pos=np.arange(900))
    matrix[::-1].to_csv("matrix.csv", index=False)
    pd.DataFrame({"id": matrix.columns[:50], "group": ["a"] * 25 + ["b"] * 25}).to_csv("sheet.csv", index=False)
    return first, second


def test_a_cohort_makes_its_own_permutations(cli, cohort):
    flags = ["bounds", "matrix.csv", "--samples", "sheet.csv", "--n-boot", 10]
    table = pd.read_csv(io.StringIO(cli(*flags, "--permutations", 99, "--seed", 3, "--format", "csv")[1]))
    permuted = hp.permuted_statistics(*cohort, n=99, seed=3)
    pd.testing.assert_frame_equal(
        table, hp.fdp_bounds(hp.wilcoxon_statistics(*cohort), permuted=permuted, n_boot=10, seed=3)
    )
    output = " ".join(cli(*flags, "--target", 0.2)[1].split())
    assert "at most 20% false" in output and "% correlated" in output and "all rows hold at once" in output
    assert json.loads(cli(*flags, "--permutations", 0, "--format", "json")[1])["recommended"].endswith("simes")
    assert "at least 19" in cli(*flags, "--permutations", 5)[2]


def test_own_permutations_in_any_layout_follow_the_files_rows(cli, cohort):
    x, permuted = hp.wilcoxon_statistics(*cohort), hp.permuted_statistics(*cohort, n=60)
    pd.DataFrame({"pos": np.arange(900), "z": x})[::-1].to_csv("z.csv", index=False)
    np.save("rows.npy", permuted[:, ::-1])
    pd.DataFrame(permuted.T[::-1]).to_csv("columns.csv")
    np.savetxt("rows.txt", permuted[:, ::-1])
    np.save("short.npy", permuted[:, 1:])
    expected = hp.fdp_bounds(x, permuted=permuted, bounds=["correlated"])
    for name in ("rows.npy", "columns.csv", "rows.txt"):
        status, output, messages = cli(
            "bounds", "z.csv", "--permuted", name, "--bound", "correlated", "--format", "csv"
        )
        assert status == 0, messages
        pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(output)), expected)
    assert "short.npy holds 60 × 899 numbers" in cli("bounds", "z.csv", "--permuted", "short.npy")[2]
