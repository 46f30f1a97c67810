import itertools

import numpy as np
import pytest
from cohorts import spiked
from scipy import signal, stats

import hmmposthoc as hp
from hmmposthoc.kernels import waves

pytestmark = pytest.mark.filterwarnings("ignore::hmmposthoc.HMMWarning", "error::RuntimeWarning")


def test_without_waves_the_filter_equals_enumeration():
    y, edges = np.array([0.2, 2.9, 3.4, -0.5, -2.7, 0.4]), np.array([0, 4, 6])
    matrix, start = np.array([[0.85, 0.1, 0.05], [0.3, 0.7, 0], [0.3, 0, 0.7]]), np.array([0.3, 0.1, 0.05]) / 0.45
    densities, paths = stats.t.pdf(y[:, None] - [0, 3, -3], 15), np.array(list(itertools.product(range(3), repeat=6)))
    steps = [start[paths[:, i]] if i in edges else matrix[paths[:, i - 1], paths[:, i]] for i in range(6)]
    weights = np.prod(steps, axis=0) * densities[np.arange(6), paths].prod(axis=1)

    parameters = np.repeat(
        [[0.1], [0.05], [0.3], [3.0], [1e-12], [0.0], [0.0], [1e-12], [1.0]], waves.ROWS_AT_ONCE, axis=1
    )
    origins, noise = np.empty((6, 4 * waves.ROWS_AT_ONCE), np.float32), np.tile([0.0, 0.0, 1.0], (6, 1))
    likelihood, closing = waves.forward(y.astype(np.float32)[:, None], noise, edges, parameters, origins)
    assert waves.backward(origins, closing, edges)[:, 0] == pytest.approx(
        weights @ (paths == 0) / weights.sum(), abs=1e-5
    )
    assert likelihood[0] + 6 * stats.t.logpdf(0, 15) == pytest.approx(np.log(weights.sum()))


def test_the_noise_is_recovered_whatever_its_signs():
    rng = np.random.default_rng(0)
    wave = signal.lfilter([np.sqrt(1 - 0.9**2)], [1, -0.9], rng.normal(size=(400, 1000)), axis=0)[100:]
    loading = rng.uniform(0.5, 0.9, 300) * rng.choice([-1, 1], 300)
    z = loading[:, None] * wave + np.sqrt(1 - loading**2)[:, None] * rng.normal(size=wave.shape)
    noise = waves.learn(z, np.ones(300, dtype=bool), np.arange(300) == 0, 40)
    assert np.abs(noise[:, 0] - np.abs(loading)).mean() < 0.03
    assert np.abs(noise[1:, 1] - 0.9 * np.sign(loading[1:] * loading[:-1])).mean() < 0.04


def test_selections_stop_following_waves():
    theta, x, permuted = spiked(1, m=3000)
    false = [(hp.SunCai().select(hp.fit(x, permuted=z, noise_model=True)) & ~theta).sum() for z in (None, permuted)]
    fitted = hp.fit(x, permuted=permuted, noise_model=True)
    assert false[1] < false[0] / 2 and (hp.Viterbi().select(fitted) == theta).mean() > 0.97
    pmf = fitted.posterior.null_count_pmf(x > 2)
    assert pmf @ np.arange(pmf.size) == pytest.approx(fitted.posterior.local_fdr[x > 2].sum())


def test_chains_gaps_threads_and_units():
    _, x, permuted = spiked(2, "short")
    x[::17], permuted[:, ::17], permuted[3, 5] = np.nan, np.nan, np.nan
    options = {"chains": np.arange(1000) // 300, "allow_missing": True, "bounds": ["correlated", "permutation"]}
    table = hp.fdp_bounds(x, permuted=permuted, **options)
    assert table.attrs["recommended"] == "permutation" and table.attrs["at_once"] and table.notna().all(axis=None)
    assert table.equals(hp.fdp_bounds(x, permuted=permuted, threads=2, **options))
    scaled = hp.fdp_bounds(7 * x, null=stats.norm(0, 7), permuted=7 * permuted, **options)
    assert scaled["upper"].to_numpy() == pytest.approx(table["upper"], abs=0.01)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda z: z.T, "Transpose"),
        (lambda z: z[0], "shape"),
        (lambda z: z[:10], "10 distinct"),
        (lambda z: np.tile(z[:3], (40, 1)), "3 distinct"),
        (lambda z: z * 3, "another scale"),
        (lambda z: z / 3, "another scale"),
        (lambda z: z**2, "another scale"),
        (lambda z: 2 * stats.norm.sf(np.abs(z)), "another scale"),
        (lambda z: z * np.nan, "lacks"),
        (lambda z: [["a"]], "array of numbers"),
    ],
)
def test_bad_permutations_are_named(change, message):
    _, x, permuted = spiked(3)
    with pytest.raises(ValueError, match=message):
        hp.fit(x, permuted=change(permuted))


def test_signal_everywhere_needs_the_users_word_on_the_scale():
    _, x, permuted = spiked(3, "none", cohort="independent")
    x[np.random.default_rng(0).random(1000) < 0.7] *= 5
    with pytest.raises(ValueError, match="same_scale"):
        hp.fit(x, permuted=permuted)
    assert hp.fdp_bounds(x, permuted=permuted, same_scale=True, bounds=["recommended"])["upper"][0] < 0.3
