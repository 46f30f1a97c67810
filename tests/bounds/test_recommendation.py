import re
import warnings

import numpy as np
import pytest
from cohorts import errors, limit
from scipy import stats
from signal_shapes import shaped

import hmmposthoc as hp
from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.study.generators.simulation import simulate

pytestmark = pytest.mark.filterwarnings("ignore::hmmposthoc.HMMWarning", "error::RuntimeWarning")
SIGNALS = {
    "none": {"blocks": []},
    "regions": {"transition": [[0.99, 0.01], [0.05, 0.95]], "f1": "0.5*norm(-2.5) + 0.5*norm(2.5)"},
}
NOISES = {
    "mild correlation": {"autocorrelation": 0.25},
    "strong correlation": {"autocorrelation": 0.9},
    "inflated": {"inflation": 1.25},
    "deflated": {"inflation": 0.5},
    "discrete": {"reads": 11, "side": "greater"},
}


def advice(x, **options):
    return hp.fdp_bounds(x, n_boot=10, **options).attrs


def drawn(runs=1, **settings):
    return simulate(Scenario(name="a", **settings), range(runs))


@pytest.mark.parametrize("signal", SIGNALS)
@pytest.mark.parametrize("noise", NOISES)
def test_the_whole_procedure_keeps_the_risk(noise, signal):
    data, side = drawn(20, m=2500, **SIGNALS[signal], **NOISES[noise]), NOISES[noise].get("side", "two-sided")
    found = [errors(hp.fit(x, side=side), theta, ["recommended"]) for theta, x in zip(*data.values(), strict=True)]
    assert (np.array(found) < 0).mean(axis=0).max() <= limit(20)
    # 100% would keep any risk, so where the signal is plain the bound must also say something.
    assert signal == "none" or noise == "discrete" or np.mean(found, axis=0).min() < 0.8


@pytest.mark.parametrize("shape", ["main", "no_memory", "blocks", "fading", "gapped_runs"])
def test_the_shape_of_the_signal_does_not_mislead_the_checks(shape):
    series = (shaped(3200, np.random.default_rng(seed), shape)[1] for seed in range(25))
    assert [advice(x, bounds=["simes"])["recommended"] for x in series].count("masked") >= 21


def test_a_true_model_mostly_gets_the_calibrated_bound_beside_it():
    assert [advice(x, bounds=["calibrated"])["beside"] for x in drawn(30)["x"]].count("calibrated") >= 23
    assert advice(drawn(blocks=[[100, 400], [900, 1000]])["x"][0])["beside"] == "calibrated_upper"
    assert advice(drawn(determinant=0)["x"][0])["beside"] is None


@pytest.mark.parametrize(
    ("settings", "name", "reason"),
    [
        ({"autocorrelation": 0.6}, "simes", "correlated.*--permuted"),
        ({"inflation": 1.3}, "rescaled_simes", "λ = 1.[234].*wider"),
        ({"blocks": [], "autocorrelation": 0.6}, "trivial", "finds no signal"),
        ({"transitions": [[[0.99, 0.01], [0.4, 0.6]], [[0.85, 0.15], [0.1, 0.9]]]}, "masked", "measured, not proved"),
    ],
)
def test_each_fault_gets_its_bound_and_its_reason(settings, name, reason):
    table = hp.fdp_bounds(drawn(**settings)["x"][0], n_boot=10)
    assert name in table.attrs["recommended"] and table.attrs["recommended"] in set(table["bound"])
    assert re.search(reason, table.attrs["reason"])


@pytest.mark.parametrize(("level", "name"), [(0.04, "simes"), (0.06, "trivial")])
def test_without_a_model_simes_test_must_pass_at_half_the_risk(level, name):
    x = np.random.default_rng(0).permutation(stats.norm.ppf((np.arange(90) + 0.5) / 90))
    x[0] = stats.norm.isf(level / 180)
    assert advice(x, null=stats.norm(), bounds=["simes"])["recommended"] == name


def test_a_given_null_is_used_with_a_warning():
    with pytest.warns(hp.HMMWarning, match="only if the null that you gave is right"):
        found = advice(drawn(inflation=1.5, m=6000)["x"][0], null=stats.norm())
    assert (found["recommended"], found["supported"]) == ("simes", False)


def test_large_p_values_are_never_signal():
    x = np.random.default_rng(0).normal(0, 0.6, 3000)
    x[1000:1100] += 4
    assert np.flatnonzero(hp.Viterbi().select(hp.fit(x))).tolist() == pytest.approx(range(1000, 1100), abs=1)


def test_a_far_null_needs_the_users_word():
    x = drawn(transition=[[0.8, 0.2], [0.05, 0.95]])["x"][0]
    assert "--null-state" in advice(x, estimate_null=True)["reason"]
    assert advice(x, estimate_null=True)["recommended"] == "trivial"
    assert advice(x, estimate_null=True, null=stats.norm())["recommended"] != "trivial"
    assert advice(x)["recommended"] == "masked"


def test_cell_lines_with_a_real_truth(real_data):
    import rdata

    with warnings.catch_warnings(action="ignore"):
        lines = rdata.read_rda(real_data("snijders.RData"))
    gaps = {}
    for name, clones in lines.items():
        clones = clones[clones["Chromosome"].astype(int) <= 22].sort_values("PosOrder")
        chains = clones["Chromosome"].astype(int)
        fitted = hp.fit(clones["LogRatio"], estimate_null=True, chains=chains, allow_missing=True)
        selected = hp.Viterbi().select(fitted)
        upper = hp.fdp_bounds(fitted, {"v": selected}, bounds=["recommended"])["upper"][0]
        gaps[name] = upper - (clones["Statut"] == "Normal")[selected].mean()
    assert len(gaps) == 15 and min(gaps.values()) >= 0 and sum(gap < 0.35 for gap in gaps.values()) >= 14


def test_chi_squares_get_no_estimated_normal_null():
    found = advice(drawn(blocks=[], autocorrelation=0.7)["x"][0] ** 2, estimate_null=True, null_state="predominant")
    assert found["recommended"] == "trivial" and "chi2(1)" in found["reason"]


def test_plain_simes_is_never_advised_for_a_null_that_looks_too_wide():
    series = [shaped(3200, np.random.default_rng(seed), "main", variance=1.1)[1] for seed in range(12)]
    tables = [hp.fdp_bounds(x, {"all": range(3200)}, bounds=["recommended"]) for x in series]
    advised = [table.attrs["recommended"] for table in tables if "wider than" in str(table.attrs)]
    assert len(advised) > 5 and set(advised) == {"rescaled_simes"}
