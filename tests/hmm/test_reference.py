"""Against other people's programs: see tests/reference/README.md."""

import json
from pathlib import Path

import numpy as np
import pytest
from sanssouci.post_hoc_bounds import max_fp
from scipy import stats

import hmmposthoc as hp

CASES = json.loads((Path(__file__).parents[1] / "reference" / "posterior_cases.json").read_text())
each_case = pytest.mark.parametrize("case", CASES, ids=[case["name"] for case in CASES])


@each_case
def test_count_laws_and_bounds_equal_the_r_package(case):
    posterior = hp.HMM(case["transition"], stats.norm(), stats.norm(case["alternative_mean"])).posterior(case["x"])
    p_values = hp.p_values(case["x"], stats.norm())
    assert posterior.local_fdr == pytest.approx(case["local_fdr"], abs=1e-9)
    assert np.flatnonzero(posterior.viterbi()).tolist() == case["selections"]["viterbi"]["indices"]
    assert np.flatnonzero(p_values < 0.05).tolist() == case["selections"]["p_value"]["indices"]
    for expected in case["selections"].values():
        indices, size = expected["indices"], len(expected["indices"])
        assert np.cumsum(posterior.null_count_pmf(indices)) == pytest.approx(expected["null_count_cdf"], abs=1e-9)
        assert posterior.fdp_interval(indices, case["beta"]) == (expected["lower"] / size, expected["upper"] / size)
        assert hp.simes_bound(p_values, indices, case["beta"]) == expected["simes"] / size


@each_case
def test_em_equals_the_r_package(case):
    assert hp.fit(case["x"]).model.transition == pytest.approx(np.array(case["em_transition"]), abs=0.005)


@each_case
def test_empirical_null_equals_locfdr(case):
    null = hp.empirical_null(case["x"])
    assert {"mean": null.mean(), "sd": null.std()} == pytest.approx(case["empirical_null"], abs=0.002)


def test_empirical_null_of_the_hiv_data(real_data):
    null = hp.empirical_null(np.loadtxt(real_data("hivdata.csv"), skiprows=1))
    assert (null.mean(), null.std()) == pytest.approx((-0.116, 0.754), abs=0.001)


@pytest.mark.parametrize("seed", range(10))
def test_simes_equals_sanssouci(seed):
    rng = np.random.default_rng(seed)
    p = rng.random(300) ** rng.choice([1, 8], 300)
    chosen = rng.permutation(300)[: rng.integers(1, 300)]
    assert hp.simes_bound(p, chosen, 0.1) * chosen.size == pytest.approx(
        max_fp(p[chosen], 0.1 * np.arange(1, 301) / 300)
    )


@pytest.mark.parametrize("seed", range(5))
def test_katsevich_ramdas_is_the_best_of_its_nested_sets(seed):
    rng = np.random.default_rng(seed)
    p, mask = rng.random(200) ** rng.choice([1, 8], 200), rng.random(200) < 0.6
    factor = np.log(10) / np.log(1 + np.log(10))
    best = min((p[mask] > t).sum() + np.floor(factor * (1 + 200 * t)) for t in p)
    assert hp.kr_bound(p, mask, 0.1) == min(best / mask.sum(), 1)


def test_wilcoxon_equals_scipy_with_ties_and_missing_values():
    rng = np.random.default_rng(0)
    first, second = rng.integers(0, 6, (60, 14)).astype(float), rng.integers(1, 7, (60, 11)).astype(float)
    first[rng.random(first.shape) < 0.2] = second[rng.random(second.shape) < 0.2] = np.nan
    options = {"alternative": "greater", "use_continuity": False, "method": "asymptotic", "nan_policy": "omit"}
    expected = stats.norm.isf(stats.mannwhitneyu(first, second, axis=1, **options).pvalue)
    assert hp.wilcoxon_statistics(first, second) == pytest.approx(expected, abs=1e-9)


def test_wilcoxon_is_missing_without_a_group_or_without_variation():
    assert np.isnan(hp.wilcoxon_statistics([[np.nan, np.nan], [2, 2]], [[1, 2], [2, 2]])).all()
