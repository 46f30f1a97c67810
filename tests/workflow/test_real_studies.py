import sys

import numpy as np
import pandas as pd
import pytest
import sanssouci
from project import ROOT, Project
from scipy import stats

import hmmposthoc as hp
from hmmposthoc.datasets.prepared import labelled_cohort
from hmmposthoc.datasets.public import DATASETS
from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.study.generators.spiking import cohort_arrays, drawn_study


def test_designs_and_a_comparison_from_config_to_report(tmp_path, real_data):
    files, project = [real_data(name) for name in DATASETS["eeg"]], Project(tmp_path)
    project.environment["HMMPOSTHOC_DATA"] = files[0].rpartition("/")[0]
    batch = {"name": "batch", "cohort": "segments", "samples": 40, "m": 300, "design": "batch", "signal": "none"}
    config = {
        "runs": 6,
        "scenarios": [batch | {"ignore_design": True, "permutations": 39}],
        "comparisons": [{"name": "eeg_visibility", "true_design": True, "runs": 1, "rivals": "config.peer:simes"}],
    }
    project.run(config)
    results = tmp_path / "results" / "trial"
    nulls = pd.read_csv(results / "tables/summary.csv").set_index(["policy", "side"]).loc["h0", "upper"]
    assert nulls["violation_rate"] > 0.5 and (nulls["warned_rate"], nulls["unwarned_rate"]) == (1, 0)
    page = (results / "report.html").read_text(encoding="utf-8")
    assert "What if the design is ignored?" in page and "EEG, true design" in page and page.count("data:image/png") == 3

    sys.path.append(str(ROOT))
    from config.peer import simes

    eeg, table = labelled_cohort("eeg", files), pd.read_csv(results / "tables/comparisons.csv").set_index("method")
    fitted = hp.fit_cohort(
        eeg.values, eeg.sheet, "visibility", subject="id", seed=np.random.SeedSequence(1, spawn_key=(0,))
    )
    thresholds, p = simes(2 * stats.norm.sf(np.abs(fitted.permuted.rows)), 0.1), fitted.p_values
    assert table.loc["config.peer:simes", "true_discoveries"] == sanssouci.min_tp(p[p < 0.05], thresholds)
    own = hp.fdp_bounds(fitted, {"p": p < 0.05}, bounds=["permutation"]).iloc[0]
    assert table.loc["recommended", "true_discoveries"] == round(own["size"] * (1 - own["upper"]))


@pytest.mark.filterwarnings("ignore::hmmposthoc.HMMWarning")
@pytest.mark.parametrize("signal", ["half_shuffled", "transplanted"])
def test_real_signal_has_true_nulls(real_data, signal):
    scenario = Scenario(name="a", cohort="horlings_basal", signal=signal)
    data = cohort_arrays(scenario, [real_data(name) for name in DATASETS["horlings"]])
    studies = [drawn_study(scenario, data, np.random.default_rng(seed)) for seed in range(20)]
    nulls, signals = (
        np.concatenate([cohort.statistics()[theta == state] for theta, cohort in studies]) for state in (0, 1)
    )
    assert nulls.std() == pytest.approx(1, abs=0.07) and signals.std() > 1.5
