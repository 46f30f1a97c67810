import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hmmposthoc as hp

pytestmark = pytest.mark.filterwarnings("ignore::hmmposthoc.HMMWarning", "error::RuntimeWarning")
NOISE = np.random.default_rng(0).normal(size=800)
AWKWARD = {
    "no signal": lambda x: NOISE,
    "only signal": lambda x: NOISE + 8,
    "heavy ties": np.round,
    "two values": lambda x: (x > 2) * 3.0,
    "30 points": lambda x: x[:30],
    "3 points": lambda x: x[:3],
    "outlier": lambda x: np.append(x, 1e6),
    "60 standard deviations": lambda x: NOISE + 60 * (x > 2),
}


@pytest.mark.parametrize("null", ["known", "estimated", "estimated from the data"])
@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_data_give_finite_ordered_bounds(x, case, null):
    start = None if null == "estimated from the data" else stats.norm()
    policies = {"p": hp.PValue(), "sc": hp.SunCai(), "v": hp.Viterbi(), "first": [0, 1, 2]}
    table = hp.fdp_bounds(AWKWARD[case](x), policies, start, null != "known", n_boot=10)
    assert len(table) == 3 * 9 + 4 + 4 * (table.attrs["recommended"] not in ("calibrated", "simes"))
    assert table.eval("0 <= lower <= upper <= 1 and 0 <= fdr_estimate <= 1").all()


@pytest.mark.parametrize("case", ["no signal", "only signal"])
def test_an_empty_state_is_reported(case):
    with pytest.warns(hp.HMMWarning, match="empty"):
        hp.fit(AWKWARD[case](None))


def test_one_outlier_hardly_moves_the_bounds(x):
    tables = [hp.fdp_bounds(data, bounds=["plugin", "calibrated"]) for data in (x, np.append(x, 1e6))]
    assert tables[1]["upper"].to_numpy() == pytest.approx(tables[0]["upper"].to_numpy(), abs=0.01)


@pytest.mark.parametrize("estimate_null", [False, True])
@pytest.mark.parametrize(("shift", "scale"), [(0, 1e-6), (500, 37.0)])
def test_units_change_nothing(x, shift, scale, estimate_null):
    expected = hp.fdp_bounds(x, null=stats.norm(), estimate_null=estimate_null, n_boot=30)
    moved = hp.fdp_bounds(shift + scale * x, null=stats.norm(shift, scale), estimate_null=estimate_null, n_boot=30)
    pd.testing.assert_frame_equal(moved, expected, atol=1e-6)


def test_the_table_and_its_bounds(x, model):
    table = hp.fdp_bounds(x, {"sc": hp.SunCai(), "mine": x > 2, "none": []}, n_boot=20, oracle=model)
    names = table.groupby("policy")["bound"].agg(list)
    assert list(table.columns) == ["policy", "bound", "size", "fdr_estimate", "lower", "upper"]
    assert names["sc"] == ["oracle", *hp.PAPER_BOUNDS, "calibrated", table.attrs["recommended"]]
    assert names["mine"] == ["oracle", "plugin", "boot2(0.5)", "simes", "calibrated", table.attrs["recommended"]]
    assert not table.loc[table["policy"] == "none", "size":].to_numpy().any()
    oracle = table.set_index(["policy", "bound"]).loc["mine", "oracle"]
    assert (oracle["lower"], oracle["upper"]) == model.posterior(x).fdp_interval(x > 2)
    assert len(table.attrs["bootstrap_n_iter"]) == len(table.attrs["bootstrap_converged"]) == 20


def test_lists_and_series_are_taken_by_position(x):
    expected = hp.fdp_bounds(x, n_boot=10)
    for given in (x.tolist(), pd.Series(x, index=np.arange(x.size)[::-1]), hp.fit(x)):
        assert hp.fdp_bounds(given, n_boot=10).equals(expected)


def test_a_callable_is_applied_to_every_replicate(x):
    table = hp.fdp_bounds(x, {"a": hp.PValue(), "b": lambda z: np.abs(z) > stats.norm.isf(0.025)}, n_boot=20)
    first, second = (rows.drop(columns="policy").to_numpy().tolist() for _, rows in table.groupby("policy"))
    assert first == second


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: hp.fdp_bounds(np.append(x, np.nan)), "NaN at index 800"),
        (lambda x: hp.fdp_bounds(np.append(x, np.inf)), "infinite"),
        (lambda x: hp.fdp_bounds(np.ones(50)), "constant"),
        (lambda x: hp.fdp_bounds([]), "not empty"),
        (lambda x: hp.fdp_bounds(["a", "b"]), "real numbers"),
        (lambda x: hp.fdp_bounds(x.reshape(2, -1)), "one-dimensional"),
        (lambda x: hp.fdp_bounds(x, {"s": [800]}), "index 800"),
        (lambda x: hp.fdp_bounds(x, {"s": [-1]}), "index -1"),
        (lambda x: hp.fdp_bounds(x, {"s": [0.5]}), "whole-number"),
        (lambda x: hp.fdp_bounds(x, {"s": (x > 2).astype(int)}), "astype"),
        (lambda x: hp.fdp_bounds(x, {"s": [True]}), "mask of length 1"),
        (lambda x: hp.fdp_bounds(x, {"s": hp.SunCai}), "is a class"),
        (lambda x: hp.fdp_bounds(x, {"s": [1]}, bounds=["boot3"]), "need a policy"),
        (lambda x: hp.fdp_bounds(x, {"s": hp.TrueState(1)}), "theta="),
        (lambda x: hp.fdp_bounds(x, beta=10), "beta"),
        (lambda x: hp.fdp_bounds(x, n_boot=0), "n_boot"),
        (lambda x: hp.fdp_bounds(x, bounds=["boot4"]), "choose from"),
        (lambda x: hp.fdp_bounds(x, bounds=["oracle"]), "true model"),
        (lambda x: hp.fit(x, stats.poisson(3)), "continuous"),
        (lambda x: hp.fit(x, stats.norm(0, -1)), "invalid parameters"),
        (lambda x: hp.fit(x, chains=np.arange(800) % 2), "starts again"),
        (lambda x: hp.SunCai(5), "between 0 and 1"),
        (lambda x: hp.simes_bound([0.1, np.nan], [0]), r"p_values\[1\]"),
        (lambda x: hp.HMM([[0.9, 0.2], [0.2, 0.8]], stats.norm(), stats.norm(3)), "row 0"),
    ],
)
def test_bad_input_is_named(x, call, message):
    with pytest.raises(ValueError, match=message):
        call(x)
