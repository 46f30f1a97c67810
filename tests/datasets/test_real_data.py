import json

import pandas as pd
import pytest

from hmmposthoc.analysis.options import AnalysisOptions
from hmmposthoc.analysis.pipeline import analyse
from hmmposthoc.datasets.prepared import public_cohort
from hmmposthoc.datasets.public import DATASETS


def test_influenza_is_near_the_paper(real_data):
    analysis = analyse(AnalysisOptions(dataset="influenza"), print, [real_data("ili_fr.csv")])
    table = analysis.bounds.set_index(["policy", "bound"])
    assert table.loc[("p_value", "plugin"), ["lower", "upper"]].tolist() == pytest.approx([0.028, 0.054], abs=0.015)
    assert table.loc[("sun_cai", "boot3"), "upper"] < 0.08
    plugin, calibrated = (table.xs(bound, level="bound") for bound in ("plugin", "calibrated"))
    assert "residual_dependence" in analysis.summary["diagnostics"]["warnings"]
    assert (calibrated["lower"] <= plugin["lower"]).all() and (calibrated["upper"] >= plugin["upper"]).all()
    assert table.index.unique("policy").size == 5
    assert "Left out 10 weeks" in analysis.summary["warnings"][0]
    assert pd.Series(analysis.track.position).is_monotonic_increasing


def test_the_sentinelles_export_as_it_is(real_data, cli):
    path = real_data("incidence-PAY-3.csv")
    flags = ["--column", "inc100", "--position", "week", "--null", "estimate", "--n-boot", 20, "--format", "json"]
    result = json.loads(cli("bounds", path, *flags)[1])
    assert result["statistics"] == len(pd.read_csv(path, skiprows=1, encoding="latin-1"))


def test_the_horlings_files_as_they_are(real_data, cli):
    files = [real_data("horlings_data_full.txt"), "--samples", real_data("horlings_phen.txt")]
    result = json.loads(
        cli("bounds", *files, "--group", "ER_pos", "--null", "estimate", "--n-boot", 20, "--format", "json")[1]
    )
    assert result["statistics"] == 2843
    assert "0 (n = 28) against 1 (n = 38)" in result["statistic"]
    assert result["permutations"] == 2000 and result["recommended"] == "permutation"
    assert "residual_dependence" in result["diagnostics"]["warnings"]


@pytest.mark.parametrize(
    ("name", "shape"), [("horlings", (2843, 68)), ("bladder", (2215, 43)), ("potentials", (3006, 24))]
)
def test_cohorts_are_loci_by_samples(real_data, name, shape):
    assert public_cohort(name, list(map(real_data, DATASETS[name]))).shape == shape
