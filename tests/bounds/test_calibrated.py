import numpy as np
import pytest
from scipy import optimize, stats

import hmmposthoc as hp
from hmmposthoc.bounds.calibration.mixture_fit import FlexibleFit, fit_flexible
from hmmposthoc.kernels import mixture_likelihood as profile
from hmmposthoc.kernels.expectation import tiles_of

pytestmark = pytest.mark.filterwarnings("ignore::hmmposthoc.HMMWarning")


@pytest.mark.parametrize(("determinant", "estimate_null"), [(0.75, False), (0.0, False), (0.75, True)])
def test_it_keeps_the_risk_where_the_plug_in_bound_does_not(determinant, estimate_null):
    model = hp.HMM([[0.95, 0.05], [0.95 - determinant, 0.05 + determinant]], stats.norm(), stats.norm(3))
    runs, violations, uppers = 120, [], []
    for seed in range(runs):
        theta, x = model.sample(1500, seed)
        fitted = hp.fit(x, stats.norm(), estimate_null)
        masks = {"p": hp.PValue().select(fitted), "sc": hp.SunCai().select(fitted)}
        table = hp.fdp_bounds(fitted, masks, bounds=["calibrated", "plugin", "simes"])
        fdp = np.repeat([(theta[mask] == 0).sum() / max(mask.sum(), 1) for mask in masks.values()], 3)
        violations.append([table["upper"] < fdp, table["lower"] > fdp])
        uppers.append(table["upper"])
    rates, limit = np.mean(violations, axis=0), 0.1 + 2 * np.sqrt(0.09 / runs)
    assert rates[:, 0::3].max() <= limit < rates[:, 1::3].max()
    assert np.mean(uppers, axis=0)[0::3].mean() < np.mean(uppers, axis=0)[2::3].mean()


def test_without_signal_it_vouches_for_nothing():
    table = hp.fdp_bounds(np.random.default_rng(1).normal(size=2000), {"top": hp.TopK(20)}, bounds=["calibrated"])
    assert table[["lower", "upper"]].to_numpy().tolist() == [[0, 1]]


def test_swapped_states_are_reported_():
    theta, x = hp.HMM([[0.95, 0.05], [0.2, 0.8]], stats.norm(), stats.norm(0, 4)).sample(3000, seed=1)
    x[theta == 1] -= x[theta == 1].mean()
    x[theta == 0] += 0.3
    swapped, right = (hp.fit(x, stats.norm(), True, null_state=rule) for rule in ("closest", "predominant"))
    assert "doubtful_null" in swapped.diagnostics.warnings and "doubtful_null" not in right.diagnostics.warnings


def test_a_bare_selection_gets_the_bound_of_its_policy(x):
    table = hp.fdp_bounds(x, {"policy": hp.PValue(), "bare": np.abs(x) > 1.959964}, bounds=["calibrated"])
    assert table.iloc[0, 1:].equals(table.iloc[1, 1:])


@pytest.mark.parametrize("estimate_null", [False, True])
def test_the_likelihood_gradient_equals_finite_differences(x, estimate_null):
    start = fit_flexible(hp.fit(x, stats.norm(), estimate_null, chains=np.arange(800) // 200))[0].rewarding(x > 2)
    point = np.append(start.point, np.full(len(start.problem.basis), 0.05)) if estimate_null else start.point
    point = point[: 4 + 2 * len(start.problem.basis)]
    tiles, gradient = tiles_of(start.problem.edges), np.empty(point.size)
    expected = optimize.approx_fprime(point, lambda at: profile.evaluate(at, start.problem, 0.4, tiles, gradient), 1e-7)
    profile.evaluate(point, start.problem, 0.4, tiles, gradient)
    assert gradient == pytest.approx(expected, abs=2e-3)


def test_the_climb_reaches_the_top_that_scipy_finds(x):
    best = fit_flexible(hp.fit(x))[0]
    start = FlexibleFit.near(best.problem, best.point).point
    top = optimize.minimize(lambda point: -best.log_likelihood_at(point), start, method="BFGS")
    assert best.log_likelihood == pytest.approx(-top.fun, abs=0.1)


def test_a_designed_selection_is_the_largest_under_its_target(x):
    fitted = hp.fit(x)
    ranking = np.argsort(fitted.posterior.local_fdr, kind="stable")
    largest = max(k for k in range(801) if fitted.posterior.fdp_interval(ranking[:k])[1] <= 0.1)
    assert np.flatnonzero(hp.design_selection(fitted, 0.1, bound="plugin")).tolist() == sorted(ranking[:largest])
    size = hp.design_selection(fitted, 0.1).sum()
    uppers = hp.fdp_bounds(fitted, {str(k): ranking[:k] for k in range(size, size + 9)}, bounds=["calibrated"])["upper"]
    assert uppers[0] <= 0.1 < uppers[1:].min()
