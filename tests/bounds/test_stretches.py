"""A range costs its own length, and gets the bound of its mask."""

import numpy as np
import pytest

import hmmposthoc as hp
from hmmposthoc.bounds.calibration import constants

pytestmark = pytest.mark.filterwarnings("ignore::hmmposthoc.HMMWarning")


def both_ways(fitted, ends, bounds):
    forms = (range, lambda start, stop: np.arange(start, stop))
    selections = ({k: form(*pair) for k, pair in enumerate(ends)} for form in forms)
    return [hp.fdp_bounds(fitted, each, n_boot=20, bounds=bounds).iloc[:, 2:].to_numpy(float) for each in selections]


def test_ranges_equal_masks_across_chains_and_gaps(x):
    x[::9] = np.nan
    fitted = hp.fit(x, chains=np.arange(800) // 100, allow_missing=True)
    ends = [(0, 0), (0, 800), (9, 10), *np.sort(np.random.default_rng(0).integers(0, 801, (12, 2))).tolist()]
    ranges, masks = both_ways(fitted, ends, ["plugin", "boot2", "simes", "kr", "calibrated"])
    assert ranges == pytest.approx(masks, abs=1e-9)


def test_a_shared_search_is_within_a_count_of_each_regions_own(model):
    fitted = hp.fit(model.sample(3000, seed=2)[1])
    shared, own = both_ways(fitted, [(start, start + 60) for start in range(0, 3000, 100)], ["calibrated"])
    counts = np.abs(shared - own)[:, 2:] * 60
    assert counts.max() < 1.01 and counts.mean() < 0.2


def test_the_straight_search_of_long_series_agrees_with_the_full_one(model, monkeypatch):
    x = model.sample(30_000, seed=1)[1]
    full = hp.fdp_bounds(x, bounds=["calibrated"])[["lower", "upper"]]
    monkeypatch.setattr(constants, "QUADRATIC_LENGTH", 20_000)
    monkeypatch.setattr(constants, "SAMPLE_LENGTH", 7500)
    monkeypatch.setattr(constants, "SAMPLE_SIGNALS", 500)
    assert hp.fdp_bounds(x, bounds=["calibrated"])[["lower", "upper"]].to_numpy() == pytest.approx(
        full.to_numpy(), abs=0.002
    )
