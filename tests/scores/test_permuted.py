import numpy as np
import pytest
from scipy import stats

import hmmposthoc as hp
from hmmposthoc.laws.normal_scores import scores_from_log_p, scores_from_p_values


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


def test_spreading_the_ones_creates_no_correlation():
    rng = np.random.default_rng(1)
    scores = scores_from_p_values(np.where(rng.random(20_000) < 0.6, 1.0, rng.random(20_000)))
    assert max(abs(np.corrcoef(scores[:-lag], scores[lag:])[0, 1]) for lag in range(1, 6)) < 0.025


def test_a_rounded_zero_is_no_strong_evidence():
    p = np.random.default_rng(2).random(5000).round(3)
    assert (p == 0).any() and scores_from_p_values(p).max() == pytest.approx(stats.norm.isf(0.001))


def test_scores_are_exact_past_the_smallest_double():
    assert stats.norm.logsf(scores_from_log_p(np.array([-5000.0, -1.0]))) == pytest.approx([-5000, -1])
