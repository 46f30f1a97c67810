"""A program written against release 0.1 (commit 81780e3). Never edit it: expected.json is what it printed then."""

import json
import warnings
from importlib import import_module
from pathlib import Path

from hmmposthoc.data.model_file import load_model
from hmmposthoc.fitting import fit
from scipy import stats

import hmmposthoc as hp
from hmmposthoc.bounds import fdp_bounds
from hmmposthoc.cli import main
from hmmposthoc.model import HMM

HOMES = {
    "bounds": "fdp_bounds",
    "checks": "HMMWarning",
    "data.model_file": "load_model save_model",
    "design": "design_selection",
    "diagnostics": "Diagnostics independence_test",
    "distributions": "Mixture",
    "fitting": "Fit fit",
    "kde": "KernelDensity",
    "local_fdr_null": "empirical_null",
    "model": "HMM",
    "names": "PAPER_BOUNDS",
    "plots.library": "plot_densities plot_intervals plot_track",
    "policies": "BenjaminiHochberg Intersection Policy PValue PValueMatched SunCai SunCaiMatched TopK TrueState",
    "posterior": "Posterior",
    "pvalues": "empirical_p_values p_values",
    "rank_sum": "wilcoxon_statistics",
    "structure_free": "kr_bound simes_bound",
}
HOMES["policies"] += " Viterbi Window"
for module, names in HOMES.items():
    for name in names.split():
        assert getattr(import_module(f"hmmposthoc.{module}"), name) is getattr(hp, name)
assert callable(main)

warnings.simplefilter("ignore", hp.HMMWarning)
model = HMM([[0.95, 0.05], [0.2, 0.8]], stats.norm(), stats.norm(3))
theta, x = model.sample(1500, seed=3)
fitted = fit(x, stats.norm())
selections = {"sc": hp.SunCai(0.1), "own": lambda z: z > 2, "bare": range(100, 400)}
tables = [
    fdp_bounds(fitted, selections, None, False, 0.1, 40, 5, oracle=model),
    fdp_bounds(x, estimate_null=True, n_boot=20, bounds=["boot3", "calibrated", "kr"]),
]
stored = load_model(Path(__file__).with_name("model.json"))
results = {
    "rows": [row for table in tables for row in table.to_numpy().tolist()],
    "designed": int(hp.design_selection(fitted, 0.1).sum()),
    "stored": stored.posterior(x).fdp_interval(x > 2),
}
print(json.dumps(results))
