import numpy as np
import pytest
from scipy import stats

import hmmposthoc as hp
from hmmposthoc.laws.p_values import scores_from_log_p, scores_from_p_values


def test_spreading_the_ones_creates_no_correlation():
    rng = np.random.default_rng(1)
    scores = scores_from_p_values(np.where(rng.random(20_000) < 0.6, 1.0, rng.random(20_000)))
    assert max(abs(np.corrcoef(scores[:-lag], scores[lag:])[0, 1]) for lag in range(1, 6)) < 0.025


def test_a_rounded_zero_is_no_strong_evidence():
    p = np.random.default_rng(2).random(5000).round(3)
    assert (p == 0).any() and scores_from_p_values(p).max() == pytest.approx(stats.norm.isf(0.001))


def test_scores_are_exact_past_the_smallest_double():
    assert stats.norm.logsf(scores_from_log_p(np.array([-5000.0, -1.0]))) == pytest.approx([-5000, -1])


ROUNDINGS = {
    "two digits": lambda z, p, rng: np.array([float(f"{value:.1E}") for value in p]),
    "z to two decimals": lambda z, p, rng: 2 * stats.norm.sf(np.abs(z.round(2))),
    "three decimals": lambda z, p, rng: p.round(3),
    "199 permutations": lambda z, p, rng: (1 + rng.binomial(199, p)) / 200,
    "999 permutations, with zeros": lambda z, p, rng: rng.binomial(999, p) / 999,
}


@pytest.mark.filterwarnings("ignore::hmmposthoc.HMMWarning")
@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_a_fine_grid_gets_nearly_the_exact_bound(rounding):
    z = hp.HMM([[0.98, 0.02], [0.1, 0.9]], stats.norm(), stats.norm(3)).sample(3000, seed=2)[1]
    p = 2 * stats.norm.sf(np.abs(z))
    exact, rounded = (
        hp.fdp_bounds(scores_from_p_values(values), {"s": p < 0.05}, side="greater", bounds=["masked"])["upper"][0]
        for values in (p, ROUNDINGS[rounding](z, p, np.random.default_rng(0)))
    )
    assert exact < 0.3 and rounded == pytest.approx(exact, abs=0.03)


@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_spread_nulls_are_not_too_small(rounding):
    rng = np.random.default_rng(3)
    z = rng.normal(size=100_000)
    p = stats.norm.sf(scores_from_p_values(ROUNDINGS[rounding](z, 2 * stats.norm.sf(np.abs(z)), rng)))
    for level in (0.0003, 0.0021, 0.0072):
        assert (p < level).sum() <= stats.binom.ppf(0.999, z.size, level)
