import numpy as np
import pytest
from scipy import stats

import hmmposthoc as hp
from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.study.generators import copy_number_pools as copy_number
from hmmposthoc.study.generators.spiking import spiked_groups
from hmmposthoc.study.stages.simulate_stage import simulate

RARE, COMMON = [[0.99, 0.01], [0.5, 0.5]], [[0.5, 0.5], [0.01, 0.99]]


def test_a_run_depends_on_seed_name_and_number_alone():
    def run_3(runs=range(3, 4), **settings):
        return simulate(Scenario(**{"name": "a", "m": 50} | settings), runs)["x"][3 - runs.start].tolist()

    assert run_3() == run_3(range(9), n_boot=5, batch_size=9)
    assert run_3(name="b") != run_3() != run_3(seed=2)


def test_blocks():
    theta = simulate(Scenario(name="a", m=20, blocks=[(0, 2), (17, 20)]), range(1))["theta"][0]
    assert np.flatnonzero(theta).tolist() == [0, 1, 17, 18, 19]


@pytest.mark.parametrize("gradual", [False, True])
def test_a_matrix_that_changes(gradual):
    theta = simulate(Scenario(name="a", m=1000, transitions=[RARE, COMMON], gradual=gradual), range(200))["theta"]
    shares = [theta[:, start : start + 20].mean() for start in (0, 240, 980)]
    assert shares == pytest.approx([0.03, 0.26 if gradual else 0.02, 0.97], abs=0.03)


def test_autocorrelated_noise_keeps_each_state_its_law():
    scenario = Scenario(name="a", m=200, f0="t(5)", blocks=[], autocorrelation=0.6)
    x = simulate(scenario, range(500))["x"]
    scores = stats.norm.ppf(stats.t(5).cdf(x))
    assert stats.kstest(x[:, ::20].ravel(), stats.t(5).cdf).pvalue > 0.001
    assert (scores[:, 1:] * scores[:, :-1]).mean() == pytest.approx(0.6, abs=0.03)


def test_regions_follow_the_rules():
    for seed in range(300):
        first, second = copy_number.region_labels(10, np.random.default_rng(seed))
        changed = np.flatnonzero(first != second)
        assert ((np.diff(copy_number.LABELS[first], axis=0) != 0).sum(axis=1) == 1).all()
        assert changed.size == 2 and changed[0] > 0 and changed[1] > changed[0] + 1
        assert (second[changed] == first[changed - 1]).all()


def test_copy_number_nulls_are_standard_normal():
    data = simulate(Scenario(name="a", m=3000, pools="lognormal", tumour_fraction=0.7), range(3))
    nulls = data["x"][~data["theta"]]
    assert (nulls.mean(), nulls.std()) == pytest.approx((0, 1), abs=0.04)
    assert np.abs(data["x"][data["theta"]]).mean() > 3


def test_lognormal_pools_have_the_moments_of_the_real_ones(real_data):
    real, fitted = (Scenario(name="a", pools=pools, tumour_fraction=0.5) for pools in ("acnr", "lognormal"))
    logs = [np.log(values) for values in copy_number.Pools(real, [real_data("GSE29172_H1395.rds")]).values]
    assert copy_number.Pools(fitted, []).moments == pytest.approx(
        np.array([(v.mean(), v.std()) for v in logs]), abs=1e-3
    )


def test_a_failing_generator_is_reported_with_its_line(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "faulty.py").write_text("def short(m, rng):\n    return [0], [1.0]\n\ndef crash(m, rng):\n    1 / 0\n")
    for function, message in (("short", "each of length m = 3200"), ("crash", r"faulty.py, line 5\): ZeroDivision")):
        with pytest.raises(ValueError, match=message):
            simulate(Scenario(name="a", generator=f"faulty:{function}"), range(1))


def test_changed_regions_of_one_sign():
    data = simulate(Scenario(name="a", pools="lognormal", m=400, changed_regions="same_sign"), range(12))
    assert np.quantile(data["x"][data["theta"]], 0.01) > 0


def test_a_spike_is_a_number_of_standard_errors_in_the_carriers_alone():
    scenario = Scenario(name="a", cohort="independent", m=4000, samples=80, first_group=0.25, carriers=0.5)
    theta, first, second = spiked_groups(scenario, np.empty(0), np.random.default_rng(0))
    shifts = (first[:, :10].mean(axis=1) - second.mean(axis=1)) / np.sqrt(1 / 20 + 1 / 60)
    assert first.shape == (4000, 20) and np.abs(shifts[theta]).mean() == pytest.approx(3, abs=0.2)
    assert first[theta, 10:].std() == pytest.approx(1, abs=0.05)


def test_discrete_scores_are_fishers():
    x = simulate(Scenario(name="a", m=300, reads=4, side="greater", blocks=[]), range(1))["x"][0]
    tables = [
        [[a, n - a], [b, k - b]] for n in (2, 3, 4) for k in (2, 3, 4) for a in range(n + 1) for b in range(k + 1)
    ]
    possible = np.array([stats.fisher_exact(table).pvalue for table in tables])
    small = stats.norm.sf(x[x > 0.1])
    assert small.size > 20 and np.abs(small[:, None] - possible).min(axis=1).max() < 1e-9


def test_a_generator_must_say_that_it_returns_p_values(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    code = "import numpy as np\ndef drawn(m, rng, top=1):\n    return np.arange(m) < 9, top * rng.random(m)"
    (tmp_path / "of_p_values.py").write_text(code)

    def drawn(**settings):
        scenario = Scenario(name="a", m=99, generator="of_p_values:drawn", **settings)
        return hp.p_values(simulate(scenario, range(1))["x"][0], stats.norm(), side=scenario.side)

    with pytest.raises(ValueError, match=r"all lie between 0 and 1.*generator_returns"):
        drawn()
    given = simulate(Scenario(name="a", m=99, generator="of_p_values:drawn", f0="beta(2, 2)"), range(1))["x"][0]
    assert drawn(generator_returns="p_values") == pytest.approx(given, rel=1e-9)
    assert np.array_equal(drawn(generator_returns="statistics"), drawn(f0="beta(2, 2)"))
    with pytest.raises(ValueError, match="must return p-values between 0 and 1"):
        drawn(generator_returns="p_values", generator_args={"top": 2})
    with pytest.raises(ValueError, match="remove side"):
        drawn(generator_returns="p_values", side="two-sided")
