import itertools
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cohorts import spiked

import hmmposthoc as hp
from hmmposthoc.permutation.envelope import curves
from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.study.stages.bound_stage import bound_batch
from hmmposthoc.study.stages.fit_stage import fit_batch
from hmmposthoc.study.stages.select_stage import select_batch
from hmmposthoc.study.stages.simulate_stage import simulate

pytestmark = pytest.mark.filterwarnings("ignore::hmmposthoc.HMMWarning", "error::RuntimeWarning")


def plain_list(x, permuted, share, beta):
    x, permuted = (np.abs(np.asarray(each, np.float32)) for each in (x, permuted))
    cuts = [
        max((t for t in {*row, *x} if (row >= t).sum() > share * (x > t).sum() + 1e-9), default=0) for row in permuted
    ]
    return x > np.sort(cuts)[-int(beta * (len(permuted) + 1))]


@pytest.mark.parametrize(("seed", "share", "beta"), [(1, 0.1, 0.1), (2, 0.2, 0.1), (3, 0.05, 0.2)])
def test_it_equals_the_definition_however_the_rows_are_held(monkeypatch, seed, share, beta):
    _, x, permuted = spiked(seed, "short", m=300, n=49)
    fitted, expected = hp.fit(x, permuted=permuted), plain_list(x, permuted, share, beta)
    assert expected.any() and np.array_equal(hp.FDX(share).select(fitted, beta), expected)
    monkeypatch.setattr(curves, "HELD_ROWS", 10)
    assert np.array_equal(hp.FDX(share).select(fitted, beta), expected)


@pytest.mark.parametrize("signals", [0, 30])
def test_it_holds_over_every_labelling_of_the_nulls(signals):
    """126 labellings leave room for 12 failures."""
    values, failures = np.random.default_rng(0).normal(size=(120, 9)), 0
    values[signals:] += np.random.default_rng(1).normal(size=9)
    values[:signals, :4], nulls = values[:signals, :4] + 5, values[signals:].copy()
    for first in itertools.combinations(range(9), 4):
        values[signals:] = nulls[:, [*first, *(k for k in range(9) if k not in first)]]
        listed = hp.FDX(0.1).select(hp.fit_cohort(values, [0] * 4 + [1] * 5, test="t"))
        failures += listed[signals:].sum() > 0.1 * listed.sum()
    assert 1 <= failures <= 12


@pytest.mark.parametrize("signals", [0, 25])
def test_equal_statistics_stay_equal_in_single_precision(signals):
    """Values of 0 and 1 tie often, and those of the signals are fitted perfectly."""
    group, sizes = np.arange(12) % 2, []
    for seed in range(8):
        values = np.random.default_rng(seed).random((300, 12)) < 0.3
        values[:signals] = group
        fitted = hp.fit_cohort(values, group, test="t")
        # Rounded, the scores are tied exactly where the statistics are.
        own, permuted = fitted.permuted.own_scores.round(2), np.nan_to_num(fitted.permuted.rows).round(2)
        listed = hp.FDX(0.1).select(fitted)
        assert np.array_equal(listed, plain_list(own, permuted, 0.1, 0.1))
        sizes.append(listed.sum())
    assert np.median(sizes) >= signals


@pytest.mark.parametrize(
    "flags", [{"adjust": "age"}, {"subject": "pair"}, {"test": "welch"}, {"trait": "group"}, {"side": "less"}]
)
def test_every_design(flags):
    rng = np.random.default_rng(0)
    values, sheet = rng.normal(size=(400, 30)), {"group": np.arange(30) % 2, "pair": np.arange(30) // 2}
    values[:60, 1::2] += 2
    table = hp.cohort_bounds(
        values, sheet | {"age": rng.normal(size=30)}, policies={"list": hp.FDX()}, permutations=199, **flags
    )
    assert table["bound"].tolist() == ["fdx"] and 50 < table["size"][0] < 75 and not table.attrs["at_once"]


def test_it_never_passes_for_holding_with_another_bound():
    _, x, permuted = spiked(1, "short")
    policies = {"list": hp.FDX(0.1), "p": hp.PValue()}
    with pytest.warns(hp.HMMWarning, match="does not hold together"):
        mixed = hp.fdp_bounds(x, policies, permuted=permuted, bounds=["recommended", "permutation"])
    assert mixed["upper"][0] <= 0.1 and mixed["upper"][2] == mixed["upper"][3]
    assert set(hp.fdp_bounds(x, policies, permuted=permuted, n_boot=5).query("policy == 'list'")["bound"]).isdisjoint(
        {"fdx", "boot3"}
    )
    with pytest.raises(ValueError, match="needs permutations"):
        hp.fdp_bounds(x, policies)


def test_the_command_prints_the_list_alone(cli):
    cli("example", "c.csv", "--cohort")
    flags = ["bounds", "c.csv", "--samples", "c.samples.csv", "--permutations", 199]
    words = " ".join(cli(*flags, "--fdx", 0.1, "--output", "out")[1].split())
    assert "can be reported with at most 10% false" in words and "this list alone" in words and "at once" not in words
    (row,) = json.loads(Path("out/analysis.json").read_text())["bounds"]
    assert (
        pd.read_csv("out/positions.csv")["in_target"].sum() == row["size"] > 0 and pd.read_csv("out/regions.csv").empty
    )
    assert "no other selection" in cli(*flags, "--fdx", 0.1, "--range", 1)[2]


def test_in_a_study_it_is_selected_at_the_scenarios_risk():
    sizes = []
    for beta in (0.05, 0.4):
        keys = {"cohort": "segments", "m": 400, "samples": 40, "signal": "short", "permutations": 99, "beta": beta}
        scenario, runs = Scenario(name="a", policies=["fdx(0.2)"], bounds=["recommended"], **keys), range(2)
        fits = fit_batch(scenario, runs, data := simulate(scenario, runs))[0]
        rows = bound_batch(scenario, runs, data, fits, select_batch(scenario, data, fits))
        assert rows["upper"].between(0.15, 0.2).all() and scenario.for_stage("select")["beta"] == beta
        sizes.append(rows["size"].sum())
    assert sizes[0] < sizes[1]
