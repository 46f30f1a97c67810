from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from hmmposthoc.plots.methods import trade_off_pages
from hmmposthoc.reports.study_page import findings
from hmmposthoc.study.appearance import PLAIN
from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.study.stages.bound_stage import bound_batch
from hmmposthoc.study.stages.fit_stage import fit_batch
from hmmposthoc.study.stages.select_stage import select_batch
from hmmposthoc.study.stages.simulate_stage import simulate
from hmmposthoc.study.summaries import verdicts
from hmmposthoc.study.summaries.measures import summarise, summarise_fits
from hmmposthoc.study.summaries.scores import over_all_runs
from hmmposthoc.study.summaries.verdicts import Mean, Rate
from hmmposthoc.study.summaries.violation_rates import cohort_cells, exact_margin, rate_text, with_error


def stages(scenario, spoil=lambda data: None):
    runs = range(scenario.runs)
    data = simulate(scenario, runs)
    spoil(data)
    fits, diagnostics = fit_batch(scenario, runs, data)
    return bound_batch(scenario, runs, data, fits, select_batch(scenario, data, fits)), diagnostics


def test_a_summary_by_hand():
    runs = pd.DataFrame(
        [(10, 2, 0.1, 0.2), (10, 2, 0.3, 0.6), (10, 5, 0.0, 0.4), (10, 10, 0.5, 1.0), (0, 0, 0.0, 0.0)],
        columns=["size", "nulls", "lower", "upper"],
    ).assign(policy="viterbi", bound="plugin", fdp=lambda t: t["nulls"] / 10)
    scenario = Scenario(name="a", policies=["viterbi"], bounds=["oracle", "plugin"])
    summary = summarise(scenario, runs, pd.DataFrame({"error": [""] * 5})).set_index(["bound", "side"])
    upper = {"runs": 5, "runs_empty": 1, "violation_rate": 0.2, "violation_mcse": 0.4 / np.sqrt(5)}
    upper |= {"delta_mean": 0.075, "delta_runs": 4, "power": 0.75, "power_mcse": 0.25, "power_runs": 2}
    assert summary.loc[("plugin", "upper"), list(upper)].to_dict() == pytest.approx(upper)
    assert summary.loc[("plugin", "lower"), ["violation_rate", "delta_mean"]].tolist() == pytest.approx([0.2, 0.25])
    assert summary.loc["oracle", ["violation_rate", "delta_mean", "power"]].isna().all(axis=None)


def test_a_false_certificate_does_not_count():
    runs = pd.DataFrame([(30, 26, 0.0), (10, 5, 0.8), (0, 0, 0.0)], columns=["size", "nulls", "upper"])
    runs = runs.assign(policy="viterbi", bound="simes", fdp=[26 / 30, 0.5, 0], signals=5, design_findings="")
    scenario = Scenario(name="a", policies=["viterbi"], bounds=["simes"])
    summary = summarise(scenario, runs, pd.DataFrame({"error": [""] * 3}))
    assert summary["certified"].item() == pytest.approx((4 + 2 + 0) / 5 / 3)


def test_the_summary_of_an_earlier_release_is_read_over_all_runs():
    stored = pd.DataFrame({"runs": [25, 0], "runs_empty": [175, 200], "violation_rate": [0.8, np.nan]})
    summary = over_all_runs(stored)
    assert summary[["runs", "delta_runs", "violation_rate"]].to_numpy().tolist() == [[200, 25, 0.1], [200, 0, 0]]
    assert over_all_runs(summary).equals(summary)


@pytest.mark.parametrize(
    ("value", "error", "text"), [(0.123, 0.004, "12.3 ± 0.4"), (0.5, 1e-5, "50.0 ± 0.1"), (1, 1e-17, "100.0 ± 0")]
)
def test_a_mean_always_shows_its_error(value, error, text):
    assert with_error(value, error) == text


def test_the_main_scenario_behaves_as_in_the_r_package():
    scenario = Scenario(name="main", runs=150, n_boot=20)
    summary = summarise(scenario, *stages(scenario)).set_index(["side", "bound"]).sort_index()
    rates, slack = summary["violation_rate"], 2 * np.sqrt(0.09 / 150)
    for valid in ("oracle", "boot1(0.5)", "boot2(0.5)", "boot3", "simes"):
        assert rates["upper", valid].max() <= 0.1 + slack
    assert min(rates["upper", "plugin"].max(), rates["lower", "naive"].max()) > 0.1 + slack
    # Mean Δ of the authors' sanssouci.hmm in 100 runs, in points, for the three policies.
    for bound, points in {"oracle": [1.0, 1.2, 1.2], "plugin": [0.8, 0.5, 0.5], "boot3": [2.0, 2.2, 2.1]}.items():
        assert 100 * summary["delta_mean"]["upper", bound].to_numpy() == pytest.approx(points, abs=0.4)


def test_a_failed_fit_is_counted_and_the_rest_go_on():
    scenario = Scenario(name="a", m=200, runs=3, bounds=["plugin"])
    runs, fits = stages(scenario, lambda data: data["x"][1].fill(0))
    assert set(summarise(scenario, runs, fits)[["runs", "runs_failed"]].itertuples(index=False)) == {(2, 1)}
    assert "constant" in summarise_fits(runs, fits)["first_error"][0]


def test_policies_that_know_the_states_see_those_of_each_replicate():
    runs, _ = stages(Scenario(name="a", m=500, runs=2, n_boot=20, policies=["h1", "h0 & p_value"], bounds=["naive"]))
    assert runs[["fdp", "lower", "upper"]].to_numpy().tolist() == [[0, 0, 0], [1, 1, 1]] * 2


@pytest.mark.parametrize(
    ("events", "runs", "verdict"),
    [(30, 300, "reproduced"), (60, 300, "not reproduced"), (0, 8, "inconclusive at this size"), (0, 0, "not run")],
)
def test_verdicts_on_rates(events, runs, verdict):
    assert verdicts.rates_at_most([Rate("a", 0, runs), Rate("b", events, runs)], 0.1).verdict == verdict


@pytest.mark.parametrize(
    ("value", "verdict"), [(0.9, "reproduced"), (0.7, "not reproduced"), (0.81, "inconclusive at this size")]
)
def test_verdicts_on_means(value, verdict):
    assert (
        verdicts.means_beyond([Mean("a", 0.99, 0.01, 100), Mean("b", value, 0.01, 100)], 0.8, "power").verdict
        == verdict
    )


def test_opposite_verdicts_under_two_readings_depend_on_the_choice():
    def overall(*names):
        return verdicts.across_readings([verdicts.Finding(name) for name in names]).verdict

    assert overall(verdicts.NOT_REPRODUCED, verdicts.INCONCLUSIVE, verdicts.REPRODUCED) == verdicts.DEPENDS
    assert overall(verdicts.NOT_REPRODUCED, verdicts.NOT_RUN) == verdicts.NOT_REPRODUCED


def test_a_rate_of_zero_gets_an_exact_interval():
    assert stats.binomtest(0, 300).proportion_ci().high == pytest.approx(exact_margin(300))
    assert [rate_text(rate, 300) for rate in (0, 0.1, 1)] == [
        "0 of 300 (0–1.3%)",
        "10.0 ± 1.7%",
        "300 of 300 (98.7–100%)",
    ]


def summary_with_true_nulls(bounds, **columns):
    rows = [(bound, policy) for bound in bounds for policy in ("p_value", "h0")]
    usual = {"scenario": "a", "side": "upper", "runs": 100, "runs_empty": 0, "runs_failed": 0}
    usual |= {"violation_mcse": 0.03, "delta_mcse": 0.002}
    return pd.DataFrame(rows, columns=["bound", "policy"]).assign(**usual | columns)


def opening_sentences(summary, scenarios):
    content = SimpleNamespace(summary=summary, appearance=PLAIN, manifest={}, analyses={})
    content.scenarios = {scenario.name: scenario for scenario in scenarios}
    content.title = str
    content.optional_table = lambda _: pd.DataFrame()
    return findings(content, dict.fromkeys(content.scenarios, "other"))


def test_only_bounds_for_all_selections_answer_for_the_true_nulls():
    bounds = ["calibrated", "permutation", "recommended"]
    summary = summary_with_true_nulls(bounds, delta_mean=[0.1, -0.02] * 3, violation_rate=[0.05, 0.9] * 3)
    assert cohort_cells([{"name": "a", "cohort": "segments"}], summary)["rate"].tolist() == [0.05, 0.9, 0.9]

    manifest = {"scenarios": [{"name": "a"}], "sweeps": []}
    (page,) = trade_off_pages(summary, manifest)
    assert [bars[0].get_xydata().tolist() for bars in page.axes[0].containers] == [[[10, 5]], [[10, 90]], [[10, 90]]]

    (sentence,) = opening_sentences(summary, [Scenario(name="a")])
    assert "is Calibrated. On average it lies 10.0 ± 0.2 percentage points above" in sentence
    assert "Its highest violation rate is 5.0 ± 2.2%." in sentence
    assert "Permutation fails too often" in sentence


def test_a_bound_is_not_called_sharp_for_lying_further_under_the_truth():
    summary = summary_with_true_nulls(["simes", "ari"], delta_mean=[-0.02, 0, -0.01, 0], violation_rate=0.1)
    scenarios = [Scenario(name="a", cohort="segments", signal="none"), Scenario(name="b", cohort="segments")]
    with_signal, without = opening_sentences(summary, scenarios)
    assert with_signal.startswith("In the scenario b")
    assert "is ARI. On average it lies 1.0 ± 0.2 percentage points below" in without
