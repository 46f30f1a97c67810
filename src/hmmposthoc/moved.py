"""Module paths of earlier releases, which keep working."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

# Each old module, and the modules that now hold its names.
MOVED = {
    # Release 0.1.
    "bootstrap": "bounds.replicates",
    "bounds": "bounds.results bounds.case",
    "calibrated": "bounds.calibration.search",
    "checks": "support.arguments",
    "cli": "cli.command cli.flags",
    "data": "datasets",
    **{f"data.{name}": f"datasets.{name}" for name in ("example", "influenza", "public")},
    **{f"data.{name}": f"readers.{name}" for name in ("bed", "cohort", "numbers", "rows", "table", "track")},
    "data.model_file": "storage.model_file",
    "data.regions": "readers.ranges",
    "data.source": "readers.source",
    "data.storage": "storage.files",
    "design": "bounds.target",
    "diagnostics": "hmm.diagnostics",
    "distributions": "laws.distributions",
    "evidence": "selection.policy_inputs",
    "flexible": "bounds.calibration.mixture_fit",
    "kde": "laws.kernel_density",
    "kernels.permutation": "kernels.neighbour_products",
    "kernels.profile": "kernels.mixture_likelihood",
    "local_fdr_null": "laws.empirical_null",
    "model": "hmm.model",
    "names": "bounds.registry support.choices",
    "normal": "laws.normal",
    "notation": "selection.policy_notation laws.law_notation support.calls",
    "parallel": "support.threads",
    "policies": "selection.policies",
    "posterior": "hmm.posterior",
    "pvalues": "laws.p_values",
    "rank_sum": "permutation.statistics.two_matrices",
    "rates": "study.summaries.violation_rates",
    "series": "laws.series",
    "settings": "support.settings analysis.method_settings",
    "structure_free": "bounds.families.structure_free",
    "user_code": "support.user_code",
    "warm_up": "analysis.bound.warm_up",
    # Release 0.2.
    "scores": "laws.normal_scores",
    "analysis.columns": "analysis.read.layout",
    "analysis.files": "analysis.write.outputs",
    "analysis.regions": "analysis.bound.region_table analysis.released",
    "analysis.selections": "analysis.read.given_selections",
    "bounds.families.posterior": "bounds.families.plugin",
    "bounds.table": "bounds.results",
    "cli.arguments": "cli.flags",
    "model.correlated": "waves.region_model",
    "model.diagnostics": "hmm.diagnostics",
    "model.distributions": "laws.distributions",
    "model.empirical_null": "laws.empirical_null",
    "model.estimator": "hmm.estimator",
    "model.fitting": "fitting",
    "model.hmm": "hmm.model",
    "model.inflation": "laws.inflation",
    "model.kernel_density": "laws.kernel_density",
    "model.law_notation": "laws.law_notation",
    "model.new_style": "laws.new_style",
    "model.noise": "waves.noise",
    "model.normal": "laws.normal",
    "model.p_values": "laws.p_values",
    "model.permuted": "permutation.envelope.permuted permutation.envelope.given_rows",
    "model.posterior": "hmm.posterior",
    "model.scale": "laws.scale",
    "model.series": "laws.series",
    "plots.cohorts": "plots.real_noise",
    "plots.scenario": "plots.scenario_figure",
    "readers.columns": "readers.cells",
    "readers.regions": "readers.ranges",
    "scores.p_values": "laws.normal_scores",
    "scores.rank_sum": "permutation.statistics.two_matrices",
    "study.claims": "study.summaries.claims",
    "study.cohort_cells": "study.summaries.real_noise_rates",
    "study.config": "study.config.loading",
    "study.config_text": "study.config.typed_text",
    "study.copy_number": "study.generators.copy_number_pools",
    "study.fingerprints": "study.planning.fingerprints",
    "study.fits": "study.stages.fit_stage",
    "study.generators": "study.generators.simulation",
    "study.intervals": "study.stages.bound_stage",
    "study.job": "study.stages.job",
    "study.origins": "study.planning.origins",
    "study.outcomes": "study.summaries.outcomes",
    "study.plan": "study.planning.plan",
    "study.scenario": "study.config.scenario",
    "study.selections": "study.stages.select_stage",
    "study.sizing": "study.planning.sizing",
    "study.spiking": "study.generators.spiking",
    "study.streams": "study.generators.streams",
    "study.summaries": "study.summaries.measures",
    "study.sweeps": "study.config.sweeps",
    "study.tables": "study.summaries.study_tables",
    "study.verdicts": "study.summaries.verdicts",
    "study.violation_rates": "study.summaries.violation_rates",
    # Release 0.3.
    "readers.sample_matrix": "readers.series_header readers.anndata_file",
    "permutation.design": "permutation.design.declaration",
    "permutation.sheet": "permutation.design.sheet",
    "permutation.outcome": "permutation.design.outcome",
    "permutation.covariates": "permutation.design.covariates",
    "permutation.units": "permutation.design.units",
    "permutation.description": "permutation.design.description",
    "permutation.design_checks": "permutation.design.checks permutation.design.column_checks",
    "permutation.noise_shape": "permutation.design.noise_shape",
    "permutation.arrangements": "permutation.statistics.arrangements",
    "permutation.least_squares": "permutation.statistics.least_squares",
    "permutation.flip_tests": "permutation.statistics.paired_t permutation.statistics.wilcoxon",
    "permutation.shuffle_tests": "permutation.statistics.freedman_lane permutation.statistics.wilcoxon",
    "permutation.welch_test": "permutation.statistics.welch_t",
    "permutation.rank_sum": "permutation.statistics.two_matrices",
    "permutation.envelope": "permutation.envelope.curves",
    "permutation.permuted": "permutation.envelope.permuted",
    "permutation.given_rows": "permutation.envelope.given_rows",
    "permutation.cohort": "permutation.envelope.permuting",
    "analysis.inputs": "analysis.read.inputs",
    "analysis.cohort_input": "analysis.read.matrix_and_sheet",
    "analysis.layout": "analysis.read.layout",
    "analysis.placing": "analysis.read.placing",
    "analysis.permuted_input": "analysis.read.permuted_input",
    "analysis.given_selections": "analysis.read.given_selections",
    "analysis.ordered_statistics": "analysis.read.ordered_statistics",
    "analysis.refusals": "analysis.read.refusals",
    "analysis.run": "analysis.pipeline",
    "analysis.cohort_bounds": "analysis.bound.in_memory",
    "analysis.region_table": "analysis.bound.region_table analysis.released",
    "analysis.top_list_table": "analysis.bound.tables",
    "analysis.warm_up": "analysis.bound.warm_up",
    "analysis.outputs": "analysis.write.outputs",
    "analysis.drawing": "analysis.write.drawing",
    "analysis.wording": "analysis.write.wording",
    "plots.design_figure": "plots.risk_by_design",
    **dict.fromkeys(
        (
            *("plots.analysis", "plots.calibration", "plots.comparison_figure", "plots.panels", "plots.real_noise"),
            *("plots.risk_by_design", "plots.scenario_figure", "plots.style", "plots.sweep", "plots.trade_off"),
        ),
        "plots.released",
    ),
    "readers.cohort": "readers.matched_samples",
    "datasets.cohorts": "datasets.noise_matrices",
    "study.generators.designs": "study.generators.planted_designs",
    "study.summaries.cohort_cells": "study.summaries.real_noise_rates",
    "study.summaries.design_cells": "study.summaries.warning_rates",
    # Release 0.4.
    "analysis.bound.run": "analysis.pipeline",
    "analysis.bound.top_list_table": "analysis.bound.tables",
    "analysis.bound.locus_table": "analysis.bound.tables",
    "analysis.bound.gene_set_table": "analysis.bound.tables analysis.read.gene_matching",
    "analysis.write.wording": "analysis.released analysis.write.sentences analysis.write.shown_tables",
    "bounds.looks": "bounds.styles",
}
RENAMED = {
    "rates": {"with_excess": "with_errors_over"},
    "model.correlated": {"CorrelatedModel": "RegionModel"},
    "study.violation_rates": {"with_excess": "with_errors_over"},
}
PREFIX = "hmmposthoc."
GONE_PACKAGES = ("data", "model", "scores")


def _homes(module: str) -> list[str]:
    return [PREFIX + home for home in MOVED[module.removeprefix(PREFIX)].split()]


def forwarder(module: str) -> Callable[[str], Any]:
    """A module's `__getattr__` that looks in its new homes."""

    def find(name: str) -> Any:
        # Python asks a package for a submodule's name before it imports it, which must not load anything else.
        folders = vars(sys.modules[module]).get("__path__", [])
        is_submodule = folders and PathFinder.find_spec(f"{module}.{name}", folders)
        if f"{module}.{name}".removeprefix(PREFIX) in MOVED:
            return import_module(f"{module}.{name}")
        if not name.startswith("__") and not is_submodule:
            name = RENAMED.get(module.removeprefix(PREFIX), {}).get(name, name)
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
        return ModuleSpec(name, self, is_package=name.removeprefix(PREFIX) in GONE_PACKAGES)  # type: ignore[arg-type]

    def create_module(self, _: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        homes = _homes(module.__name__)
        if len(homes) > 1 or hasattr(module, "__path__") or module.__name__.removeprefix(PREFIX) in RENAMED:
            vars(module)["__getattr__"] = forwarder(module.__name__)
        else:
            sys.modules[module.__name__] = import_module(homes[0])
