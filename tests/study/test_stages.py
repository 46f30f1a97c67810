"""The stages' shortcuts give the numbers of the library, and a model is fitted only where a method needs it."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hmmposthoc as hp
from hmmposthoc.bounds.registry import FAMILIES
from hmmposthoc.selection.policies import build_policy
from hmmposthoc.study.config.loading import parse_study
from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.study.planning import sizing
from hmmposthoc.study.stages.batch import Batch
from hmmposthoc.study.stages.bound_stage import attempt_bounds
from hmmposthoc.study.stages.fit_stage import fit_batch
from hmmposthoc.study.stages.join_stage import batch_tables
from hmmposthoc.study.stages.select_stage import select_runs
from hmmposthoc.study.stages.simulate_stage import simulate
from hmmposthoc.study.streams import BOOTSTRAP, stream

pytestmark = pytest.mark.filterwarnings("ignore::hmmposthoc.HMMWarning")

CHEAP_BOUNDS = [name for name, family in FAMILIES.items() if family.by_rows]
CHEAP_POLICIES = ["bh", "p_value(1e-9)", "top(7)", "bumps", "window(5, 50)", "h0 & p_value"]
STAGED = """
import functools
import hmmposthoc as hp
from scipy import stats
from hmmposthoc import fit as imported

def plain(x, p_values, cut=2): return x > cut
def by_fdr(x, *, local_fdr): return local_fdr < 0.5
def by_path(viterbi): return viterbi
def bare(p_values, selection): return 0.5
def modelled(fit): return 0.5
@functools.wraps(by_fdr)
def wrapped(*a, **k): return by_fdr(*a, **k)
def rebound(x): return x > 2
rebound = by_fdr

class Laplace(stats.rv_continuous):
    def _pdf(self, x): return stats.laplace.pdf(x, 3)
    def _cdf(self, x): return stats.laplace.cdf(x, 3)
    def _ppf(self, q): return stats.laplace.ppf(q, 3)

def storable(x, null, rng): return hp.HMM([[0.95, 0.05], [0.2, 0.8]], null, stats.t(5, rng.uniform(2, 4)))
def unstorable(null): return hp.HMM([[0.95, 0.05], [0.2, 0.8]], null, Laplace()())
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("staged.py").write_text(STAGED)


def staged(scenario, runs):
    data = simulate(scenario, runs)
    fits = fit_batch(scenario, runs, data)[0] if scenario.reads_model("join") else {}
    batch = Batch(scenario, runs, data, fits, select_runs(scenario, runs, data, fits))
    return data, batch_tables(batch, attempt_bounds(batch))[0]


def by_the_library(scenario, runs, data, null):
    policies = {text: build_policy(text) for text in scenario.policies}
    options = {"side": scenario.side, "estimator": scenario.estimator, "allow_missing": True, "n_boot": scenario.n_boot}
    options |= {"bounds": scenario.bounds, "estimate_null": scenario.estimate_null}
    tables = [
        hp.fdp_bounds(x, policies, null, seed=stream(scenario, run, BOOTSTRAP), theta=theta, **options)
        for run, theta, x in zip(runs, data["theta"], data["x"], strict=True)
    ]
    return pd.concat(tables, ignore_index=True)


@pytest.mark.parametrize(
    ("settings", "null"),
    [
        ({"m": 4000}, stats.norm()),
        ({"m": 4000, "f0": "t(4)", "side": "greater"}, stats.t(4)),
        ({"m": 100, "blocks": []}, stats.norm()),
        ({"m": 100, "cohort": "independent", "samples": 8, "design": "gaps", "permutations": 0}, stats.norm()),
    ],
)
def test_runs_taken_together_get_the_bounds_of_each_alone(settings, null, monkeypatch):
    scenario = Scenario(name="a", policies=CHEAP_POLICIES, bounds=CHEAP_BOUNDS, **settings)
    runs = range(3, 13)
    with monkeypatch.context() as patch:
        patch.setattr("hmmposthoc.hmm.estimate.Estimate._outcome", property(lambda _: pytest.fail("a fit")))
        data, table = staged(scenario, runs)
    expected = by_the_library(scenario, runs, data, null)
    pd.testing.assert_frame_equal(table[expected.columns], expected.assign(fdr_estimate=np.nan), check_exact=True)
    assert np.isnan(data["x"]).any() == ("cohort" in settings)


@pytest.mark.parametrize("estimator", ["kernel", "mixture", "staged:storable", "staged:unstorable"])
@pytest.mark.parametrize("estimate_null", [False, True])
def test_a_stored_fit_gives_the_bounds_and_estimates_of_a_fresh_one(estimator, estimate_null):
    settings = {"m": 300, "n_boot": 5, "f1": "0.4*norm(-3) + 0.6*norm(3)", "bounds": ["simes", "plugin", "boot3"]}
    scenario = Scenario(name="a", estimator=estimator, estimate_null=estimate_null, **settings)
    data, table = staged(scenario, range(2))
    expected = by_the_library(scenario, range(2), data, stats.norm())
    pd.testing.assert_frame_equal(table[expected.columns], expected, atol=1e-9)


@pytest.mark.parametrize(
    ("settings", "stages"),
    [
        ({}, ""),
        ({"policies": "staged:plain(cut=3) & h0", "bounds": ["staged:bare", "masked", "oracle", "recommended"]}, ""),
        ({"bounds": [{"name": "program", "command": ["true"]}]}, ""),
        *(({"policies": f"bh & staged:{name}"}, "select") for name in ("by_fdr", "by_path", "wrapped", "rebound")),
        ({"policies": ["bh", "p_value_matched"]}, "select"),
        *(({"bounds": name}, "bound") for name in ("plugin", "calibrated", "staged:modelled", "staged:imported")),
        ({"estimate_null": True}, "select bound"),
    ],
)
def test_only_the_stages_that_may_read_the_model_depend_on_it(settings, stages):
    scenario = Scenario(**{"name": "a", "policies": "bh", "bounds": "simes", "estimator": "staged:storable"} | settings)
    for stage in ("select", "bound", "join"):
        expected = bool(stages) if stage == "join" else stage in stages
        assert scenario.reads_model(stage) == expected == ("staged:storable" in scenario.user_functions(stage))


def test_the_estimator_and_its_parameters_can_be_swept():
    sweeps = [{"estimator": ["kernel", "mixture(2)"]}, {"estimator.mixture.components": [1, 3]}]
    entries = [{"name": f"s{index}", "sweep": sweep} for index, sweep in enumerate(sweeps)]
    study = parse_study({"estimator": "mixture", "scenarios": entries})
    found = [scenario.estimator for scenario in study.scenarios.values()]
    assert found == ["kernel", "mixture(2)", "mixture(components=1)", "mixture(components=3)"]
    with pytest.raises(ValueError, match=r"scenarios\[0\] \(a\): the estimator staged:bare asks for 'p_values'"):
        parse_study({"scenarios": [{"name": "a", "estimator": "staged:bare"}]})


def test_a_jobs_size_follows_its_cost_and_a_batchs_does_not():
    cheap = Scenario(name="a", m=1000, runs=20_000, policies="bh", bounds="simes")
    costly = cheap.model_copy(update={"bounds": ["simes", "boot3"]})
    assert sizing.batches(cheap) == sizing.batches(costly) == ["0-5000", "5000-10000", "10000-15000", "15000-20000"]
    runs = range(5000, 10_000)
    shares = {name: sizing.shares(part, runs) for name, part in sizing.parts_of(costly).items()}
    assert shares["cheap"] == [""] and len(shares["bootstrap"]) == 6
    assert [run for share in shares["bootstrap"] for run in sizing.job_runs("5000-10000", share)] == list(runs)
