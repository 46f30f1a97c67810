"""Compile every kernel into the disk cache, so that later jobs only load them."""

import warnings

from scipy import stats

from hmmposthoc.bounds.table import fdp_bounds
from hmmposthoc.model.hmm import HMM


def warm_up() -> None:
    model = HMM([[0.9, 0.1], [0.2, 0.8]], stats.norm(), stats.norm(3))
    _, x = model.sample(200, seed=1)
    with warnings.catch_warnings(action="ignore"):
        for estimate_null in (False, True):
            fdp_bounds(x, None, stats.norm(), estimate_null, n_boot=2, progress=False)
