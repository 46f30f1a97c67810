"""Post hoc bounds on the false discovery proportion under a two-state hidden Markov model."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Loaded on first use: every cluster job imports the config model, and must not pay for numba.
_EXPORTS = {
    "bounds": ["fdp_bounds"],
    "checks": ["HMMWarning"],
    "data.model_file": ["load_model", "save_model"],
    "design": ["design_selection"],
    "diagnostics": ["Diagnostics", "independence_test"],
    "distributions": ["Mixture"],
    "fitting": ["Fit", "fit"],
    "kde": ["KernelDensity"],
    "local_fdr_null": ["empirical_null"],
    "model": ["HMM"],
    "names": ["PAPER_BOUNDS"],
    "plots.library": ["plot_densities", "plot_intervals", "plot_track"],
    "policies": [
        "BenjaminiHochberg",
        "Intersection",
        "Policy",
        "PValue",
        "PValueMatched",
        "SunCai",
        "SunCaiMatched",
        "TopK",
        "TrueState",
        "Viterbi",
        "Window",
    ],
    "posterior": ["Posterior"],
    "pvalues": ["empirical_p_values", "p_values"],
    "rank_sum": ["wilcoxon_statistics"],
    "structure_free": ["kr_bound", "simes_bound"],
}
_MODULE_OF = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
