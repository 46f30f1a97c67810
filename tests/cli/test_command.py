import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hmmposthoc as hp

QUICK = ("--n-boot", 20, "--format", "csv")


@pytest.fixture
def example(cli):
    assert cli("example", "stats.csv")[0] == 0
    return pd.read_csv("stats.csv")


@pytest.fixture
def bounds(cli):
    def table(*arguments):
        status, output, messages = cli("bounds", *arguments, *QUICK)
        assert status == 0, messages
        return pd.read_csv(io.StringIO(output))

    return table


@pytest.mark.filterwarnings("ignore::hmmposthoc.HMMWarning")
@pytest.mark.parametrize(
    ("flags", "options"),
    [([], {}), (["--null", "t(20)"], {"null": stats.t(20)}), (["--null", "estimate"], {"estimate_null": True})],
)
def test_the_command_equals_the_library(example, bounds, flags, options):
    expected = hp.fdp_bounds(example["z"], n_boot=20, seed=7, chains=example["chrom"], **options)
    pd.testing.assert_frame_equal(bounds("stats.csv", "--column", "z", "--seed", 7, *flags)[: len(expected)], expected)


def test_the_table_shows_the_calibrated_bound_only_by_name(example, cli):
    flags = ([], ["--independent"], ["--all-bounds"], ["--bound", "calibrated"])
    short, declared, full, named = (cli("bounds", "stats.csv", "--column", "z", *more)[1] for more in flags)
    assert short.count("ari\n") == declared.count("masked\n") == 4 and "boot3" not in short
    assert "calibrated" not in short + declared + full and named.count("calibrated\n") == 3
    assert "--independent gives" in " ".join(short.split()) and "masked" not in short + full
    assert full.count("boot3") == 3


def test_standard_input_gives_the_same_bytes(example, cli):
    command = [sys.executable, "-m", "hmmposthoc", "bounds", "-", "--column", "z", "--threads", "2", *map(str, QUICK)]
    expected = cli("bounds", "stats.csv", "--column", "z", *QUICK)[1]
    assert (
        subprocess.run(command, input=Path("stats.csv").read_bytes(), capture_output=True).stdout == expected.encode()
    )


def test_p_values_select_what_their_statistics_do(example, bounds):
    assert bounds("stats.csv", "--column", "p")["size"][0] == (example["p"] < 0.05).sum()


def test_regions_columns_and_a_target(example, bounds):
    Path("r.bed").write_text("1\t1000\t5000\ta\nchr1\t3999\t9000\tb\n")
    flags = [
        "--bed",
        "r.bed",
        "--range",
        "2:1,000-3,000",
        "--select-column",
        "is_signal",
        "--target",
        0.1,
        "--independent",
    ]
    table = bounds("stats.csv", "--column", "z", *flags).query("bound == 'masked'").set_index("policy")
    sizes = {"is_signal": example["is_signal"].sum(), "2:1,000-3,000": 3, "a": 4, "b": 6, "union": 11}
    assert table["size"][:5].to_dict() == sizes
    assert 0.09 < table.loc["at most 10% false", "upper"] <= 0.1


def test_missing_statistics_are_counted_on_standard_error(example, cli):
    example.assign(z=example["z"].mask(example.index % 100 == 0)).to_csv("gaps.csv", index=False)
    _, output, messages = cli("bounds", "gaps.csv", "--column", "z", "--range", "1", "--format", "json")
    assert "20 of 2000 statistics are missing" in messages
    assert {row["size"] for row in json.loads(output)["bounds"]} == {990}


def test_the_output_folder(example, bounds):
    table = bounds("stats.csv", "--column", "z", "--policy", "viterbi", "--output", "out")
    assert pd.read_csv("out/bounds.csv").equals(table)
    posterior = hp.load_model("out/model.json").posterior(example["z"], chains=example["chrom"])
    assert pd.read_csv("out/positions.csv")["local_fdr"].to_numpy() == pytest.approx(posterior.local_fdr)
    again = bounds("stats.csv", "--column", "z", "--bed", "out/selections.bed", "--bound", "plugin").iloc[-1]
    assert again.drop("policy").equals(table.iloc[0].drop("policy"))
    assert Path("out/report.html").read_text(encoding="utf-8").count('src="data:image/png') == 6


def test_names_stay_text(example, bounds):
    name = "<script>$\\bad{$</script>"
    example.rename(columns={"z": name, "is_signal": "=1+1"}).to_csv("odd.csv", index=False)
    table = bounds("odd.csv", "--column", name, "--select-column", "=1+1", "--output", "out")
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert set(table["policy"]) == {"'=1+1"}
    assert "<script>" not in page and "&lt;script&gt;" in page


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--column", "chrom"], "row 2"),
        (["--column", "z", "--beta", "2"], "--beta"),
        (["--column", "z", "--null", "nrom(0, 1)"], "--null: unknown distribution"),
        (["--column", "z", "--null", "__import__('os')"], "must be a number"),
        (["--column", "z", "--policy", "sun_kai"], "did you mean 'sun_cai'"),
        (["--column", "z", "--policy", "h1"], "only in simulations"),
        (["--column", "z", "--range", "5-9"], "several chromosomes"),
        (["--column", "z", "--region", "9"], "chr1, chr2"),
        (["--column", "z", "--bed", "absent.bed"], "cannot read absent.bed"),
    ],
)
def test_an_error_is_one_line_and_keeps_earlier_output(example, cli, flags, message):
    Path("out").mkdir()
    Path("out/bounds.csv").write_text("earlier")
    status, output, messages = cli("bounds", "stats.csv", *flags, "--output", "out")
    assert (status, output) == (1, "") and message in messages.splitlines()[-1]
    assert [path.read_text() for path in Path("out").iterdir()] == ["earlier"]


def test_no_input_is_overwritten(example, cli):
    Path("stats.csv").rename("positions.csv")
    assert "would overwrite" in cli("bounds", "positions.csv", "--column", "z", "--output", ".")[2]
    assert "exists" in cli("example", ".")[2]


def test_two_groups(cli, bounds):
    values = np.random.default_rng(0).normal(size=(200, 12))
    values[50:90, :6] += 2
    matrix = pd.DataFrame(values, columns=[f"X{i}" for i in range(12)])
    matrix.assign(chr=np.repeat([7, 8], 100), bp=np.arange(200)).to_csv("matrix.tsv", sep="\t", index=False)
    sheet = pd.DataFrame({"id": range(12), "status": ["case"] * 6 + ["control"] * 5 + [None]})
    sheet[::-1].to_csv("sheet.csv", index=False)
    bounds("matrix.tsv", "--samples", "sheet.csv", "--region", "chr7", "--output", "out")
    expected = stats.ranksums(values[:100, :6], values[:100, 6:11], axis=1).statistic
    assert pd.read_csv("out/positions.csv")["statistic"].to_numpy() == pytest.approx(expected)
    pd.concat([sheet, sheet[:1]]).to_csv("sheet.csv", index=False)
    assert "row 14, column 'id': sample '0' occurs twice" in cli("bounds", "matrix.tsv", "--samples", "sheet.csv")[2]
