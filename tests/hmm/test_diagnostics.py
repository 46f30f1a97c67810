import numpy as np
import pytest
from scipy import signal, stats

import hmmposthoc as hp

pytestmark = pytest.mark.filterwarnings("ignore::hmmposthoc.HMMWarning")
INDEPENDENT = hp.HMM([[0.9, 0.1], [0.9, 0.1]], stats.norm(), stats.norm(3))


def test_the_independence_test_has_its_size_and_power(model):
    p_values = [hp.independence_test(INDEPENDENT.sample(200, seed)[1], seed=seed) for seed in range(1000)]
    assert stats.binomtest(sum(p <= 0.05 for p in p_values), 1000, 0.05).pvalue > 0.001
    assert max(hp.independence_test(model.sample(500, seed)[1]) for seed in range(20)) == 0.01


def test_only_neighbours_in_one_chain_count(x):
    assert hp.independence_test(x, chains=np.arange(x.size)) == 1


def test_dependence_within_states_is_found_and_rarely_invented(model):
    alarms = {0.0: 0, 0.3: 0}
    for seed in range(60):
        theta, x = model.sample(1500, seed)
        for rho in alarms:
            noise = signal.lfilter([np.sqrt(1 - rho**2)], [1, -rho], x - 3 * theta)
            alarms[rho] += "residual_dependence" in hp.fit(noise + 3 * theta).diagnostics.warnings
    assert alarms[0.0] <= 3 and alarms[0.3] == 60


def test_figures_of_a_good_fit(model):
    fitted = hp.fit(model.sample(10_000, seed=1)[1])
    grid = np.linspace(-8, 12, 4000)
    distance = np.trapezoid(np.abs(stats.norm.pdf(grid) - fitted.model.alternative.pdf(grid)), grid) / 2
    assert fitted.diagnostics.density_distance == pytest.approx(distance, abs=0.002)
    assert fitted.diagnostics.determinant == pytest.approx(np.linalg.det(fitted.model.transition))


def test_a_null_on_the_wrong_scale_is_suspected(x):
    assert "rare_null" in hp.fit(np.append(x[:40], 20 + x)).diagnostics.warnings


def test_bounds_pass_on_the_advice():
    sequence = np.tile([0.0, 0.0, 3.0, 3.0], 100) + np.random.default_rng(0).normal(size=400)
    with pytest.warns(hp.HMMWarning, match="Use the recommended bound"):
        table = hp.fdp_bounds(sequence, bounds=["plugin"])
    assert table.attrs["diagnostics"]["warnings"].keys() & {"independent", "small_determinant"}
