import numpy as np
import plain
import pytest
from hmmlearn.hmm import GaussianHMM
from scipy import stats

import hmmposthoc as hp
from hmmposthoc.kernels import counts
from hmmposthoc.kernels.chain import clipped_exp


def likelihood_of(model, x):
    return np.nan_to_num(np.column_stack([model.null.pdf(x), model.alternative.pdf(x)]), nan=1.0)


@pytest.mark.parametrize("seed", range(36))
def test_posterior_equals_enumeration(seed):
    rng, m = np.random.default_rng(seed), seed % 12 + 1
    a, b = rng.uniform(0.02, 0.98, 2)
    model = hp.HMM([[1 - a, a], [b, 1 - b]], stats.t(4), stats.norm(rng.normal(0, 2), 1.5))
    x, chains = model.sample(m, seed)[1], np.zeros(m)
    if seed >= 24:
        chains, x[rng.integers(m)] = np.sort(rng.integers(0, 3, m)), np.nan
    paths, weights = plain.all_paths(
        model.transition, likelihood_of(model, x), np.flatnonzero(np.diff(chains, prepend=-1))
    )
    posterior = model.posterior(x, chains=chains, allow_missing=True)

    assert posterior.local_fdr == pytest.approx(weights @ (1 - paths), abs=1e-12)
    assert posterior.viterbi().tolist() == paths[weights.argmax()].tolist()
    for selection in ([], [0], [m - 1], range(m), range(0, m, 3), rng.permutation(m)[: m // 2]):
        kept = [i for i in selection if not np.isnan(x[i])]
        pmf = np.bincount((1 - paths[:, kept]).sum(axis=1), weights, len(kept) + 1)
        assert posterior.null_count_pmf(list(selection)) == pytest.approx(pmf, abs=1e-12)
        lower = max(n for n in range(len(pmf)) if pmf[n:].sum() >= 0.9)
        upper = min(n for n in range(len(pmf)) if pmf[: n + 1].sum() >= 0.9)
        assert posterior.fdp_interval(list(selection), 0.1) == (lower / max(len(kept), 1), upper / max(len(kept), 1))


@pytest.mark.parametrize("lengths", [[3000], [1000, 1, 1999]])
def test_posterior_and_path_equal_hmmlearn(model, lengths):
    chains = np.repeat(np.arange(len(lengths)), lengths)
    x = model.sample(3000, seed=2, chains=chains)[1]
    other = GaussianHMM(2)
    other.startprob_, other.transmat_ = model.stationary, model.transition
    other.means_, other.covars_ = np.array([[0.0], [3.0]]), np.ones((2, 1))
    posterior = model.posterior(x, chains=chains)
    assert posterior.local_fdr == pytest.approx(other.predict_proba(x[:, None], lengths)[:, 0], abs=1e-9)
    assert np.array_equal(posterior.viterbi(), other.predict(x[:, None], lengths))


@pytest.mark.parametrize("size", [700, counts.LONGEST_WITHOUT_TREE, counts.LONGEST_WITHOUT_TREE + 1, 6000])
def test_band_and_tree_equal_the_uncut_recursion(size):
    model = hp.HMM([[0.97, 0.03], [0.05, 0.95]], stats.norm(), stats.norm(1))
    x = model.sample(7000, seed=size)[1]
    mask = np.random.default_rng(size).permutation(7000) < size
    expected = plain.null_count_pmf(model.transition, likelihood_of(model, x), mask)
    assert np.abs(model.posterior(x).null_count_pmf(mask) - expected).sum() < 1e-11


def test_a_long_law_has_mass_one_and_the_mean_of_the_local_fdrs(model):
    posterior = model.posterior(model.sample(200_000, seed=3)[1])
    pmf = posterior.null_count_pmf(np.arange(0, 200_000, 2))
    assert pmf.sum() == pytest.approx(1, abs=1e-10)
    assert pmf @ np.arange(pmf.size) == pytest.approx(posterior.local_fdr[::2].sum(), rel=1e-10)


def test_indices_in_any_order_equal_a_mask(model, x):
    posterior, indices = model.posterior(x), np.random.default_rng(0).permutation(np.flatnonzero(x > 1))
    assert np.array_equal(posterior.null_count_pmf(indices), posterior.null_count_pmf(x > 1))


def test_a_density_that_underflows_still_decides(model):
    assert model.posterior([40.0, -40.0, 1e6]).local_fdr == pytest.approx([0, 1, 0], abs=1e-20)


def test_samples_follow_the_model():
    model = hp.HMM([[0.9, 0.1], [0.3, 0.7]], stats.t(5), hp.Mixture([stats.gamma(2), stats.norm(-3)], [0.3, 0.7]))
    theta, x = model.sample(100_000, seed=4)
    assert [theta[1:][theta[:-1] == q].mean() for q in (0, 1)] == pytest.approx([0.1, 0.7], abs=0.01)
    assert stats.kstest(x[theta == 0], stats.t(5).cdf).pvalue > 0.001
    assert (
        stats.kstest(x[theta == 1], lambda v: 0.3 * stats.gamma.cdf(v, 2) + 0.7 * stats.norm.cdf(v, -3)).pvalue > 0.001
    )


def test_vectorised_exponential_equals_numpy():
    values = np.random.default_rng(0).uniform(-400, 400, 10_000)
    np.testing.assert_allclose(clipped_exp(values, 300.0), np.exp(np.clip(values, -300, 300)), rtol=2e-15)
