import itertools
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from cohorts import limit
from fooling_tables import genes
from scipy import special, stats
from signal_shapes import shaped

import hmmposthoc as hp
from hmmposthoc.hmm.guide import ChainGuide
from hmmposthoc.kernels.masked import chance_within, smooth_three
from hmmposthoc.laws.distributions import Emission
from hmmposthoc.laws.p_values import scores_from_log_p, scores_from_p_values
from hmmposthoc.laws.series import as_series
from hmmposthoc.masking.guessing import Masked, Record, candidates_of, hide, limits, play, tally
from hmmposthoc.masking.rounding import continuous_scores

pytestmark = pytest.mark.filterwarnings("ignore::hmmposthoc.HMMWarning", "error::RuntimeWarning")


def flipped(x):
    return special.ndtri((special.ndtr(x) + 0.5) % 1)


def record_of(x, side="two-sided"):
    hidden = hide(x)
    return play(hidden, ChainGuide(candidates_of(hidden.shown), np.array([0, x.size]), side, True))


def outcome(theta, x, **options):
    """Whether any selection fails, and the excess among p < 0.05."""
    selected = np.abs(x) > 1.96
    uppers = hp.fdp_bounds(x, {"nulls": ~theta, "p": selected}, bounds=["masked"], **options)["upper"]
    return uppers[0] < 1, uppers[1] - (~theta[selected]).mean()


def test_what_is_shown_is_the_same_for_either_bit():
    x = np.random.default_rng(0).normal(0, 1.3, 2000)
    first, second = hide(x), hide(flipped(x))
    assert np.array_equal(first.shown, second.shown) and np.array_equal(first.bits, 1 - second.bits)
    assert candidates_of(first.shown)[np.arange(x.size), first.bits] == pytest.approx(x, abs=1e-5)


@pytest.mark.parametrize("side", ["two-sided", "greater"])
def test_flipping_hidden_bits_changes_no_guess_before_they_are_revealed(side):
    x = shaped(600, np.random.default_rng(0), "main")[1].clip(-5, 5)
    record = record_of(x, side)
    for place in (0, 100, 350, 500, 599):
        later = np.isin(np.arange(x.size), record.loci[place:])
        other = record_of(np.where(later, flipped(x), x), side)
        assert all(np.array_equal(a[: place + 1], b[: place + 1]) for a, b in zip(record, other, strict=True))
        assert place > 500 or not np.array_equal(record.loci, other.loci)


def test_without_an_order_the_rows_may_be_sorted():
    x, uppers = shaped(600, np.random.default_rng(0), "main")[1], []
    for each in (x, np.sort(x)):
        fitted = hp.fit(replace(as_series(each), is_ordered=False))
        uppers.append(hp.fdp_bounds(fitted, {"s": each > 2}, bounds=["masked"])["upper"][0])
    assert uppers[0] == uppers[1] < 0.3


@pytest.mark.parametrize("most", [[0], [2, 2, 5], [1, 4, 5, 8], [3, 5, 6, 7, 9]])
def test_the_chance_within_limits_equals_enumeration(most):
    tosses = np.array(list(itertools.product((0, 1), repeat=most[-1] + len(most))))
    heads, tails = tosses.cumsum(axis=1), (1 - tosses).cumsum(axis=1)
    within = (heads <= np.append(most, 99)[np.minimum(tails, len(most))]).all(axis=1)
    assert chance_within(np.array(most)) == pytest.approx(within.mean())


@pytest.mark.parametrize(("risk", "focus"), [(0.05, 1), (0.04, 30), (0.001, 300)])
def test_the_limits_spend_their_risk_and_no_more(risk, focus):
    most = limits(risk, focus)
    heads = np.random.default_rng(0).geometric(0.5, (20_000, most.size)).cumsum(axis=1) - np.arange(1, most.size + 1)
    assert 0.7 * risk < 1 - chance_within(most) <= risk and most.size >= 3 * focus
    assert (heads > most).any(axis=1).mean() == pytest.approx(1 - chance_within(most), abs=3 * np.sqrt(risk / 20_000))


def test_a_tally_holds_over_every_value_of_the_bits_whatever_the_guide_does():
    class Chaser:
        """Reveals whatever follows a hit, and guesses the last bit again."""

        last, order = 0, np.arange(12.0)

        def guesses(self):
            return np.full(12, self.last), self.order

        def learn(self, loci, bits):
            self.last, self.order = bits[-1], np.roll(self.order, 1 + 4 * int(bits[-1] == self.last))

    failures = []
    for bits in itertools.product((0, 1), repeat=12):
        hidden = Masked(np.ones(12), np.array(bits))
        allowances = np.sort(tally(play(hidden, Chaser()), hidden, np.ones(12, bool), 0.3, 1))
        failures.append((allowances < np.arange(1, 13)).any())
    assert 0.1 < np.mean(failures) <= 0.3


def test_a_tally_counts_from_the_last_locus_revealed():
    hidden, most = Masked(np.ones(5), np.array([1, 1, 0, 1, 0])), limits(0.1, 1)
    found = tally(Record(np.arange(5), np.ones(5)), hidden, np.arange(5) < 4, 0.1, 1)
    assert found.tolist() == [most[1], most[1], np.inf, most[0], np.inf]


def test_the_guides_posterior_equals_enumeration():
    rng = np.random.default_rng(0)
    bins, ratios, moves = rng.integers(0, 6, (4, 2), np.int32), rng.lognormal(size=(6, 2)), rng.dirichlet([1] * 3, 3)
    chances, full = np.zeros((4, 2)), np.column_stack([np.ones(6), ratios])
    for states, picks in itertools.product(itertools.product(range(3), repeat=4), itertools.product((0, 1), repeat=4)):
        path = moves[0, states[0]] * moves[states[:-1], states[1:]].prod()
        chances[range(4), picks] += path * full[bins[range(4), picks], states].prod()
    best, odds = smooth_three(bins, ratios, moves, moves[0], np.array([0, 4]))[:2]
    assert odds == pytest.approx(chances.max(axis=1) / chances.min(axis=1))
    assert (chances[range(4), best] == chances.max(axis=1)).all()


@pytest.mark.parametrize(("shape", "excess"), [("main", 0.04), ("no_memory", 0.06), ("blocks", 0.04), ("none", 0.01)])
def test_it_holds_for_all_selections_and_is_sharp(shape, excess):
    failed, gaps = np.transpose([outcome(*shaped(3200, np.random.default_rng(seed), shape)) for seed in range(40)])
    assert failed.mean() <= limit(40) and gaps.mean() < excess


@pytest.mark.parametrize(
    "rounded",
    [lambda x: x.round(1), lambda x: (3 * x).round() / 3, np.vectorize(lambda x: float(f"{x:.2g}"))],
    ids=["decimals", "grid", "digits"],
)
def test_rounded_nulls_become_continuous_again(rounded):
    rng = np.random.default_rng(0)
    scores = continuous_scores(rounded(rng.normal(size=50_000)), Emission(stats.norm(), "null"), rng)
    assert stats.kstest(scores, "norm").pvalue > 0.01 and np.unique(scores).size > 49_990
    theta, x = shaped(3200, rng, "main")
    assert abs(outcome(theta, rounded(x))[1]) < 0.08


@pytest.mark.parametrize("form", ["%.3f", "%.2g", "%.5g"])
def test_so_do_rounded_logarithms_of_p_values(form):
    rng = np.random.default_rng(0)
    logs = np.char.mod(form, rng.exponential(1 / np.log(10), 20_000)).astype(float)
    scores = continuous_scores(scores_from_log_p(-np.log(10) * logs), Emission(stats.norm(), "null"), rng)
    assert stats.kstest(scores, "norm").pvalue > 0.01 and np.unique(scores).size > 19_990


@pytest.mark.parametrize("form", ["%.1f", "%.2f", "%.3f", "%.2g", "%.4g"])
@pytest.mark.parametrize("as_p_values", [False, True])
def test_a_discrete_test_does_not_pass_for_rounding_however_few_its_digits(form, as_p_values):
    rng = np.random.default_rng(0)
    z = hp.wilcoxon_statistics(rng.normal(size=(3000, 6)), rng.normal(size=(3000, 7)))
    written = np.char.mod(form.replace("1f", "2f"), 2 * stats.norm.sf(abs(z))) if as_p_values else np.char.mod(form, z)
    x = scores_from_p_values(written.astype(float)) if as_p_values else written.astype(float)
    with pytest.raises(ValueError, match="no rounding explains"):
        continuous_scores(x, Emission(stats.norm(), "null"), rng)


@pytest.mark.parametrize("columns", [["chr", "p"], ["logFC", "p"], ["gene", "chr", "p"], ["gene", "logFC", "p"]])
@pytest.mark.parametrize("flags", [[], ["--policy", "viterbi"]])
def test_the_guide_trusts_no_order_that_nobody_vouched_for(cli, columns, flags):
    """Sorted by their effects, pure nulls would give their hidden bits away."""
    table = genes(np.random.default_rng(0), signals=0).assign(gene=[f"G{k}" for k in range(3200)])
    table[[*columns, "is_null"]].to_csv("genes.csv", index=False)
    flags = ["--column", "p", "--select-column", "is_null", "--bound", "masked", "--format", "json", *flags]
    assert json.loads(cli("bounds", "genes.csv", *flags)[1])["bounds"][-1]["upper"] == 1


def test_rounded_p_values_are_spread_too():
    rng = np.random.default_rng(0)
    x = stats.norm.isf(rng.uniform(0.005, 0.995, 20_000).round(2))
    p = stats.norm.sf(continuous_scores(x, Emission(stats.norm(), "null"), rng))
    assert stats.kstest(p, stats.uniform(0.005, 0.99).cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda x: x.repeat(2), {}, "ties that no rounding explains"),
        (np.round, {}, "ties"),
        (np.sort, {}, "sorted"),
        (np.copy, {"estimate_null": True}, "the null is estimated"),
    ],
)
def test_what_it_cannot_handle_is_refused_and_not_recommended(x, change, options, message):
    with pytest.raises(ValueError, match=f"needs a known, continuous null, and .*{message}"):
        hp.fdp_bounds(change(x), bounds=["masked"], **options)
    declared = options or {"independent": True}
    assert hp.fdp_bounds(change(x), bounds=["recommended"], **declared).attrs["recommended"] != "masked"


def test_gaps_chains_and_another_null():
    x = shaped(3200, np.random.default_rng(1), "main")[1]
    x[::9] = np.nan
    options = {"allow_missing": True, "chains": np.arange(3200) // 500, "bounds": ["masked"]}
    plain = hp.fdp_bounds(x, {"s": x > 2}, **options)["upper"][0]
    student = hp.fdp_bounds(stats.t(8).isf(stats.norm.sf(x)), {"s": x > 2}, null=stats.t(8), **options)["upper"][0]
    assert plain == pytest.approx(student) and plain < 0.17


def test_the_command_gives_regions_curves_and_the_largest_set(cli, model):
    x = model.sample(2000, seed=2)[1]
    pd.DataFrame({"z": x}).to_csv("z.csv", index=False)
    words = " ".join(cli("bounds", "z.csv", "--independent", "--output", "out", "--n-boot", 10)[1].split())
    assert "Report masked" in words and "You have declared that" in words
    assert {*pd.read_csv("out/regions.csv")["bound"], *pd.read_csv("out/top_lists.csv")["bound"]} == {"masked"}
    assert (
        pd.read_csv("out/positions.csv")["in_target"].sum() == hp.design_selection(hp.fit(x), 0.1, bound="masked").sum()
    )
    pd.DataFrame({"z": x + np.roll(x, 1) / 3}).to_csv("z.csv", index=False)
    advice = [
        json.loads(cli("bounds", "z.csv", "--bound", "simes", "--format", "json", *flag)[1])
        for flag in ([], ["--independent"])
    ]
    assert advice[0]["recommended"] != "masked" == advice[1]["recommended"] and "declared" in advice[1]["reason"]
