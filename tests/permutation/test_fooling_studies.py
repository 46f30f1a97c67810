"""Studies without an effect that a permutation test can take for signal."""

import numpy as np
import pandas as pd
import pytest
from cohorts import limit
from fooling_studies import FOOLING, SOUND, verdicts
from scipy import stats

import hmmposthoc as hp

pytestmark = pytest.mark.filterwarnings("ignore::hmmposthoc.HMMWarning", "error::RuntimeWarning")
RUNS = 16
GROUP = np.arange(40) % 2


@pytest.mark.parametrize("name", FOOLING)
def test_a_careful_user_is_not_fooled(name):
    refused, _, wrong = verdicts(name, range(RUNS)).mean(axis=0)
    assert wrong <= limit(RUNS) and refused == (name == "missing_code")


def test_sound_studies_are_never_refused_and_seldom_warned_about():
    refused, warned, _ = np.vstack([verdicts(name, range(5)) for name in SOUND]).mean(axis=0)
    assert refused == 0 and warned <= 0.1


@pytest.mark.parametrize("name", ["noisy_plate", "spread_by_sex", "unequal_counts"])
def test_units_stay_in_their_cells(name):
    _, sheet, flags = FOOLING[name](np.random.default_rng(0))
    design = hp.Design(sheet, **flags)
    known = design.units.cell_sizes if "person" in sheet else design.sheet.codes(flags["adjust"][0])
    assert design.is_exact and (known[design.scheme.draw(50, np.random.default_rng(0))] == known).all()


def test_cells_that_leave_nothing_to_permute_are_not_called_exact():
    person = np.repeat(np.arange(20), [1] * 10 + [3] * 10)
    design = hp.Design({"group": person < 10, "person": person}, subject="person")
    assert (design.test, design.is_exact) == ("welch", False)
    assert not hp.Design({"group": person < 10, "person": person}, subject="person", test="t").is_exact


@pytest.mark.parametrize("test", ["t", "wilcoxon"])
def test_rounding_is_no_difference(test):
    person = np.repeat(np.arange(20), [1] * 10 + [3] * 10)
    constant = np.array([[0.1], [0.7], [1e6 / 3]]) * np.ones(40)
    assert np.isnan(hp.Design({"group": person < 10, "p": person}, subject="p", test=test).statistics(constant)).all()
    pairs = hp.Design({"group": np.arange(40) % 4 == 0, "p": np.arange(40) // 4}, subject="p", test=test)
    assert np.isnan(pairs.statistics(constant)).all()
    assert np.isnan(hp.Design(GROUP, test=test).statistics([np.where(GROUP, 0.3, 0.1 + 0.2)])).all()


@pytest.mark.parametrize(("code", "count"), [(-9, 1), (-99, 4), (999, 1), (-1, 4), (9999, 2), (-999.9, 3), (99, 5)])
@pytest.mark.parametrize("flags", [{"adjust": "age"}, {"adjust": "poly(age, 2)"}, {"trait": "age"}])
def test_codes_for_unknown_are_refused_until_declared(code, count, flags):
    sheet = {"group": GROUP, "age": np.r_[np.full(count, code), np.linspace(25, 75, 40 - count)]}
    with pytest.raises(ValueError, match=f"'age', holds {code} for {count} .*--unknown={code}"):
        hp.Design(sheet, **flags)
    assert len(hp.Design(sheet, unknown=code, **flags).sheet) == 40 - count
    assert len(hp.Design(sheet, unknown="none", **flags).sheet) == 40


@pytest.mark.parametrize("values", [np.arange(60, 100), np.arange(-9, 31), np.arange(40) % 3 - 1, np.arange(40) - 1])
def test_real_values_that_resemble_a_code_pass(values):
    assert len(hp.Design({"group": GROUP, "x": values}, adjust="x").sheet) == 40


def test_keep_equals_a_smaller_sheet():
    values = np.random.default_rng(0).normal(size=(50, 40))
    sheet = pd.DataFrame({"group": GROUP, "tissue": np.repeat(["a", "b", "c", "d"], 10), "sex": np.arange(40) // 2 % 2})
    rows = sheet.eval("tissue != 'b' and sex == 1").to_numpy()
    kept = hp.Design(sheet, keep=["tissue=a", "tissue=C", "tissue=d", "sex=1"])
    assert np.array_equal(kept.statistics(values), hp.Design(sheet[rows]).statistics(values[:, rows]))
    with pytest.raises(ValueError, match="holds 'a', 'b', 'c', 'd', and no 'e'"):
        hp.Design(sheet, keep="tissue=e")
    with pytest.raises(ValueError, match="compare them in pairs"):
        hp.Design(sheet, "tissue")


def test_one_sample_equals_scipy_holds_its_risk_and_certifies():
    rng, claims = np.random.default_rng(0), []
    values = rng.normal(size=(300, 16))
    values[:40] += 2
    p = hp.fit_cohort(values, one_sample=True, permutations=19).p_values
    assert p == pytest.approx(stats.ttest_1samp(values, 0, axis=1).pvalue)
    assert hp.cohort_bounds(values, one_sample=True, policies={"s": range(40)})["upper"][0] < 0.1
    for _ in range(40):
        noise = rng.standard_t(3, (300, 16)) * rng.uniform(1, 4, 16) + rng.normal(size=16)
        claims.append(hp.cohort_bounds(noise, one_sample=True, policies={"s": range(300)}, permutations=99)["upper"][0])
    assert np.mean(np.array(claims) < 1) <= limit(40)
    assert "level" in hp.fit_cohort(np.exp(values / 5), one_sample=True, permutations=19).permuted.findings


def test_flipping_signs_does_not_change_which_loci_count():
    values = np.random.default_rng(0).integers(-1, 2, (200, 4))
    fits = (hp.fit_cohort(each, one_sample=True) for each in (values, values * [1, -1, 1, -1]))
    assert {fitted.permuted.tested for fitted in fits} == {values.any(axis=1).sum()}


SHEET = {"group": GROUP, "age": np.linspace(20, 80, 40), "w": np.arange(40) % 7 + 60.5, "h": np.arange(40) % 9 + 1.5}


@pytest.mark.parametrize("term", ["age**2", "age^2", "age*age", "age:age", "w/h^2", "w-h", "-age", "2*age"])
def test_arithmetic_outside_a_function_is_refused(term):
    with pytest.raises(ValueError, match=r"is not arithmetic\. Write 'I\("):
        hp.Design(SHEET, adjust=term)


@pytest.mark.parametrize("term", ["age^2", "(age-50)*w", "w/h^2", "-age**2", "log(w)*(h+1)"])
def test_arithmetic_inside_one_is_computed(term):
    design, expected = hp.Design(SHEET, adjust=f"I({term})"), pd.DataFrame(SHEET).eval(term.replace("^", "**"))
    assert design.covariates[0].columns[:, 0] == pytest.approx(expected.to_numpy()[design.outcome.samples])


def test_a_term_names_the_columns_that_it_became():
    (covariate,) = hp.Design(SHEET | {"sex": ["f"] * 20 + ["m"] * 20}, adjust="sex*age").covariates
    assert covariate.reading.endswith("became the columns sex[m], age, sex[m]:age")


@pytest.mark.parametrize("form", ["({})", "{}-"])
def test_odd_negatives_are_named(form):
    cells = [form.format(-x) if x < 0 else str(x) for x in np.arange(40) - 10.5]
    with pytest.raises(ValueError, match=r"looks like a negative number\. Write it as -10\.5"):
        hp.Design({"group": GROUP, "x": cells}, adjust="x")


def test_gaps_do_not_bend_a_covariates_line():
    def warned(rng):
        age = rng.normal(50 + 10 * GROUP, 8)
        values = rng.normal(size=(600, 40)) + np.outer(rng.normal(0, 0.2, 600), age)
        values[rng.random(values.shape) < 0.5] = np.nan
        table = hp.cohort_bounds(values, {"group": GROUP, "age": age}, adjust="age", permutations=19)
        return "badly_fitted" in table.attrs["design"]["findings"]

    assert sum(warned(np.random.default_rng(seed)) for seed in range(12)) <= 1


@pytest.mark.parametrize(("term", "shift"), [("log(age+1e-3)", 1e-3), ("log(age + 2.5E+1)", 25), ("log(age+.5)", 0.5)])
def test_numbers_in_a_term_may_be_written_in_any_way(term, shift):
    design = hp.Design(SHEET, adjust=term)
    assert design.covariates[0].columns[:, 0] == pytest.approx(np.log(SHEET["age"] + shift)[design.outcome.samples])


@pytest.mark.parametrize("kind", [int, str])
def test_subjects_with_long_numbers_stay_apart(kind):
    people = [kind(10**17 + k // 2) for k in range(40)]
    assert hp.Design({"group": GROUP, "person": people}, subject="person").units.count == 20


@pytest.mark.parametrize("flag", ["subject", "strata", "adjust"])
@pytest.mark.parametrize("labels", [["2.01234E+11", "2.01235E+11"], [1.2345678901234568e17, 2.2345678901234568e17]])
def test_labels_that_lost_their_last_digits_are_refused(flag, labels):
    with pytest.raises(ValueError, match="has lost its last digits"):
        hp.Design({"group": GROUP, "label": np.repeat(labels, 20)}, **{flag: "label"})


def test_evenly_shared_numbers_are_warned_about_until_the_user_says_what_they_are():
    values, sheet, _ = FOOLING["small_batches"](np.random.default_rng(0))
    sheet |= {"age": sheet["number"] - 60, "score": np.random.default_rng(0).normal(50, 8, 80).round()}

    def is_warned(term):
        return "numbered" in hp.fit_cohort(values, sheet, adjust=term, permutations=19).permuted.findings

    assert is_warned("number") and not any(map(is_warned, ["C(number)", "I(number)", "age", "score"]))
    assert not is_warned(["number", "C(number)"])


def test_raw_counts_are_named_and_genotypes_are_not():
    rng = np.random.default_rng(0)
    counts, genotypes = rng.poisson(rng.lognormal(4, 2, (200, 1)), (200, 40)), rng.binomial(2, 0.3, (200, 40))
    found = [hp.fit_cohort(each, GROUP, permutations=19).permuted.findings for each in (counts, genotypes)]
    assert "DESeq2, edgeR or limma" in found[0]["counts"] and "counts" not in found[1]
