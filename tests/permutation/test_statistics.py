"""Each design's statistic, in the data and under permutation, against SciPy and statsmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import hmmposthoc as hp
from hmmposthoc.permutation.statistics.arrangements import FlipsAndShuffles
from hmmposthoc.permutation.statistics.linear import Statistics

pytestmark = pytest.mark.filterwarnings("ignore::hmmposthoc.HMMWarning", "error::RuntimeWarning")
N = 24
RNG = np.random.default_rng(0)
SHEET = pd.DataFrame(
    {
        "group": np.repeat(["a", "b"], 12),
        "age": RNG.normal(50, 9, N),
        "plate": RNG.permutation(np.arange(N) % 3 + 1),
        "weight": RNG.normal(size=N),
        "pair": np.tile(np.arange(12), 2),
        "person": [0, 0, 0, 1, 1, 2, 3, 3, 4, 4, 5, 5, 6, 6, 6, 6, 7, 8, 8, 9, 9, 10, 10, 11],
    }
)
VALUES = 100 + RNG.normal(size=(12, N)) + 0.05 * SHEET["age"].to_numpy()
VALUES[6:][RNG.random((6, N)) < 0.15] = np.nan
A, B = VALUES[:, :12], VALUES[:, 12:]
IN_A = (SHEET["group"] == "a").to_numpy(float)
PLATES = pd.get_dummies(SHEET["plate"]).to_numpy(float)


def score(t, freedom):
    return np.sign(t) * stats.norm.isf(stats.t.sf(np.abs(t), freedom))


def last_coefficient(y, *columns):
    fit = sm.OLS(y, np.column_stack(columns), missing="drop").fit()
    return score(fit.tvalues[-1], fit.df_resid)


def ours(**flags):
    return hp.Design(SHEET, **flags).statistics(VALUES)


def gathered(design, arrangements):
    return np.vstack([scores for _, _, scores in design.blocks_under(VALUES, arrangements)])


@pytest.mark.parametrize("test", ["t", "welch"])
def test_two_groups(test):
    found = stats.ttest_ind(A, B, axis=1, equal_var=test == "t", nan_policy="omit")
    assert ours(test=test) == pytest.approx(score(found.statistic, found.df))
    assert ours(test=test, groups=("b", "a")) == pytest.approx(-ours(test=test))


@pytest.mark.parametrize(
    ("flags", "columns"),
    [
        ({"adjust": "age"}, [np.ones(N), SHEET["age"], IN_A]),
        ({"adjust": ["plate", "age"]}, [PLATES, SHEET["age"], IN_A]),
        ({"adjust": "I(plate)"}, [np.ones(N), SHEET["plate"], IN_A]),
        ({"adjust": "C(plate) + poly(age, 2)"}, [PLATES, SHEET["age"], SHEET["age"] ** 2, IN_A]),
        ({"adjust": "np.log(`age`)", "strata": "plate"}, [PLATES, np.log(SHEET["age"]), IN_A]),
        ({"trait": "weight", "adjust": "group"}, [np.ones(N), IN_A, SHEET["weight"]]),
    ],
)
def test_the_linear_model(flags, columns):
    assert ours(**flags) == pytest.approx([last_coefficient(y, *columns) for y in VALUES])


@pytest.mark.parametrize("strata", [None, "plate"])
def test_a_permutation_moves_the_residuals_with_their_gaps(strata):
    design = hp.Design(SHEET, adjust="age", strata=strata)
    nuisance = np.column_stack([PLATES if strata else np.ones(N), SHEET["age"]])
    orders = design.scheme.draw(4, np.random.default_rng(1))
    assert not strata or (SHEET["plate"].to_numpy()[orders] == SHEET["plate"].to_numpy()).all()
    rest = [y - nuisance @ sm.OLS(y, nuisance, missing="drop").fit().params for y in VALUES]
    expected = [[last_coefficient(y, nuisance[order], IN_A[order]) for y in rest] for order in orders]
    assert gathered(design, orders) == pytest.approx(np.array(expected), abs=2e-4)


def test_welch_with_a_covariate_has_the_hc2_error():
    design = hp.Design(SHEET, adjust="age", test="welch")
    ((_, scorer),) = design.scorers(VALUES, float)
    found, columns = scorer(design.scheme.identity), np.column_stack([np.ones(N), SHEET["age"], IN_A])
    expected = [sm.OLS(y, columns, missing="drop").fit(cov_type="HC2").tvalues[-1] for y in VALUES]
    assert (found.values * np.sqrt(found.freedom))[0] == pytest.approx(expected)


def test_welch_flips_residuals_from_the_weighted_mean():
    design, signs = hp.Design(SHEET, test="welch"), np.random.default_rng(2).choice([-1, 1], (3, N))
    weights = [(~np.isnan(group)).sum(axis=1) / np.nanvar(group, axis=1, ddof=1) for group in (A, B)]
    rest = VALUES - np.average([np.nanmean(A, axis=1), np.nanmean(B, axis=1)], axis=0, weights=weights)[:, None]
    tests = [stats.ttest_ind(*np.hsplit(rest * row, 2), axis=1, equal_var=False, nan_policy="omit") for row in signs]
    assert gathered(design, signs) == pytest.approx(np.array([score(t.statistic, t.df) for t in tests]), abs=2e-4)


def test_welch_adds_standard_shuffles_for_skewed_noise_alone():
    design, noise = hp.Design([0] * 10 + [1] * 30, test="welch"), np.random.default_rng(0).normal(size=(500, 40))
    spread = np.where(np.arange(40) < 10, 3, 1)
    assert not isinstance(design.scheme_for(noise * spread), FlipsAndShuffles)
    scheme = design.scheme_for((np.exp(noise) - 1.65) * spread)
    assert isinstance(scheme, FlipsAndShuffles)
    rows = next(design.blocks_under(noise * spread, scheme.draw(200, np.random.default_rng(1))))[2]
    assert (rows[1::2].mean(), rows[1::2].std()) == pytest.approx((0, 1), abs=0.04)


def test_pairs():
    found = stats.ttest_rel(A, B, axis=1, nan_policy="omit")
    assert ours(subject="pair") == pytest.approx(score(found.statistic, found.df))
    ranked = stats.wilcoxon(A, B, alternative="greater", method="asymptotic", axis=1, nan_policy="omit")
    assert ours(subject="pair", test="wilcoxon") == pytest.approx(stats.norm.isf(ranked.pvalue))
    ages = SHEET["age"][:12].to_numpy() - SHEET["age"][12:].to_numpy()
    assert ours(subject="pair", adjust="age") == pytest.approx([last_coefficient(d, ages, np.ones(12)) for d in A - B])
    signs = np.random.default_rng(2).choice([-1, 1], (1, 12))
    flipped = stats.ttest_1samp((A - B) * signs, 0, axis=1, nan_policy="omit")
    assert gathered(hp.Design(SHEET, subject="pair"), signs)[0] == pytest.approx(
        score(flipped.statistic, flipped.df), abs=2e-4
    )


def test_incomplete_pairs_are_left_out_and_repeats_averaged():
    sheet = SHEET.assign(pair=[0, 0, *range(2, 12), *range(12)])
    with pytest.warns(hp.HMMWarning, match="Left out 1 samples whose pair"):
        design = hp.Design(sheet, subject="pair")
    differences = np.column_stack([A[:6, :2].mean(axis=1) - B[:6, 0], (A - B)[:6, 2:]])
    assert design.statistics(VALUES[:6]) == pytest.approx(
        score(stats.ttest_1samp(differences, 0, axis=1).statistic, 10)
    )
    assert not design.is_exact and hp.Design(SHEET, subject="pair").is_exact


def test_whole_subjects_move():
    means = pd.DataFrame(VALUES.T).groupby(SHEET["person"]).mean().to_numpy().T
    assert ours(subject="person") == pytest.approx(hp.wilcoxon_statistics(means[:, :6], means[:, 6:]))
    assert hp.Design(SHEET, subject="person").scheme.count == 105  # of 924, within equal numbers of samples
    unequal = {"group": [0] * 10 + [1] * 40, "person": [*range(10), *np.arange(40) // 4 + 10]}
    assert hp.Design(unequal, subject="person").test == "welch"


def test_strata_give_van_elterens_statistic():
    total = variance = 0
    for plate in PLATES.T == 1:
        first, second = VALUES[:, plate & (IN_A == 1)], VALUES[:, plate & (IN_A == 0)]
        n1, n2 = ((~np.isnan(part)).sum(axis=1) for part in (first, second))
        total += (stats.mannwhitneyu(first, second, axis=1, nan_policy="omit").statistic - n1 * n2 / 2) / (n1 + n2 + 1)
        variance += n1 * n2 / (12 * (n1 + n2 + 1))
    assert ours(strata="plate") == pytest.approx(total / np.sqrt(variance))


def test_a_ranked_trait_is_spearmans_correlation():
    expected = [stats.spearmanr(y, SHEET["weight"]).statistic * np.sqrt(N - 1) for y in VALUES[:6]]
    assert ours(trait="weight", test="wilcoxon")[:6] == pytest.approx(expected)


@pytest.mark.parametrize("freedom", [1, 2, 4, 10, 200])
def test_quick_scores_rise_with_t_and_are_close(freedom):
    t = np.geomspace(0.01, 30, 500)[None]
    quick = Statistics(t / np.sqrt(freedom), np.full(500, freedom)).quick_scores()
    assert (np.diff(quick) > 0).all() and (freedom < 4 or quick == pytest.approx(score(t, freedom), abs=0.002))


@pytest.mark.parametrize("flags", [{}, {"adjust": "age"}, {"subject": "pair"}, {"test": "welch"}])
def test_a_constant_or_absent_locus_has_no_statistic(flags):
    values = np.vstack([np.full(N, 0.1), np.full(N, np.nan), np.where(IN_A, np.nan, VALUES[0]), VALUES[0]])
    assert np.isnan(hp.Design(SHEET, **flags).statistics(values)).tolist() == [True, True, True, False]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"adjust": "agee"}, "no column 'agee'.*did you mean 'age'"),
        ({"subject": "who"}, "no column 'who'.*--subject"),
        ({"adjust": "copy"}, "--adjust copy coincides with 'group'"),
        ({"strata": "copy"}, "--strata copy coincides with 'group'"),
        ({"adjust": "name"}, "--adjust name leaves no degrees of freedom"),
        ({"subject": "copy"}, "'copy' leaves 2 subjects"),
        ({"adjust": "gappy"}, "'gappy', is missing for 1 of the samples .3.. Fill it in"),
        ({"subject": "person", "strata": "plate"}, "varies within a subject.*--adjust plate"),
        ({"adjust": "age", "test": "wilcoxon"}, "--test t"),
        ({"trait": "name"}, "must be a number"),
        ({"group": "age"}, "--trait"),
        ({"adjust": "dirty"}, "holds numbers, but 'about 40' for sample 0"),
        ({"adjust": "log(name)"}, "holds text"),
        ({"adjust": "log(weight)"}, "not finite for sample"),
        ({"adjust": "poly(age,"}, "cannot be read"),
        ({"adjust": "open(age)"}, "'open' is not allowed"),
        ({"adjust": "I(age.__class__)"}, "no column 'age.__class__'"),
    ],
)
def test_a_bad_design_names_the_column_and_the_fix(flags, message):
    sheet = SHEET.assign(copy=IN_A, name=[f"s{k}" for k in range(N)], gappy=SHEET["age"].mask(SHEET.index == 3))
    sheet["dirty"] = ["about 40", *range(41, 40 + N)]
    with pytest.raises(ValueError, match=message):
        hp.Design(sheet, **flags)


def test_text_from_the_sheet_is_never_evaluated(tmp_path):
    code = f"open({str(tmp_path / 'ran')!r}, 'w')"
    sheet = SHEET.assign(**{code: SHEET["plate"].map({1: code, 2: "{" + code + "}", 3: "None"})})
    for term in (code, f"C(`{code}`)"):
        assert hp.Design(sheet, adjust=term).statistics(VALUES) == pytest.approx(ours(adjust="plate"))
    assert not list(tmp_path.iterdir())
