import numpy as np
import pytest

import hmmposthoc as hp
from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.study.generators.simulation import simulate
from hmmposthoc.study.stages.bound_stage import bound_batch
from hmmposthoc.study.stages.fit_stage import fit_batch
from hmmposthoc.study.stages.select_stage import select_batch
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


def test_an_unknown_parameter_is_named(x):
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
    assert cli("bounds", "stats.csv", "--column", "z", "--bound", "rival:wide")[1].count("90.0%") == 3
