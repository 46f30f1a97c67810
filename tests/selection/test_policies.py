import itertools

import numpy as np
import pytest
from scipy import stats

import hmmposthoc as hp
from hmmposthoc.selection.policies import as_policy, build_policy


@pytest.fixture(params=[False, True], ids=["known null", "estimated null"])
def fitted(request, x):
    return hp.fit(x, stats.norm(), request.param)


def test_p_value_policies(fitted):
    p = fitted.p_values
    assert np.array_equal(hp.PValue(0.03).select(fitted), p < 0.03)
    assert np.array_equal(hp.BenjaminiHochberg(0.1).select(fitted), stats.false_discovery_control(p) <= 0.1)
    assert np.array_equal(np.sort(p[hp.TopK(25).select(fitted)]), np.sort(p)[:25])
    assert hp.TopK(10**6).select(fitted).all()


@pytest.mark.parametrize(("side", "tail"), [("greater", stats.t(9).sf), ("less", stats.t(9).cdf)])
def test_one_sided_p_values(x, side, tail):
    assert np.array_equal(hp.PValue().select(hp.fit(x, stats.t(9), side=side)), tail(x) < 0.05)


def test_sun_cai_is_the_largest_set_under_its_level(fitted):
    local_fdr, mask = fitted.posterior.local_fdr, hp.SunCai(0.05).select(fitted)
    assert local_fdr[mask].max() <= local_fdr[~mask].min()
    assert local_fdr[mask].mean() <= 0.05 < np.append(local_fdr[mask], local_fdr[~mask].min()).mean()


def test_matched_policies(fitted):
    level = fitted.posterior.fdr_estimate(hp.PValue().select(fitted))
    assert np.array_equal(hp.SunCaiMatched().select(fitted), hp.SunCai(level).select(fitted))
    size = int(hp.SunCai().select(fitted).sum())
    assert np.array_equal(hp.PValueMatched().select(fitted), hp.TopK(size).select(fitted))


def test_viterbi_keeps_long_runs(fitted):
    runs = [list(run) for _, run in itertools.groupby(fitted.posterior.viterbi())]
    expected = [bool(state) and len(run) >= 4 for run in runs for state in run]
    assert hp.Viterbi(min_run=4).select(fitted).tolist() == expected


def test_a_run_does_not_cross_chains(x):
    x[396:404] = [-2, -2, 6, 6, 6, 6, -2, -2]
    selected = [hp.Viterbi(3).select(hp.fit(x, chains=np.arange(800) // n))[398:402].sum() for n in (800, 400)]
    assert selected == [4, 0]


def test_text_builds_an_intersection(fitted):
    expected = (fitted.p_values < 0.1) & (np.arange(800) // 100 == 1)
    assert np.array_equal(build_policy("window(100, 200) & p_value(level=0.1)").select(fitted), expected)


def test_a_callable_gets_what_it_names(fitted, x):
    assert np.array_equal(as_policy(lambda z: np.where(z > 2)).select(fitted), x > 2)
    chosen = as_policy(lambda local_fdr, p_values: (local_fdr < 0.5) & (p_values < 0.01)).select(fitted)
    assert np.array_equal(chosen, (fitted.posterior.local_fdr < 0.5) & (fitted.p_values < 0.01))


@pytest.mark.parametrize("text", ["p_value", "sun_cai(0.9)", "viterbi", "top(800)", "bh(0.9)", "window(0, 800)"])
def test_missing_statistics_are_never_selected(x, text):
    x[::3] = np.nan
    with pytest.warns(hp.HMMWarning, match="267 of 800"):
        mask = build_policy(text).select(hp.fit(x, allow_missing=True))
    assert mask.any() and not mask[::3].any()
