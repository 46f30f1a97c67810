"""A program written against release 0.2 (commit 3e5b819). Never edit it: expected.json is what it printed then."""

import json
import warnings

import numpy as np
from hmmposthoc.model.correlated import CorrelatedModel
from hmmposthoc.model.fitting import fit
from hmmposthoc.scores.rank_sum import permuted_statistics, wilcoxon_statistics
from hmmposthoc.study.scenario import Scenario

import hmmposthoc as hp
from hmmposthoc.study.config import parse_study
from hmmposthoc.study.generators import simulate

warnings.simplefilter("ignore", hp.HMMWarning)
first, second = np.random.default_rng(2).normal(size=(2, 600, 15))
first[np.arange(600) % 100 < 20] += 1.5
x, permuted = wilcoxon_statistics(first, second), permuted_statistics(first, second, n=99, seed=4)
fitted = fit(x, permuted=permuted)
assert isinstance(fitted.correlated, CorrelatedModel) and fitted.correlated.permuted.n == 99
table = hp.fdp_bounds(fitted, {"p": hp.PValue(), "bumps": hp.Bumps()}, n_boot=20)
cohort = {"name": "a", "cohort": "segments", "samples": 20, "m": 50, "signal": "short"}
assert parse_study({"scenarios": [cohort]}).scenarios["a"] == Scenario(**cohort)
results = {
    "statistics": x[:5].tolist(),
    "permuted": permuted[-1, :5].tolist(),
    "simulated": simulate(Scenario(**cohort), range(2))["x"][1, :5].tolist(),
    "attrs": sorted(table.attrs),
    "rows": table.to_dict("records"),
}
print(json.dumps(results))
