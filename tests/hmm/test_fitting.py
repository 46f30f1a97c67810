import numpy as np
import plain
import pytest
from scipy import special, stats

import hmmposthoc as hp
from hmmposthoc.kernels import draws


@pytest.mark.filterwarnings("ignore:.*are missing")
@pytest.mark.parametrize("estimate_null", [False, True])
@pytest.mark.parametrize("broken", [False, True], ids=["whole", "chains and gaps"])
def test_binned_em_equals_exact_sums(x, estimate_null, broken):
    starts = (0, 250, 251) if broken else (0,)
    if broken:
        x[::17] = np.nan
    chains = np.searchsorted(starts, np.arange(x.size), side="right")
    fitted = hp.fit(x, stats.norm(), estimate_null, chains=chains, allow_missing=True)
    transition, local_fdr = plain.em(x, estimate_null, starts)
    assert fitted.converged
    assert fitted.model.transition == pytest.approx(transition, abs=0.001)
    assert fitted.posterior.local_fdr == pytest.approx(local_fdr, abs=0.005)


def test_kernel_estimate_equals_exact_sums_near_and_far():
    rng = np.random.default_rng(0)
    points, weights = np.append(rng.normal(size=300), 1e6), rng.random(301)
    estimate = hp.KernelDensity(points, weights, bandwidth=0.3)

    def exact(at):
        return special.logsumexp(stats.norm.logpdf(np.c_[at], points, 0.3), axis=1, b=weights / weights.sum())

    near, far = np.append(np.linspace(-3, 3, 50), 1e6 + 0.2), np.array([-40, 30, 5e5])
    assert estimate.logpdf(near) == pytest.approx(exact(near), abs=0.01)
    assert estimate.logpdf(far) == pytest.approx(exact(far), rel=0.01)
    assert estimate.mass.size < 1000


def test_alias_draws_follow_the_kernel_estimate():
    points, weights = np.array([-2.0, 0.1, 0.2, 50.0]), np.array([0.1, 0.5, 0.3, 0.1])
    drawn = hp.KernelDensity(points, weights, bandwidth=0.3).rvs(50_000, random_state=1)
    assert stats.kstest(drawn, lambda v: stats.norm.cdf(v[:, None], points, 0.3) @ weights).pvalue > 0.001


def test_uniform_streams_are_splitmix64():
    # The generator's published first outputs for the seed 1234567.
    outputs = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert draws.uniforms(np.array([1234567], np.uint64), 0, 3)[0].tolist() == [(z >> 11) / 2**53 for z in outputs]


def test_which_state_is_null():
    x = hp.HMM([[0.8, 0.2], [0.05, 0.95]], stats.norm(), stats.norm(4)).sample(2000, seed=1)[1]
    means = [hp.fit(x, stats.norm(), True, null_state=rule).model.null.mean() for rule in ("closest", "predominant")]
    assert means == pytest.approx([0, 4], abs=0.2)


def test_an_unconverged_fit_says_so(x):
    with pytest.warns(hp.HMMWarning, match="did not converge"):
        fitted = hp.fit(x, max_iter=2)
    assert (fitted.converged, fitted.n_iter) == (False, 2)


def test_tied_values_get_the_middle_of_their_jump():
    p = hp.empirical_p_values([1, 2, 2, 3], [0.4, 0.2, 0.2, 0.2], side="greater")
    assert p == pytest.approx([0.8, 0.4, 0.4, 0.1])


def test_empirical_null_falls_back_and_says_so():
    x = np.append(np.full(95, 0.5), np.arange(20, 25))
    with pytest.warns(hp.HMMWarning, match="median"):
        assert hp.empirical_null(x).mean() == np.median(x)


@pytest.mark.parametrize("null", [stats.t(8, scale=1.1), hp.Mixture([stats.norm(), stats.laplace()], [0.5, 0.5]), None])
def test_a_saved_model_gives_the_same_posterior(x, null, tmp_path):
    fitted = hp.fit(x, null, estimate_null=null is None)
    hp.save_model(fitted.model, tmp_path / "model.json")
    assert np.array_equal(hp.load_model(tmp_path / "model.json").posterior(x).local_fdr, fitted.posterior.local_fdr)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format_version": 99}', "format version 99"),
        ("{", "not valid JSON"),
        ('{"format_version": 1}', "valid model"),
    ],
)
def test_a_bad_model_file_is_refused(text, message, tmp_path):
    (tmp_path / "model.json").write_text(text)
    with pytest.raises(ValueError, match=message):
        hp.load_model(tmp_path / "model.json")
