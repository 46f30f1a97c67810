"""Sun and Cai's estimator, against PLIS, hmmlearn and the exact likelihood."""

import json
from pathlib import Path

import numpy as np
import plain
import pytest
from hmmlearn.hmm import GaussianHMM
from scipy import optimize, special, stats

import hmmposthoc as hp

pytestmark = pytest.mark.filterwarnings("ignore::hmmposthoc.HMMWarning")

CASES = json.loads((Path(__file__).parents[1] / "reference" / "mixture_cases.json").read_text())
MATRIX = [[0.95, 0.05], [0.2, 0.8]]
TWO_SIDED = hp.Mixture([stats.norm(-3), stats.norm(3)], [0.3, 0.7])


def components(law):
    """Weights, means and spreads, from left to right."""
    rows = [(weight, part.mean(), part.std()) for weight, part in zip(law.weights, law.components, strict=True)]
    return np.array(sorted(rows, key=lambda row: row[1])).T


def drawn(alternative, m=2000, seed=1, null=None):
    return hp.HMM(MATRIX, null or stats.norm(), alternative).sample(m, seed)[1]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
@pytest.mark.parametrize("is_given", [True, False])
def test_the_fit_equals_that_of_plis(case, is_given):
    fitted = hp.fit(case["x"], estimator=f"mixture({len(case['means'])})" if is_given else "mixture")
    expected = [case["weights"], case["means"], case["standard_deviations"]]
    np.testing.assert_allclose(components(fitted.model.alternative), expected, atol=0.005)
    np.testing.assert_allclose(fitted.transition, case["transition"], atol=0.003)
    assert hp.SunCai(0.1).select(fitted).sum() == pytest.approx(case["sun_cai_size"], abs=1) and fitted.converged


def test_with_an_estimated_null_the_fit_equals_hmmlearns():
    x = drawn(stats.norm(3, 1.5), null=stats.norm(0.4, 1.2))
    rival = GaussianHMM(2, n_iter=500, tol=1e-8, init_params="", params="tmc", covars_prior=0)
    rival.startprob_, rival.transmat_, rival.means_, rival.covars_ = [0.8, 0.2], MATRIX, [[0], [3]], [[1], [1]]
    rival.fit(x[:, None])
    model = hp.fit(x, estimate_null=True, estimator="mixture").model
    np.testing.assert_allclose([model.null.mean(), model.alternative.mean()], rival.means_.ravel(), atol=0.005)
    np.testing.assert_allclose([model.null.std(), model.alternative.std()], rival.covars_.ravel() ** 0.5, atol=0.005)
    np.testing.assert_allclose(model.transition, rival.transmat_, atol=0.002)


def exact_log_likelihood(point, x, null, starts):
    enter, leave, weight = special.expit(point[:3])
    transition = np.array([[1 - enter, enter], [leave, 1 - leave]])
    signal = stats.norm.pdf(x[:, None], point[3:5], np.exp(point[5:])) @ [weight, 1 - weight]
    total = 0.0
    for i, densities in enumerate(np.nan_to_num(np.column_stack([null.pdf(x), signal]), nan=1.0)):
        if i in starts:
            law = plain.stationary(transition)
        law = (law @ transition) * densities
        total += np.log(law.sum())
        law /= law.sum()
    return total


@pytest.mark.parametrize("null", [stats.norm(), stats.t(5)])
def test_no_model_nearby_is_likelier_with_chains_gaps_and_any_null(null):
    x = drawn(TWO_SIDED, 400, null=null)
    x[::17] = np.nan
    fitted = hp.fit(x, null, estimator="mixture(2)", chains=np.arange(400) // 100, allow_missing=True)
    weights, means, spreads = components(fitted.model.alternative)
    chances = [fitted.transition[0, 1], fitted.transition[1, 0], weights[0]]
    point = np.r_[special.logit(chances), means, np.log(spreads)]
    given = x, null, (0, 100, 200, 300)
    best = optimize.minimize(lambda each: -exact_log_likelihood(each, *given), point, options={"maxiter": 8})
    assert -best.fun - exact_log_likelihood(point, *given) < 0.01


@pytest.mark.parametrize(
    ("means", "weights"), [([3], [1]), ([30], [1]), ([-3, 3], [0.05, 0.95]), ([-3, 2, 6], [0.2, 0.5, 0.3])]
)
def test_bic_finds_the_components(means, weights):
    x = drawn(hp.Mixture([stats.norm(mean) for mean in means], weights), 5000)
    np.testing.assert_allclose(components(hp.fit(x, estimator="mixture").model.alternative)[1], means, atol=0.4)


@pytest.mark.parametrize("estimate_null", [False, True])
def test_units_do_not_matter(estimate_null):
    x = drawn(TWO_SIDED)
    first = hp.fit(x, stats.norm(), estimate_null, estimator="mixture")
    second = hp.fit(7 + 1e-4 * x, stats.norm(7, 1e-4), estimate_null, estimator="mixture")
    np.testing.assert_allclose(first.posterior.local_fdr, second.posterior.local_fdr, atol=1e-6)


@pytest.mark.parametrize("outlier", [40, -1e4, 1e12])
def test_a_far_outlier_is_signal_and_spoils_nothing(x, outlier):
    clean = hp.fit(x, estimator="mixture").posterior.local_fdr
    x[100] = outlier
    local_fdr = hp.fit(x, estimator="mixture").posterior.local_fdr
    assert local_fdr[100] < 1e-6 and np.abs(local_fdr - clean).mean() < 0.01


@pytest.mark.parametrize(("null_state", "mean"), [("closest", 0), ("predominant", 3)])
def test_the_rule_for_the_null_state_holds(null_state, mean):
    x = hp.HMM([[0.8, 0.2], [0.05, 0.95]], stats.norm(), stats.norm(3)).sample(2000, 1)[1]
    fitted = hp.fit(x, stats.norm(), True, estimator="mixture", null_state=null_state)
    assert fitted.model.null.mean() == pytest.approx(mean, abs=0.2)
    assert (fitted.model.stationary[0] > 0.5) == (null_state == "predominant")


@pytest.mark.parametrize("estimate_null", [False, True])
def test_a_block_of_replicates_gets_each_rows_own_fit(estimate_null):
    rows = np.array([drawn(law, 600, seed) for seed, law in enumerate([stats.norm(3), TWO_SIDED, stats.t(3, 3)])])
    fitted = hp.fit(rows[0], stats.norm(), estimate_null, estimator="mixture")
    block = fitted.estimator.fit_rows(rows, stats.norm.logpdf(rows), fitted.series, rows[0])
    for index, row in enumerate(rows):
        model = fitted.refit(row).model
        for found, at in ((block.log_ratio, row), (block.log_ratio_at_original, rows[0])):
            np.testing.assert_allclose(found[index], model.alternative.logpdf(at) - model.null.logpdf(at), atol=1e-6)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("m", [3, 20, 1000])
def test_without_signal_the_fit_ends_finite(seed, m):
    x = np.random.default_rng(seed).normal(size=m)
    for estimate_null in (False, True):
        assert np.isfinite(hp.fit(x, stats.norm(), estimate_null, estimator="mixture").posterior.local_fdr).all()


@pytest.mark.parametrize("height", [0, 4])
@pytest.mark.parametrize("seed", range(3))
def test_the_nulls_of_a_conservative_test_are_not_taken_for_signal(height, seed):
    theta = (np.arange(3000) % 100 < 10) & (height > 0)
    x = np.random.default_rng(seed).normal(height * theta, 0.7)
    selected = hp.SunCai().select(hp.fit(x, estimator="mixture"))
    assert (selected & ~theta).sum() <= 0.06 * theta.sum() <= 0.07 * (selected & theta).sum()


def test_too_few_steps_are_reported(x):
    with pytest.warns(hp.HMMWarning, match="did not converge in 2 steps"):
        assert not hp.fit(x, estimator="mixture", max_iter=2).converged


def test_a_mixtures_quantiles_invert_its_distribution():
    levels = np.array([[1e-12, 0.01], [0.3, 0.999]])
    np.testing.assert_allclose(TWO_SIDED.cdf(TWO_SIDED.ppf(levels)), levels, rtol=1e-9)
    np.testing.assert_allclose(TWO_SIDED.sf(TWO_SIDED.isf(levels)), levels, rtol=1e-9)
    assert TWO_SIDED.ppf([0, 1]).tolist() == [-np.inf, np.inf]
