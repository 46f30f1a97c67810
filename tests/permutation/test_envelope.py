"""The proved bound against a plain implementation, and against full enumeration."""

import itertools

import numpy as np
import pytest
from scipy import stats

import hmmposthoc as hp
from hmmposthoc.datasets.prepared import segment_cohort
from hmmposthoc.kernels.stretches import sure_in_prefixes, sure_signals
from hmmposthoc.permutation.envelope import curves as envelope
from hmmposthoc.permutation.envelope.permuted import CohortPermutations
from hmmposthoc.permutation.statistics.arrangements import Flips, Shuffles
from hmmposthoc.waves.region_model import RegionModel

pytestmark = pytest.mark.filterwarnings("ignore::hmmposthoc.HMMWarning", "error::RuntimeWarning")


def plain_envelope(x, rows, rank, tier_cuts):
    """As docs/permutation.md states it. Without tiers it takes a single step."""
    own, passing = np.abs(x)[:, None] >= envelope.CUTS, np.abs(rows)[:, :, None] >= envelope.CUTS
    mu = 2 * x.size * stats.norm.sf(envelope.CUTS)
    spread, most = mu**0.75 + 0.5 * mu / (mu + 0.01), np.full(mu.size, np.inf)
    for _ in range(50):
        counts = np.min(
            [passing.sum(axis=1), *(passing[:, ~own[:, j]].sum(axis=1) + most[j] for j in tier_cuts)], axis=0
        )
        most = np.floor(mu + max(np.sort(((counts - mu) / spread).max(axis=1))[-rank], 0) * spread + 1e-9)
    return most


def dense(n=20, m=250, seed=0):
    rng = np.random.default_rng(seed)
    values = segment_cohort(m, n, rng)
    values[: m // 2, : n // 2] += 2.5
    return values


@pytest.mark.parametrize(("beta", "rank"), [(0.1, 10), (0.055, 5), (0.01, 1)])
def test_the_step_down_equals_a_plain_one_and_gains(beta, rank):
    first, second = np.hsplit(dense(), 2)
    x, rows = hp.wilcoxon_statistics(first, second), hp.permuted_statistics(first, second, 99)
    counts = hp.fit(x, permuted=rows).counts
    stepped = counts.envelope(beta).most_nulls
    assert stepped.tolist() == plain_envelope(x, rows, rank, counts.tier_cuts).tolist()
    assert stepped.sum() < plain_envelope(x, rows, rank, []).sum()


def test_of_two_kinds_of_rows_the_wider_decides():
    first, second = np.hsplit(dense(), 2)
    x, rows = hp.wilcoxon_statistics(first, second), np.array(hp.permuted_statistics(first, second, 98))
    rows[::2] *= 0.7
    counts = hp.fit(x, permuted=rows).counts
    counts.kinds_of_rows = 2
    assert counts.envelope(0.1).most_nulls.tolist() == plain_envelope(x, rows[1::2], 5, counts.tier_cuts).tolist()


def splits(n, k):
    return np.array([np.isin(np.arange(n), chosen) for chosen in itertools.combinations(range(n), k)])


def gapped(values, share, seed=1):
    return np.where(np.random.default_rng(seed).random(values.shape) < share, np.nan, values)


def test_a_tiny_cohort_with_gaps_is_enumerated():
    values = gapped(dense(8, 120), 0.3)
    values = values[(~np.isnan(values)).sum(axis=1) > 1]
    fitted, labels = hp.fit_cohort(values, [0] * 4 + [1] * 4), splits(8, 4)
    x, *rows = np.nan_to_num([hp.wilcoxon_statistics(values[:, row], values[:, ~row]) for row in labels])
    assert fitted.permuted.n == 69 and np.isnan(fitted.permuted.rows).any()
    assert (
        fitted.counts.envelope(0.1).most_nulls.tolist() == plain_envelope(x, rows, 7, fitted.counts.tier_cuts).tolist()
    )


def claims_on(selection, fitted, beta=0.1):
    return hp.fdp_bounds(fitted, {"s": selection}, beta=beta, bounds=["permutation"])["upper"][0] < 1


@pytest.mark.parametrize(("test", "gaps"), [("wilcoxon", 0), ("wilcoxon", 0.2), ("t", 0.3)])
def test_joint_coverage_over_every_labelling_of_the_nulls(test, gaps):
    """Some selection fails exactly when the nulls themselves do. 84 labellings leave room for 8 failures."""
    values, failures = gapped(dense(9, 160), gaps), 0
    values[:80, :3], nulls = values[:80, :3] + 5, values[80:].copy()
    for row in splits(9, 3):
        values[80:] = np.hstack([nulls[:, row], nulls[:, ~row]])
        failures += claims_on(range(80, 160), hp.fit_cohort(values, [0] * 3 + [1] * 6, test=test))
    assert 1 <= failures <= 8


def test_joint_coverage_over_every_flip_of_the_nulls():
    differences, sheet, failures = dense(6, 160), {"group": [0] * 6 + [1] * 6, "pair": [*range(6)] * 2}, 0
    for signs in itertools.product((1, -1), repeat=6):
        values = np.hstack([np.vstack([differences[:80] + 9, differences[80:] * signs]), np.zeros((160, 6))])
        failures += claims_on(range(80, 160), hp.fit_cohort(values, sheet, subject="pair"))
    assert 1 <= failures <= 6


@pytest.mark.parametrize("form", ["array", "masked", "filtered"])
def test_gaps_favour_no_row(form):
    """Each of 40 rows takes its turn as the data. A third of the statistics are missing in any one."""
    values = gapped(np.random.default_rng(0).normal(size=(1500, 22)), np.linspace(0.3, 0.8, 22))
    rows, claims = np.array(hp.permuted_statistics(values[:, :2], values[:, 2:], 40)), 0
    for k in range(40):
        x, others = rows[k], np.delete(rows, k, 0)
        if form == "masked":
            x, others = (np.ma.array(np.nan_to_num(part, nan=50), mask=np.isnan(part)) for part in (x, others))
        if form == "filtered":
            x, others = x[~np.isnan(x)], others[:, ~np.isnan(x)]
        claims += claims_on(
            range(x.size), hp.fit(x, stats.norm(), permuted=others, allow_missing=True, same_scale=True)
        )
    assert claims <= 4 and (form == "filtered" or claims > 0)


def test_three_against_three_reach_ten_percent_and_no_less():
    values = np.random.default_rng(0).normal(size=(300, 6)) + 30 * np.outer(np.arange(300) < 100, [1, 1, 1, 0, 0, 0])
    fitted = hp.fit_cohort(values, [1, 1, 1, 0, 0, 0], test="t")
    assert hp.fdp_bounds(fitted, {"s": range(100)}, bounds=["permutation"])["upper"][0] < 0.05
    with pytest.warns(hp.HMMWarning, match="only 20 distinct permutations.*smallest risk that it can reach is 10%"):
        assert not claims_on(range(100), fitted, beta=0.05)


def test_enumeration_gives_each_labelling_once():
    scheme = Shuffles(np.array([0, 0, 1, 2, 0, 1, 1]), np.array([0, 0, 0, 0, 1, 1, 1]))
    found = [tuple(row) for row in scheme.kinds[np.vstack([scheme.identity, scheme.others()])]]
    parts = itertools.product(itertools.permutations([0, 0, 1, 2]), itertools.permutations([0, 1, 1]))
    assert sorted(found) == sorted({a + b for a, b in parts}) and scheme.count == 36
    assert len({tuple(row) for row in Flips(4).others()} - {(1, 1, 1, 1)}) == len(Flips(4).others()) == 15


@pytest.mark.parametrize("side", ["greater", "less"])
def test_one_side_certifies_its_own_direction(side):
    values = np.random.default_rng(0).normal(size=(200, 16))
    values[:100, :8] += np.repeat([[4], [-4]], 50, axis=0)
    halves = {"greater": range(50), "less": range(50, 100)}
    table = hp.cohort_bounds(values, [0] * 8 + [1] * 8, test="t", side=side, policies=halves).set_index("policy")
    assert table.loc[side, "upper"] < 0.1 and table["upper"].max() == 1


def test_prefixes_agree_with_single_stretches():
    allowances = np.random.default_rng(0).integers(0, 90, 120).astype(np.int32)
    ends = np.column_stack([np.zeros(120, int), np.arange(1, 121)])
    assert sure_in_prefixes(allowances).tolist() == sure_signals(allowances, ends).tolist()


def test_the_bound_answers_when_both_models_fail(monkeypatch):
    def fail(*_, **__):
        raise ArithmeticError("broken")

    values, labels = dense(40, 400), [0] * 20 + [1] * 20
    expected = hp.cohort_bounds(values, labels, policies={"p": hp.PValue()}, bounds=["permutation"])["upper"][0]
    monkeypatch.setattr("hmmposthoc.hmm.estimators.kernel.KernelEstimator.solve", fail)
    monkeypatch.setattr(RegionModel, "signal_p_value", fail)
    with pytest.warns(hp.HMMWarning, match="could not be fitted"):
        fitted = hp.fit_cohort(values, labels)
    table = hp.fdp_bounds(fitted, {"p": hp.PValue()}).set_index("bound")
    assert table.loc["permutation", "upper"] == expected < 0.3 and "broken" in fitted.set_aside
    assert "boot3" not in table.index and table["fdr_estimate"].isna().all()


def test_the_permuted_statistics_are_never_held_whole(monkeypatch):
    monkeypatch.setattr(CohortPermutations, "rows", None)
    monkeypatch.setattr("hmmposthoc.permutation.design.declaration.BLOCK_LOCI", 64)
    small = hp.cohort_bounds(dense(), [0] * 10 + [1] * 10, test="t")
    monkeypatch.undo()
    assert small.equals(hp.cohort_bounds(dense(), [0] * 10 + [1] * 10, test="t")) and small["upper"].min() < 0.1
