import numpy as np
import pytest
from scipy import stats

import hmmposthoc as hp


def test_each_row_is_scipys_test_under_one_relabelling_for_all_loci():
    rng = np.random.default_rng(0)
    values = rng.integers(0, 6, (20, 13)).astype(float)
    values[3, 2] = values[7, [0, 12]] = np.nan
    # A locus where only sample j is large shows that sample's group.
    pooled = np.vstack([values, np.eye(13)])
    rows = hp.permuted_statistics(pooled[:, :5], pooled[:, 5:], n=6, seed=2)
    assert len(np.unique(rows, axis=0)) == 6
    for row in rows:
        first = row[20:] > 0
        test = stats.mannwhitneyu(
            values[:, first], values[:, ~first], False, "greater", axis=1, method="asymptotic", nan_policy="omit"
        )
        assert first.sum() == 5 and row[:20] == pytest.approx(stats.norm.isf(test.pvalue))


def test_too_few_samples():
    with pytest.raises(ValueError, match="only 20 distinct permutations"):
        hp.permuted_statistics(np.ones((5, 3)), np.ones((5, 3)))


def test_a_mask_is_a_gap():
    values = np.random.default_rng(0).normal(size=(30, 16))
    masked, gapped = np.ma.masked_greater(values, 1), np.where(values > 1, np.nan, values)
    for compute in (hp.wilcoxon_statistics, hp.permuted_statistics):
        np.testing.assert_array_equal(compute(masked[:, :8], masked[:, 8:]), compute(gapped[:, :8], gapped[:, 8:]))


@pytest.mark.filterwarnings("ignore::hmmposthoc.HMMWarning")
def test_the_fit_accepts_its_own_permutations_whatever_the_signal_and_no_rescaled_ones():
    rng = np.random.default_rng(0)
    first, second = rng.normal(size=(2, 800, 25))
    first += rng.normal(0, 1.5, (800, 1))
    x, rows = hp.wilcoxon_statistics(first, second), hp.permuted_statistics(first, second)
    assert hp.design_selection(hp.fit(x, permuted=rows[:150].astype(np.float32)), 0.05).sum() > 350
    assert isinstance(rows.max(), float)
    for statistics, permuted in ((x, np.array(rows)), (3 * x, rows), (x, rows / 3)):
        with pytest.raises(ValueError, match="another scale"):
            hp.fit(statistics, permuted=permuted)
