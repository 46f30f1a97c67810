"""Module paths of release 0.1, which keep working."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

# Each old module, and the modules that now hold its names.
MOVED = {
    "bootstrap": "bounds.replicates",
    "bounds": "bounds.table bounds.case",
    "calibrated": "bounds.calibration.search",
    "checks": "support.arguments",
    "cli": "cli.command cli.arguments",
    "data": "datasets",
    **{f"data.{name}": f"datasets.{name}" for name in ("example", "influenza", "public")},
    **{f"data.{name}": f"readers.{name}" for name in ("bed", "cohort", "numbers", "regions", "rows", "table", "track")},
    "data.model_file": "storage.model_file",
    "data.source": "readers.source",
    "data.storage": "storage.files",
    "design": "bounds.target",
    "diagnostics": "model.diagnostics",
    "distributions": "model.distributions",
    "evidence": "selection.policy_inputs",
    "fitting": "model.fitting model.estimator",
    "flexible": "bounds.calibration.mixture_fit",
    "kde": "model.kernel_density",
    "kernels.permutation": "kernels.neighbour_products",
    "kernels.profile": "kernels.mixture_likelihood",
    "local_fdr_null": "model.empirical_null",
    "model": "model.hmm",
    "names": "bounds.registry support.choices",
    "normal": "model.normal",
    "notation": "selection.policy_notation model.law_notation support.calls",
    "parallel": "support.threads",
    "policies": "selection.policies",
    "posterior": "model.posterior",
    "pvalues": "model.p_values",
    "rank_sum": "scores.rank_sum",
    "rates": "study.violation_rates",
    "series": "model.series",
    "settings": "support.settings analysis.method_settings",
    "structure_free": "bounds.families.structure_free",
    "user_code": "support.user_code",
    "warm_up": "analysis.warm_up",
}
PREFIX = "hmmposthoc."


def _homes(module: str) -> list[str]:
    return [PREFIX + home for home in MOVED[module.removeprefix(PREFIX)].split()]


def forwarder(module: str) -> Callable[[str], Any]:
    """A module's `__getattr__` that looks in its new homes."""

    def find(name: str) -> Any:
        # Python asks a package for a submodule's name before it imports it, which must not load anything else.
        folders = vars(sys.modules[module]).get("__path__", [])
        is_submodule = folders and PathFinder.find_spec(f"{module}.{name}", folders)
        if not name.startswith("__") and not is_submodule:
            for home in map(import_module, _homes(module)):
                if hasattr(home, name):
                    return getattr(home, name)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return find


class MovedModules:
    """A finder and loader for `sys.meta_path`, asked only after the files have been searched."""

    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        if not name.startswith(PREFIX) or name.removeprefix(PREFIX) not in MOVED:
            return None
        return ModuleSpec(name, self, is_package=name == f"{PREFIX}data")  # type: ignore[arg-type]

    def create_module(self, _: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        homes = _homes(module.__name__)
        if len(homes) > 1:
            vars(module)["__getattr__"] = forwarder(module.__name__)
        elif not hasattr(module, "__path__"):
            sys.modules[module.__name__] = import_module(homes[0])
