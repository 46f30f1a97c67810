"""Verdicts on made-up runs, whose right answers are known."""

import itertools

import pandas as pd
import pytest
import yaml

from hmmposthoc.storage.files import json_text, write_parquet, write_text
from hmmposthoc.study.config.loading import parse_study
from hmmposthoc.study.locations import PAPER_CONFIG
from hmmposthoc.study.summaries import verdicts
from hmmposthoc.study.summaries.claims import MIXTURE_SECTION, SKEWED, UNKNOWN_CAUSE, check_claims
from hmmposthoc.study.summaries.verdicts import Mean, Outcomes, Rate

RUNS = 200
SMALL = "At small determinants they keep the risk."
INDEPENDENT = "At det A = 0 the bootstrap upper bounds are too liberal."


def runs_of(violated=0, empty=0, deltas=None):
    """The first runs are violations, and the last ones select nothing."""
    deltas = deltas or {"boot3": 0.02}
    rows = itertools.product(range(RUNS), ["p_value", "sun_cai", "viterbi"], deltas)
    runs = pd.DataFrame(rows, columns=["run", "policy", "bound"]).assign(size=100, nulls=10, fdp=0.1, lower=0.0)
    runs["upper"] = (0.1 + runs["bound"].map(deltas) + runs["run"] / 1e5).where(runs["run"] >= violated, 0.05)
    runs.loc[runs["run"] >= RUNS - empty, ["size", "nulls", "fdp", "upper"]] = 0
    return runs


def judged(folder, *scenarios):
    """Each scenario is its settings and its runs."""
    entries = []
    for index, (settings, runs) in enumerate(scenarios):
        entries.append({"name": f"s{index}", "bandwidth": "silverman"} | settings)
        write_parquet(folder / f"scenarios/s{index}/runs.parquet", runs.assign(scenario=f"s{index}"))
    write_text(folder / "tables/study.json", json_text({"scenarios": entries, "applications": []}))
    tables = check_claims(Outcomes(folder))
    return tables["claims"].query("verdict != 'not run'").set_index("claim"), tables["readings"]


def test_a_verdict_counts_the_empty_selections(tmp_path):
    claims, _ = judged(tmp_path, ({}, runs_of(violated=18, empty=180)))
    row = claims.loc["The bootstrap and naive upper bounds keep the risk."]
    assert row[["value", "runs", "verdict", "cause"]].tolist() == [9, RUNS, "reproduced", ""]


def test_a_failure_that_was_not_studied_has_an_unknown_cause(tmp_path):
    claims, _ = judged(tmp_path, ({}, runs_of(violated=80)))
    row = claims.loc["The bootstrap and naive upper bounds keep the risk."]
    assert row[["verdict", "cause", "figure"]].tolist() == ["not reproduced", UNKNOWN_CAUSE, 2]


def test_the_verdict_on_small_determinants_says_where_they_hold(tmp_path):
    violated = {0: 100, 0.1: 80, 0.2: 10, 0.5: 0}
    scenarios = [({"determinant": value}, runs_of(count)) for value, count in violated.items()]
    claims, readings = judged(tmp_path, *scenarios)
    assert claims["verdict"].to_dict() == {INDEPENDENT: "reproduced", SMALL: verdicts.DEPENDS}
    assert "at det A = 0.1," in claims.loc[SMALL, "measure"] and claims.loc[SMALL, "value"] == 40
    assert claims.loc[SMALL, "measure"].endswith("upper bound. Boot3 keeps the risk at 0.2 and 0.5.")
    assert readings["verdict"].tolist() == ["not reproduced", "reproduced", "reproduced"]


def test_another_bandwidth_passes_no_judgement_on_determinants(tmp_path):
    scenarios = [({"determinant": value, "bandwidth": None}, runs_of()) for value in (0, 0.1, 0.75)]
    claims, _ = judged(tmp_path, *scenarios)
    assert set(claims["section"]) == {"Main scenario"}


def copy_numbers(deltas, **choices):
    settings = {"pools": "lognormal", "m": 10_000} | choices
    return [(settings | {"tumour_fraction": value}, runs_of(deltas=deltas)) for value in (1.0, 0.7, 0.5, 0.3)]


def test_boot2_and_boot3_are_judged_apart_and_the_first_bootstrap_bound_is_the_naive_one(tmp_path):
    deltas = {"boot1(0.5)": 0.85, "boot2(0.5)": 0.01, "boot3": 0.3, "naive": 0.4, "simes": 0.8}
    claims, _ = judged(tmp_path, *copy_numbers(deltas))
    found = {
        start: claims.filter(regex=f"^{start}", axis=0)["verdict"].tolist() for start in ("Boot2", "Boot3", "Under")
    }
    assert found == {"Boot2": ["reproduced"] * 2, "Boot3": ["not reproduced"] * 2, "Under": ["reproduced"]}
    assert (claims["runs"] == RUNS).all()


@pytest.mark.parametrize(
    ("choice", "verdict"),
    [({"changed_regions": "same_sign"}, verdicts.DEPENDS), ({"null_draws": "exact"}, "not reproduced")],
)
def test_only_a_choice_that_the_authors_code_leaves_open_can_change_a_verdict(tmp_path, choice, verdict):
    claims, readings = judged(tmp_path, *copy_numbers({"boot3": 0.3}), *copy_numbers({"boot3": 0.01}, **choice))
    assert claims.loc["Boot3 has high power (80%).", "verdict"] == verdict
    assert readings.query("claim == 'Boot3 has high power (80%).'")["verdict"].tolist() == [
        "not reproduced",
        "reproduced",
    ]


def test_the_findings_on_the_mixture_judge_the_default_studys_scenarios(tmp_path):
    scenarios = parse_study(yaml.safe_load(PAPER_CONFIG.read_bytes())).scenarios.values()
    entries = []
    for scenario in (each for each in scenarios if each.section == MIXTURE_SECTION):
        fails = scenario.estimator != "mixture" or (scenario.f1 == SKEWED and not scenario.estimate_null)
        runs = runs_of(80 if fails else 0, deltas={"plugin": 0.02, "boot3": 0.02})
        entries.append((scenario.model_dump(exclude_defaults=True, exclude={"name"}), runs))
    judged(tmp_path, *entries)
    findings = check_claims(Outcomes(tmp_path))["findings"].set_index("section").loc[MIXTURE_SECTION]
    # The made-up FDP is 10%.
    assert (findings["verdict"] == "reproduced").tolist() == [True, False, False, True, True]
    assert findings["value"].tolist() == pytest.approx([0, 40, 10, 0, 0])


def test_each_rate_and_each_mean_needs_its_runs():
    assert verdicts.rates_at_most([Rate("a", 0, 300), Rate("b", 0, 99)], 0.1).verdict == verdicts.INCONCLUSIVE
    assert verdicts.rates_at_most([Rate("a", 0, 300), Rate("b", 0, 100)], 0.1).verdict == verdicts.REPRODUCED
    means = [Mean("a", 0.99, 0.01, 100), Mean("b", 1, 0, 19)]
    finding = verdicts.means_beyond(means, 0.8, "power")
    assert finding.verdict == verdicts.INCONCLUSIVE and finding.measure.endswith("holds clearly in 1 of them.")


def test_many_rates_share_the_risk_of_a_wrong_verdict():
    high = Rate("a", 17, 100)  # its binomial p-value is 0.02
    assert verdicts.rates_at_most([high], 0.1).verdict == verdicts.NOT_REPRODUCED
    assert verdicts.rates_at_most([high, *[Rate("b", 5, 100)] * 2], 0.1).verdict == verdicts.INCONCLUSIVE
