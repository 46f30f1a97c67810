import numpy as np
import pytest

import hmmposthoc as hp
from hmmposthoc.study.appearance import PLAIN
from hmmposthoc.study.config.loading import parse_study
from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.study.stages.bound_stage import bound_batch
from hmmposthoc.study.stages.compare_stage import _rival_allowances
from hmmposthoc.study.stages.fit_stage import fit_batch
from hmmposthoc.study.stages.select_stage import select_batch
from hmmposthoc.study.stages.simulate_stage import simulate
from hmmposthoc.study.summaries.measures import summarise


def my_simes(p_values, selection, beta):
    return hp.simes_bound(p_values, selection, beta)


def test_a_function_gets_what_it_names(x):
    def mean_and_all(selection, local_fdr, x):
        x[:] = 0  # must harm no later bound
        return local_fdr[selection].mean(), 1

    table = hp.fdp_bounds(x, beta=0.2, bounds=[mean_and_all, my_simes, "simes"]).set_index("bound")
    assert table.loc["my_simes"].to_numpy().tolist() == table.loc["simes"].to_numpy().tolist()
    assert table.loc["mean_and_all", "lower"].tolist() == pytest.approx(table.loc["simes", "fdr_estimate"].tolist())
    assert "my_simes" in [
        label.get_text() for label in hp.plot_intervals(table.reset_index()).axes[0].get_yticklabels()
    ]


def test_random_numbers_follow_the_seed_and_names_stay_apart(x):
    bounds = [lambda rng: rng.random(), lambda rng: rng.random()]
    first, again, other = (hp.fdp_bounds(x, {"s": x > 2}, seed=seed, bounds=bounds) for seed in (1, 1, 2))
    assert first.equals(again) and not first.equals(other) and first["bound"].nunique() == 2


@pytest.mark.parametrize("result", [np.nan, 1.5, -0.1, (0.6, 0.2), "0.5", None, True, [0.1] * 3])
def test_a_bad_result_names_the_function(x, result):
    def mine():
        return result

    with pytest.raises(ValueError, match="the bound mine, on the selection 'p_value': it returned"):
        hp.fdp_bounds(x, bounds=[mine])


def test_a_bound_may_ask_for_the_fit_and_the_policy(x):
    def again(fit, policy, selection):
        assert np.array_equal(policy.select(fit.refit(x)), selection)
        assert policy.select(fit.refit(x[::-1] / 2)).sum() < selection.sum()
        return fit.posterior.fdp_interval(selection)

    table = hp.fdp_bounds(x, {"rule": hp.PValue(), "bare": x > 2}, bounds=[again, "plugin"])
    assert table[["policy", "bound"]].to_numpy().tolist() == [["rule", "again"], ["rule", "plugin"], ["bare", "plugin"]]
    assert table["upper"][0] == table["upper"][1] and "oracle" not in table
    with pytest.raises(ValueError, match="asks for both selection and policies"):
        hp.fdp_bounds(x, bounds=[lambda selection, policies: 1])


def test_a_bound_that_reads_the_truth_is_marked(model):
    def truth(theta, selection):
        return np.mean(~theta[selection])

    def older(theta=None, fit=(), policy=None):
        return float((theta, fit, policy) == (None, (), None))

    theta, x = model.sample(300, seed=1)
    table = hp.fdp_bounds(x, {"s": x > 1}, theta=theta, bounds=[truth, older])
    assert table["upper"].tolist() == [np.mean(theta[x > 1] == 0), 1] and table["oracle"].tolist() == [True, False]


def test_an_unknown_parameter_is_named(x):
    """Without a simulation there are no true states."""
    with pytest.raises(ValueError, match="asks for 'theta'; choose from x, p_values"):
        hp.fdp_bounds(x, bounds=[lambda theta: 1])


def test_in_a_study_and_on_the_command_line(cli, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "rival.py").write_text("def wide():\n    return 0.9\n\n\ndef broken(beta):\n    return beta / 0\n")

    def summary(bound):
        scenario, runs = Scenario(name="trial", m=300, bounds=[bound]), range(4, 6)
        data = simulate(scenario, runs)
        fits, diagnostics = fit_batch(scenario, runs, data)
        rows = bound_batch(scenario, runs, data, fits, select_batch(scenario, data, fits))
        return summarise(scenario, rows, diagnostics)

    assert summary("rival:wide")[["bound", "side"]].to_numpy().tolist() == [["rival:wide", "upper"]] * 3
    with pytest.raises(ValueError, match=r"scenario trial, run 4: the bound rival:broken.*line 6.*ZeroDivisionError"):
        summary("rival:broken")
    cli("example")
    rows = cli("bounds", "stats.csv", "--column", "z", "--bound", "rival:wide")[1].splitlines()
    assert sum("90.0%" in row and row.endswith("rival:wide") for row in rows) == 3


def test_a_policy_is_not_handed_what_it_does_not_mean(x):
    table = hp.fdp_bounds(x, {"s": lambda x, theta=2.0: x > theta}, theta=x > 3, bounds=["simes"])
    assert table["size"][0] == (x > 2).sum()
    with pytest.raises(ValueError, match="asks for 'p'; choose from x, p_values"):
        hp.fdp_bounds(x, {"s": lambda p: p < 0.05}, bounds=["simes"])


def test_a_policys_random_numbers_follow_the_seed(x):
    policies = {"s": lambda x, rng: (x > 2) & (rng.random(x.size) < 0.5)}
    first, again, other = (hp.fdp_bounds(x, policies, seed=seed, n_boot=20, bounds=["boot3"]) for seed in (1, 1, 2))
    assert first.equals(again) and first["size"][0] != other["size"][0]


def test_own_bounds_keep_their_whole_names():
    names = [
        "a:bound",
        "b:bound",
        "mine:simes",
        "simes",
        "mine:tuned(lam=0.001, steps=10)",
        "mine:tuned(lam=0.001, steps=11)",
    ]
    assert len(set(map(PLAIN.bound, names))) == len(names) and PLAIN.bound("mine:simes") == "mine:simes"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"bounds": "own:tuned"}, "asks for 'lam'"),
        ({"bounds": "own:tuned(1)"}, "name=value"),
        ({"bounds": "own:tuned(lam=open('x'))"}, "name=value"),
        ({"bounds": "own:tuned(lam=1, beta=0.4)"}, "no parameter 'beta'"),
        ({"bounds": "needy:f"}, "line 1.*No module named 'absent'"),
        ({"policies": "own:tuned(lam=1)"}, "asks for 'selection'"),
        ({"generator": "own:tuned", "generator_args": {"lamb": 1}}, "is called with"),
        ({"bounds": [{"name": "simes", "command": ["ls"]}]}, "another name"),
        ({"bounds": [{"name": "r", "command": ["no-such-program"]}]}, "was not found"),
        ({"bounds": [{"name": "r", "command": ["ls", "absent.R"]}]}, "was not found"),
        ({"sweep": {"bounds.lam": [1]}}, "fits no bound"),
        ({"reference": "kr"}, "has no bound 'kr'"),
    ],
)
def test_a_config_is_checked_against_the_code(own, keys, message):
    with pytest.raises(ValueError, match=message):
        parse_study({"scenarios": [{"name": "a"} | keys]})


@pytest.fixture
def own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own.py").write_text("def tuned(p_values, selection, beta, lam):\n    return lam\n")
    (tmp_path / "needy.py").write_text("import absent\ndef f(): pass\n")
    (tmp_path / "rivals.py").write_text("def nan(p, beta):\n    p[:] = 0\n    return [float('nan')]\n")


@pytest.mark.parametrize("key", ["bounds.lam", "own:tuned.lam", "bounds.tuned.lam"])
def test_a_sweep_reaches_parameters(own, key):
    scenario = {
        "name": "a",
        "bounds": "simes",
        "policies": "p_value",
        "sweep": {key: ["1e-2"], "policies.level": [0.2]},
    }
    (found,) = parse_study({"extra_bounds": "own:tuned(lam=1)", "scenarios": [scenario]}).scenarios.values()
    assert (found.bounds, found.policies) == (["simes", "own:tuned(lam=0.01)"], ["p_value(level=0.2)"])


def test_a_rival_gets_its_own_array_and_must_return_numbers(own, x):
    shared = np.ones((3, 5))
    with pytest.raises(ValueError, match="finite thresholds"):
        _rival_allowances("rivals:nan", shared, hp.fit(x), 0.1)
    assert shared.all()
