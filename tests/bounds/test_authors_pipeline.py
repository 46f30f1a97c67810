"""Silverman's bandwidth, and the bootstrap against the authors' R package: see tests/reference/README.md."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import plain
import pytest
from scipy import stats

import hmmposthoc as hp
from hmmposthoc.bounds.families import paper
from hmmposthoc.hmm.estimate import Estimate
from hmmposthoc.hmm.estimators.base import Solution
from hmmposthoc.study.config.loading import parse_study

pytestmark = pytest.mark.filterwarnings("ignore::hmmposthoc.HMMWarning")

CASES = json.loads((Path(__file__).parents[1] / "reference" / "bootstrap_cases.json").read_text())
MAIN, INDEPENDENT_STATES = CASES
REFIT_STEPS = 100
# In loci: two Monte Carlo errors of the reference's 100 replicates. The naive bound's are larger.
TOLERANCES = {"plugin": 1e-9, "boot1(0.5)": 3.4, "boot2(0.5)": 3.4, "boot3": 3.4, "naive": 5}


def silverman(x):
    x = x[~np.isnan(x)]
    return 0.9 * min(x.std(ddof=1), stats.iqr(x) / 1.34) * x.size**-0.2


def check_against(case, fitted):
    table = hp.fdp_bounds(fitted, n_boot=1000, bounds=list(TOLERANCES))
    assert len(table) == 15
    for row in table.itertuples():
        expected = case["selections"][row.policy]
        assert row.size == pytest.approx(expected["size"], abs=1)
        assert row.size * row.upper == pytest.approx(expected["upper"][row.bound], abs=TOLERANCES[row.bound])


@pytest.mark.parametrize("bandwidth", [None, "silverman"])
def test_the_bootstrap_equals_the_r_package(bandwidth):
    check_against(MAIN, hp.fit(MAIN["x"], bandwidth=bandwidth, max_iter=REFIT_STEPS))


def fit_with_a_free_first_state(x):
    """The R package also estimates the first state's law. Independent states leave EM so free that this matters."""
    kernel = stats.norm.pdf(x[:, None], x, silverman(x))
    transition = np.array([[0.99, 0.01], [0.4, 0.6]])
    opening = plain.stationary(transition)
    null = stats.norm.pdf(x)
    likelihood = np.column_stack([null, np.maximum((kernel.mean(axis=1) - opening[0] * null) / opening[1], null.min())])
    for _ in range(250):
        marginals, counts = plain.forward_backward(transition, likelihood, opening=opening)
        transition = counts / counts.sum(axis=1, keepdims=True)
        opening = marginals[0]
        likelihood[:, 1] = kernel @ marginals[:, 1] / marginals[:, 1].sum()
    return transition, marginals[:, 1].copy()


def test_from_its_fit_of_independent_states_the_bootstrap_equals_the_r_package():
    x = np.array(INDEPENDENT_STATES["x"])
    fitted = hp.fit(x, bandwidth="silverman", max_iter=REFIT_STEPS)
    transition, weights = fit_with_a_free_first_state(x)
    solution = Solution(fitted.estimator.model(fitted.series, transition, weights), weights, 250, True)
    estimate = Estimate(fitted.estimator, fitted.series, lambda: solution)
    check_against(INDEPENDENT_STATES, replace(fitted, estimate=estimate))


@pytest.mark.parametrize("estimate_null", [False, True])
def test_em_takes_silvermans_bandwidth(x, estimate_null):
    x[::50] = np.nan
    fitted = hp.fit(x, stats.norm(), estimate_null, bandwidth="silverman", allow_missing=True)
    transition, local_fdr = plain.em(x, estimate_null, h=silverman(x))
    assert fitted.model.alternative.bandwidth == pytest.approx(silverman(x))
    assert fitted.transition == pytest.approx(transition, abs=0.001)
    assert fitted.posterior.local_fdr == pytest.approx(local_fdr, abs=0.005)


@pytest.mark.parametrize("x", [np.linspace(0, 1, 11), np.r_[-9.0, 0, 0.1, 0.3, 0.4, 9]], ids=["sd", "quartiles"])
def test_the_rule_takes_the_smaller_spread(x):
    assert hp.fit(x, bandwidth="silverman").model.alternative.bandwidth == pytest.approx(silverman(x))


def test_tied_quartiles_leave_the_standard_deviation():
    x = np.r_[np.zeros(90), np.linspace(3, 4, 10)]
    bandwidth = hp.fit(x, bandwidth="silverman").model.alternative.bandwidth
    assert bandwidth == pytest.approx(0.9 * x.std(ddof=1) * 100**-0.2)


def test_a_standard_deviation_that_overflows(x):
    far = np.r_[x, [1.7e308] * 2, [-1.7e308] * 2]
    bandwidth = hp.fit(far, bandwidth="silverman").model.alternative.bandwidth
    assert bandwidth == pytest.approx(0.9 * stats.iqr(far) / 1.34 * far.size**-0.2)
    with pytest.raises(ValueError, match="gives no bandwidth"):
        hp.fit(np.r_[np.zeros(100), 1e200], bandwidth="silverman")


@pytest.mark.parametrize("estimate_null", [False, True])
def test_the_draws_keep_the_default_bandwidth(model, estimate_null):
    x = model.sample(20_000, seed=1)[1]
    fitted = hp.fit(x, stats.norm(), estimate_null, bandwidth="silverman")
    bootstrap = paper.Bootstrap(fitted, {}, {}, set(), np.array([0.1]), "smoothed")
    theta, drawn = bootstrap.draw(np.random.SeedSequence(1).generate_state(40, np.uint64))
    assert silverman(x) < 0.2
    for states, weights in ((theta, fitted.weights), (~theta, 1 - fitted.weights)):
        assert drawn[states].var() == pytest.approx(np.cov(x, aweights=weights, ddof=0) + 0.3**2, abs=0.015)


def test_the_command_takes_the_rule(cli, x):
    np.savetxt("z.csv", x, header="z", comments="")
    status, _, messages = cli("bounds", "z.csv", "--column", "z", "--bandwidth", "silverman", "--output", "out")
    assert status == 0, messages
    assert hp.load_model("out/model.json").alternative.bandwidth == pytest.approx(silverman(x))
    status, _, messages = cli("bounds", "z.csv", "--column", "z", "--bandwidth", "scott")
    assert status and "--bandwidth: must be a number greater than 0, or silverman; got 'scott'" in messages


def test_a_config_takes_the_rule_for_all_entries_or_for_one():
    scenarios = [{"name": "a"}, {"name": "b", "sweep": {"bandwidth": [0.2, None]}}]
    study = parse_study({"bandwidth": "silverman", "scenarios": scenarios})
    assert [scenario.bandwidth for scenario in study.scenarios.values()] == ["silverman", 0.2, None]
    with pytest.raises(ValueError, match=r"\(a\).bandwidth: must be a number greater than 0, or silverman; got 0"):
        parse_study({"scenarios": [{"name": "a", "bandwidth": 0}]})
    with pytest.raises(ValueError, match="or 'silverman'; got 'Scott'"):
        hp.fit([0.0, 1.0, 2.0], bandwidth="Scott")
