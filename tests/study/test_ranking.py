"""The ranking of a benchmark's bounds."""

import itertools

import numpy as np
import pandas as pd
import pytest
from print_checks import faults

from hmmposthoc.plots.methods import ranking_pages
from hmmposthoc.study.config.loading import parse_study
from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.study.summaries.ranking import DETAIL_COLUMNS, ranked_scenarios, ranking_table, scenario_details

RUNS = 400
# Of 100 selected loci, 80 are signals. The plug-in bound claims more than that.
COUNTS = {"plugin": 90, "simes": 20, "masked": 60, "boot3": 70, "mine:peeks": 78}


def runs_of(counts, seed=0):
    runs = pd.DataFrame(itertools.product(range(RUNS), ["p_value", "h0"], counts), columns=["run", "policy", "bound"])
    noise = np.random.default_rng(seed).uniform(-2, 2, len(runs))
    runs = runs.assign(size=100, nulls=20, fdp=0.2, upper=1 - (runs["bound"].map(counts) + noise) / 100)
    on_nulls = runs["policy"] == "h0"
    runs.loc[on_nulls, ["nulls", "fdp"]] = 100, 1.0
    runs.loc[on_nulls, "upper"] = np.where(runs.loc[on_nulls, "bound"] == "boot3", 0.5, 1.0)
    return runs.assign(oracle=runs["bound"] == "mine:peeks")


def details_of(failed=(), **scenarios):
    parts = [
        part
        for name, runs in scenarios.items()
        for part in scenario_details(Scenario(name=name, runs=RUNS), runs, name == "fault", failed)
    ]
    return pd.concat(parts, ignore_index=True).reindex(columns=DETAIL_COLUMNS)


def test_an_invalid_bound_and_an_oracle_are_never_the_best():
    details = details_of(a=runs_of(COUNTS), b=runs_of(COUNTS | {"masked": 35}), fault=runs_of(COUNTS | {"masked": 85}))
    ranking = ranking_table(details)
    table = ranking.set_index("bound")
    assert list(table.index) == ["mine:peeks", "boot3", "masked", "simes", "plugin"]
    assert set(details["best_valid"].dropna()) == {"boot3"} and set(details["best_proved"].dropna()) == {"masked"}
    masked = table.loc["masked"]
    shares = masked[["worst_share_of_valid", "mean_share_of_valid", "worst_share_of_proved"]].tolist()
    assert shares == pytest.approx([35 / 70, 47.5 / 70, 1], abs=0.005)
    assert masked["worst_share_of_valid_at"] == "b, p_value" and table.loc["plugin", "mean_share_of_valid"] == 0
    kept = ["proved", "scenarios_kept", "true_nulls_kept", "faults_kept"]
    assert table.loc[["masked", "boot3"], kept].to_numpy().tolist() == [[True, 2, 2, 0], [False, 2, 0, 1]]
    (page,) = ranking_pages(ranking, details, {0.1})
    assert faults(page) == [] and len(page.axes) == 5


def test_no_bound_gains_by_failing():
    usual = {"masked": 60, "boot3": 50}
    details = details_of(a=runs_of(usual | {"plugin": 70}), b=runs_of(usual | {"plugin": 90}))
    table = ranking_table(details).set_index("bound")
    expected = {"masked": (60 / 70 + 1) / 2, "boot3": (50 / 70 + 50 / 60) / 2, "plugin": (1 + 0) / 2}
    assert table["mean_share_of_valid"].to_dict() == pytest.approx(expected, abs=0.005)
    assert (table["selections_valid"] == 2).all()
    assert details.query("scenario == 'b' and bound == 'plugin'")["certified_count"].max() == 80


@pytest.mark.parametrize(("failed", "kept", "shares"), [([], 1, [0.5, 1]), (["boot3"], 2, [0.75, 0.5])])
def test_a_bound_that_is_absent_from_a_scenario(failed, kept, shares):
    """If it was not run there, the scenario counts for no bound. If it always failed, it scores 0."""
    details = details_of(failed, a=runs_of({"masked": 30, "boot3": 60}), b=runs_of({"masked": 60}))
    table = ranking_table(details).set_index("bound").loc[["masked", "boot3"]]
    assert table["mean_share_of_valid"].tolist() == pytest.approx(shares, abs=0.005)
    assert (table["selections_valid"] == kept).all() and table.loc["boot3", "scenarios_kept"] == 1


def test_the_error_of_a_share_is_its_spread_over_seeds():
    found = [details_of(a=runs_of({"masked": 60, "simes": 20}, seed)).iloc[1] for seed in range(20)]
    shares, errors = np.transpose([row[["share_of_valid", "share_of_valid_mcse"]].to_numpy(float) for row in found])
    assert errors.mean() == pytest.approx(shares.std(ddof=1), rel=0.4)


def test_a_failed_run_certifies_nothing():
    runs = runs_of({"masked": 60, "simes": 20})
    row = ranking_table(details_of(a=runs[(runs["bound"] != "simes") | (runs["run"] % 2 == 0)])).iloc[1]
    assert row["runs_failed"] == RUNS / 2 and row["mean_share_of_valid"] == pytest.approx(10 / 60, abs=0.005)


def test_the_config_names_its_scenarios():
    scenarios = [{"name": "a", "sweep": {"m": [50]}}, {"name": "b"}]
    for ranking, message in [
        ({"scenarios": ["c"]}, "ranking.scenarios: 'c' is no scenario"),
        ({"scenarios": ["a"], "faults": ["a_m-50"]}, "ranking.faults: a_m-50 is listed already"),
    ]:
        with pytest.raises(ValueError, match=message):
            parse_study({"scenarios": scenarios, "ranking": ranking})
    manifest = {"top": {"ranking": {"scenarios": ["a", "left_out"], "faults": ["b"]}}}
    manifest |= {"scenarios": [{"name": "a_m-50"}, {"name": "b"}], "sweeps": [{"name": "a", "points": ["a_m-50"]}]}
    assert ranked_scenarios(manifest) == {"a_m-50": False, "b": True}
