"""Any estimator serves every policy and bound, and a model is needed only by what reads it."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hmmposthoc as hp
from hmmposthoc.bounds.registry import FAMILIES, Bound, Need
from hmmposthoc.bounds.results import Request, bound_rows, case_of
from hmmposthoc.fitting import as_statistics
from hmmposthoc.support.arguments import FitError

pytestmark = pytest.mark.filterwarnings("ignore::hmmposthoc.HMMWarning")

MATRIX = [[0.95, 0.05], [0.2, 0.8]]
MODEL_POLICIES = [hp.SunCai(), hp.Viterbi(), hp.SunCaiMatched(), hp.PValueMatched(), lambda local_fdr: local_fdr < 0.2]
PLAIN_POLICIES = [hp.PValue(), hp.BenjaminiHochberg(), hp.TopK(30), hp.Bumps(), hp.Window(0, 50), lambda x: x > 2]
WITHOUT_PERMUTATIONS = [name for name, family in FAMILIES.items() if Need.PERMUTATIONS not in family.needs]


def by_moments(x, null, estimate_null):
    return hp.HMM(MATRIX, stats.norm(*stats.norm.fit(x[x < 2])) if estimate_null else null, stats.norm(x[x > 2].mean()))


def broken(x):
    raise ArithmeticError("no luck")


@pytest.mark.parametrize("estimator", ["kernel", "mixture", "mixture(components=2)", by_moments])
@pytest.mark.parametrize("estimate_null", [False, True])
def test_every_policy_and_bound_works(model, estimator, estimate_null):
    theta, x = model.sample(800, seed=1)
    names = [name for name in WITHOUT_PERMUTATIONS if not (estimate_null and Bound(name).needs(Need.KNOWN_NULL))]
    policies = {str(index): policy for index, policy in enumerate(MODEL_POLICIES + PLAIN_POLICIES)}
    fitted = hp.fit(x, stats.norm(), estimate_null, estimator=estimator)
    table = hp.fdp_bounds(fitted, policies, n_boot=20, bounds=names, oracle=model)
    assert len(table) == len(names) * len(policies) and table.notna().all(axis=None)
    fdp = 1 - theta[hp.SunCai().select(fitted)].mean()
    sun_cai = table[table["policy"] == "0"].set_index("bound")
    assert (np.abs(sun_cai.loc[["plugin", "boot1(0.5)", "boot2(0.5)", "boot3"], "upper"] - fdp) < 0.15).all()
    assert hp.design_selection(fitted, 0.1).sum() > 50


def test_the_true_model_as_an_estimator_gives_the_oracle(model, x):
    table = hp.fdp_bounds(x, estimator=lambda: model, oracle=model, n_boot=20, bounds=["oracle", "plugin", "boot2"])
    ends = {name: rows[["lower", "upper"]].to_numpy() for name, rows in table.groupby("bound")}
    halved = hp.fdp_bounds(x, beta=0.05, estimator=lambda: model, bounds=["plugin"])[["lower", "upper"]]
    assert np.array_equal(ends["oracle"], ends["plugin"]) and np.array_equal(ends["boot2(0.5)"], halved)


@pytest.mark.parametrize("estimator", ["kernel", "mixture"])
@pytest.mark.parametrize("null_draws", ["smoothed", "exact"])
def test_an_estimator_that_wraps_ours_gives_our_bounds(x, estimator, null_draws):
    """So the bootstrap draws from the user's model, and refits each replicate with their function."""
    calls = []

    def wrapped(x):
        calls.append(x)
        return hp.fit(x, estimator=estimator).model

    options = {"n_boot": 20, "bounds": hp.PAPER_BOUNDS, "null_draws": null_draws}
    ours, own = (hp.fdp_bounds(x, estimator=each, **options) for each in (estimator, wrapped))
    pd.testing.assert_frame_equal(ours, own, atol=1e-9)
    assert len({each.tobytes() for each in calls}) == len(calls) == 21


def test_kernel_estimates_on_two_grids_are_each_drawn_from(x):
    def narrow_signal():
        return hp.HMM(MATRIX, stats.norm(), hp.KernelDensity([9.0], bandwidth=0.01))

    seen = []
    hp.fdp_bounds(x, {"s": lambda x: seen.append(x) or x > 2}, estimator=narrow_signal, n_boot=5, bounds=["naive"])
    signal = np.concatenate(seen[1:])[np.concatenate(seen[1:]) > 8]
    assert signal.std() == pytest.approx(0.01, rel=0.2)


def test_an_estimator_gets_what_it_names(model, x):
    got = []

    def spy(x, null, estimate_null, side, chains, rng):
        got.append((np.isnan(x).sum(), null.std(), estimate_null, side, chains[[0, -1]].tolist(), rng.random()))
        return model

    x[3] = np.nan
    options = {"estimator": spy, "side": "less", "chains": ["a"] * 400 + ["b"] * 400, "allow_missing": True}
    for values in (x, x, x + 1):
        hp.fit(values, stats.norm(0, 2), True, **options)
    assert got[0][:5] == (1, 2, True, "less", [0, 1]) and got[0] == got[1] != got[2]


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        ("mixtur", "did you mean 'mixture'"),
        ("mixture(0)", "from 1 to 10 components"),
        ("mixture(1.5)", "from 1 to 10 components"),
        ("mixture(1, 2)", "wrong arguments"),
        ("kernel(2)", "wrong arguments"),
        ("mixture(", "cannot read the estimator"),
        ("nowhere:f", "no module 'nowhere'"),
        (3, "a name or a function"),
        (lambda x: x.mean(), "Return hp.HMM"),
        (lambda x, theta: None, "asks for 'theta'"),
        (broken, "the fit failed: ArithmeticError: no luck"),
    ],
)
def test_a_bad_estimator_is_refused(x, estimator, message):
    with pytest.raises(ValueError, match=message):
        hp.fit(x, estimator=estimator)


@pytest.mark.parametrize("name", [name for name in FAMILIES if name != "fdx"])
def test_the_registry_knows_which_bounds_fit_a_model(model, name):
    calls = []
    first, second = np.random.default_rng(1).normal(size=(2, 200, 10))
    permuted = hp.permuted_statistics(first, second, 40) if Bound(name).needs(Need.PERMUTATIONS) else None
    x = hp.wilcoxon_statistics(first, second) + np.random.default_rng(1).normal(0, 0.05, 200)
    statistics = as_statistics(x, permuted=permuted, estimator=lambda: calls.append(1) or model)
    bound = Bound(name, 0.5 if FAMILIES[name].deltas else None)
    case = case_of(statistics, dict(enumerate(PLAIN_POLICIES)), Request([bound], n_boot=2), 1, model)
    assert not calls and not np.isnan(case.intervals(bound)).any()
    assert bool(calls) == bound.needs(Need.MODEL)
    assert bound_rows(case) and calls  # the estimate asks for it


def test_without_a_model_all_that_needs_one_raises_one_error(x):
    with pytest.warns(hp.HMMWarning, match="could not be fitted .*no luck"):
        table = hp.fdp_bounds(x, estimator=broken, bounds=["simes"])
    expected = hp.fdp_bounds(x, {"p_value": hp.PValue()}, bounds=["simes"])
    pd.testing.assert_frame_equal(table, expected.assign(fdr_estimate=np.nan))
    first, second = np.random.default_rng(1).normal(size=(2, 200, 10))
    fitted = hp.fit_cohort(np.hstack([first + 1, second]), [1] * 10 + [0] * 10, estimator=broken, permutations=99)
    askers = [
        *(lambda name=name: getattr(fitted, name) for name in ("model", "transition", "posterior", "diagnostics")),
        *(lambda each=each: hp.fdp_bounds(fitted, {"s": each}, bounds=["permutation"]) for each in MODEL_POLICIES),
        lambda: hp.plot_densities(fitted),
    ]
    for ask in askers:
        with pytest.raises(FitError, match="no luck"):
            ask()
    assert hp.design_selection(fitted, 0.1).any() and "no luck" in repr(fitted)


@pytest.mark.parametrize("values", [[1.0] * 50, [0.3, 5.0]])
def test_statistics_that_no_model_fits_still_get_the_bounds_that_need_none(values):
    table = hp.fdp_bounds(values, {"all": range(len(values))}, bounds=["simes"])
    assert table["upper"].item() == hp.simes_bound(hp.p_values(values, stats.norm()), range(len(values)))
    with pytest.raises(FitError):
        hp.fdp_bounds(values, bounds=["simes", "plugin"])


def test_a_fit_can_be_pickled(x):
    fitted = hp.fit(x, estimator="mixture")
    assert np.array_equal(pickle.loads(pickle.dumps(fitted)).posterior.local_fdr, fitted.posterior.local_fdr)


def test_the_flag_gives_the_librarys_fit(cli, x):
    np.savetxt("z.txt", x)
    assert cli("bounds", "z.txt", "--estimator", "mixture", "--n-boot", 10, "--output", "out")[0] == 0
    expected = hp.fit(x, estimator="mixture").posterior.local_fdr
    np.testing.assert_allclose(hp.load_model("out/model.json").posterior(x).local_fdr, expected, atol=1e-9)
    assert json.loads(Path("out/analysis.json").read_text())["options"]["estimator"] == "mixture"
    status, _, message = cli("bounds", "z.txt", "--estimator", "mixtur")
    assert status and "--estimator" in message and "did you mean" in message


def test_a_cohort_without_a_model_gets_its_files_and_its_page(cli):
    Path("failing_estimator.py").write_text("def fit(x):\n    return 1 / 0\n")
    cli("example", "cohort.csv", "--cohort")
    arguments = ["bounds", "cohort.csv", "--samples", "cohort.samples.csv", "--group", "status", "--permutations", 99]
    status, printed, warned = cli(*arguments, "--estimator", "failing_estimator:fit", "--output", "out")
    assert status == 0 and "could not be fitted" in warned and "permutation" in printed and "sun_cai" not in printed
    assert pd.read_csv("out/positions.csv")["local_fdr"].isna().all()
    assert "two densities" not in Path("out/report.html").read_text(encoding="utf-8")
    with pytest.raises(ValueError, match=r"holds no model.*ZeroDivisionError"):
        hp.load_model("out/model.json")
    status, _, message = cli(*arguments, "--estimator", "failing_estimator:fit", "--policy", "viterbi")
    assert status == 1 and "the fit failed" in message
