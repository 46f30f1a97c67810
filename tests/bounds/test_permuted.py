import warnings

import numpy as np
import pytest
import sanssouci
from cohorts import errors, limit, spiked
from scipy import stats

import hmmposthoc as hp
from hmmposthoc.bounds.case import Request
from hmmposthoc.bounds.families import correlated
from hmmposthoc.bounds.registry import Bound
from hmmposthoc.bounds.results import case_of
from hmmposthoc.datasets.prepared import segment_cohort
from hmmposthoc.permutation.envelope.curves import CUTS

pytestmark = pytest.mark.filterwarnings("ignore::hmmposthoc.HMMWarning", "error::RuntimeWarning")


def peer(x, permuted, mask):
    pivots = sanssouci.get_pivotal_stats(2 * stats.norm.sf(np.abs(permuted)))
    thresholds = sanssouci.linear_template(np.quantile(pivots, 0.1), x.size, x.size)
    return sanssouci.max_fp(2 * stats.norm.sf(np.abs(x[mask])), thresholds) / mask.sum()


def test_the_family_equals_sanssoucis_bound_for_the_same_thresholds():
    _, x, permuted = spiked(1, "short")
    fitted = hp.fit(x, permuted=permuted)
    envelope = fitted.counts.envelope(0.1)
    cuts = 2 * stats.norm.sf(CUTS)
    thresholds = np.array([cuts[envelope.most_nulls < k].max(initial=0) for k in range(1, x.size + 1)])
    for mask in (np.abs(x) > 2, np.arange(x.size) < 400, x > 3):
        ours = hp.fdp_bounds(fitted, {"s": mask}, bounds=["permutation"])["upper"][0] * mask.sum()
        assert ours == pytest.approx(sanssouci.max_fp(2 * stats.norm.sf(np.abs(x[mask])), thresholds))


def test_it_is_sharper_than_sanssouci_on_the_same_permutations():
    gaps = []
    for seed in range(10):
        _, x, permuted = spiked(seed, "short")
        ours = hp.fdp_bounds(x, {"s": np.abs(x) > 2}, permuted=permuted, bounds=["permutation"])["upper"][0]
        gaps.append(ours - peer(x, permuted, np.abs(x) > 2))
    assert np.mean(gaps) < -0.01 and max(gaps) < 0.05


@pytest.mark.parametrize(("n", "bound", "most"), [(39, "permutation", 4), (49, "recommended", 5)])
def test_without_signal_at_most_a_share_beta_of_the_rows_claims_anything(n, bound, most):
    """Each row takes its turn as the data."""
    _, x, permuted = spiked(5, "none", m=300, n=n)
    rows, claims = np.vstack([x, permuted]), 0
    for k in range(n + 1):
        table = hp.fdp_bounds(rows[k], {"all": range(300)}, permuted=np.delete(rows, k, 0), bounds=[bound])
        claims += table["upper"][0] < 1
    assert most - 1 <= claims <= most


@pytest.mark.parametrize(("samples", "risk"), [(60, 0.05), (30, 0.01)])
def test_the_model_and_the_permutations_split_the_risk(monkeypatch, samples, risk):
    risks, margins = [], correlated._margins
    monkeypatch.setattr(correlated, "_margins", lambda sums, risk: risks.append(risk) or margins(sums, risk))
    _, x, permuted = spiked(2, "short", n=199, samples=samples)
    fitted = hp.fit(x, permuted=permuted)
    found = correlated.sharpened(case_of(fitted, {"all": range(x.size)}, Request([Bound("correlated")], 0.1), 1))
    assert risks == pytest.approx([risk])
    assert np.array_equal(found.allowances[-1], fitted.counts.envelope(0.05).allowances)


def test_the_recommended_bound_is_the_proved_one_and_fits_no_model_of_the_noise():
    _, x, permuted = spiked(2, "short")
    fitted = hp.fit(x, permuted=permuted)
    table = hp.fdp_bounds(fitted, bounds=["recommended", "permutation"])
    assert table.attrs["recommended"] == "permutation" and "region_model" not in vars(fitted)
    assert table["upper"][::2].tolist() == table["upper"][1::2].tolist()


@pytest.mark.parametrize("signal", ["none", "regions", "fading"])
def test_the_recommended_bound_holds_where_the_calibrated_one_does_not(signal):
    runs, found = 30, []
    for seed in range(runs):
        theta, x, permuted = spiked(seed, signal)
        found.append(errors(hp.fit(x, permuted=permuted), theta, ["correlated", "recommended", "calibrated"]))
    rates, excess = (np.array(found) < 0).mean(axis=0).max(axis=0), np.mean(found, axis=(0, 1))
    assert rates[:2].max() <= limit(runs)
    assert signal != "none" or rates[2] > 0.5
    assert signal != "regions" or excess[0] < 0.5 * excess[1]


def test_the_default_table_and_a_target():
    theta, x, permuted = spiked(2, "short")
    fitted = hp.fit(x, permuted=permuted)
    table = hp.fdp_bounds(fitted, n_boot=20)
    assert {"permutation", "correlated", "calibrated"} <= set(table["bound"]) and table.attrs[
        "recommended"
    ] == "permutation"
    assert not table.loc[table["bound"] == "correlated", "lower"].any()
    assert hp.fdp_bounds(hp.fit(x), n_boot=20, permuted=permuted).equals(table)
    ranking, size = (
        np.argsort(fitted.region_posterior.local_fdr, kind="stable"),
        hp.design_selection(fitted, 0.2, bound="correlated").sum(),
    )
    uppers = hp.fdp_bounds(fitted, {k: ranking[:k] for k in range(size, 1000)}, bounds=["correlated"])["upper"]
    assert uppers[0] <= 0.2 < uppers[1:].min() and size > theta.sum() / 2


def test_few_samples_and_small_risks_fall_back_or_are_refused():
    _, x, permuted = spiked(2, "strong", samples=12)
    assert "too few to learn" in hp.fit(x, permuted=permuted).set_aside
    with pytest.raises(ValueError, match=r"too few for a risk of 0\.001"):
        hp.fdp_bounds(x, permuted=permuted, beta=0.001, bounds=["permutation"])
    with pytest.raises(ValueError, match="needs permuted statistics"):
        hp.fdp_bounds(x, bounds=["correlated"])


def test_a_target_takes_the_longer_of_the_two_orderings():
    longer = set()
    for seed, signal in ((2, "short"), (4, "strong"), (1, "fading"), (3, "fading")):
        _, x, permuted = spiked(seed, signal, m=400)
        fitted = hp.fit(x, permuted=permuted, noise_model=True)
        for bound in ("correlated", "permutation"):
            sizes = []
            for values in (fitted.p_values, fitted.posterior.local_fdr):
                tops = {k: np.argsort(values, kind="stable")[:k] for k in range(200)}
                sizes.append(hp.fdp_bounds(fitted, tops, bounds=[bound]).query("upper <= 0.2")["size"].max())
            assert hp.design_selection(fitted, 0.2, bound=bound).sum() == max(sizes)
            longer.add(np.sign(sizes[0] - sizes[1]))
    assert longer >= {-1, 1}


def test_a_model_that_misses_proved_signal_is_set_aside():
    rng = np.random.default_rng(0)
    values = segment_cohort(1000, 60, rng) + np.cumsum(rng.normal(0, 0.1, (1000, 60)), axis=0)
    values[:, :30] += 2.5 * np.sin(np.arange(1000) / 100)[:, None]
    fitted = hp.fit_cohort(values, [0] * 30 + [1] * 30, permutations=199)
    table = hp.fdp_bounds(fitted, bounds=["correlated", "permutation"])
    assert fitted.set_aside and table["size"].min() > 300
    rest = hp.fdp_bounds(fitted, bounds=["permutation"], beta=0.08)
    assert table["upper"][::2].tolist() == rest["upper"].tolist()
    assert (table["fdr_estimate"] <= table["upper"]).all()


def test_few_permutations_are_called_unstable():
    _, x, permuted = spiked(1, "short", n=2000)
    with pytest.warns(hp.HMMWarning, match="With 39 permutations, another seed could move"):
        hp.fdp_bounds(x, permuted=permuted[:39], bounds=["permutation"])
    _, x, permuted = spiked(1, "strong", n=2000, samples=14, cohort="independent")
    with warnings.catch_warnings(action="error"):
        assert hp.fdp_bounds(x, permuted=permuted, bounds=["permutation"]).attrs["recommended"] == "permutation"
