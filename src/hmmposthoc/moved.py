"""Module paths of earlier releases, which keep working."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

# Each old module, and the modules that now hold its names.
MOVED = {
    "analysis.bound.gene_set_table": "analysis.bound.tables analysis.read.gene_matching",
    "analysis.bound.locus_table": "analysis.bound.tables",
    "analysis.bound.run": "analysis.pipeline",
    "analysis.bound.top_list_table": "analysis.bound.tables",
    "analysis.cohort_bounds": "analysis.bound.in_memory",
    "analysis.cohort_input": "analysis.read.matrix_and_sheet",
    "analysis.columns": "analysis.read.layout",
    "analysis.drawing": "analysis.write.drawing",
    "analysis.files": "analysis.write.outputs",
    "analysis.given_selections": "analysis.read.given_selections",
    "analysis.inputs": "analysis.read.inputs",
    "analysis.layout": "analysis.read.layout",
    "analysis.ordered_statistics": "analysis.read.ordered_statistics",
    "analysis.outputs": "analysis.write.outputs",
    "analysis.permuted_input": "analysis.read.permuted_input",
    "analysis.placing": "analysis.read.placing",
    "analysis.read.refusals": "analysis.read.layout",
    "analysis.refusals": "analysis.read.layout",
    "analysis.region_table": "analysis.bound.region_table",
    "analysis.regions": "analysis.bound.region_table",
    "analysis.run": "analysis.pipeline",
    "analysis.selections": "analysis.read.given_selections",
    "analysis.top_list_table": "analysis.bound.tables",
    "analysis.warm_up": "analysis.bound.warm_up",
    "analysis.wording": "analysis.released analysis.write.sentences analysis.write.shown_tables",
    "analysis.write.arguments": "analysis.options",
    "analysis.write.wording": "analysis.released analysis.write.sentences analysis.write.shown_tables",
    "bootstrap": "bounds.families.paper",
    "bounds": "bounds.results bounds.case",
    "bounds.families.bootstrap": "bounds.families.paper",
    "bounds.families.fdx": "bounds.families.permutation",
    "bounds.families.plugin": "bounds.families.paper",
    "bounds.families.posterior": "bounds.families.paper",
    "bounds.families.rescaled_simes": "bounds.families.structure_free",
    "bounds.looks": "bounds.styles",
    "bounds.null_checks": "bounds.doubts",
    "bounds.replicates": "bounds.families.paper",
    "bounds.table": "bounds.results",
    "calibrated": "bounds.calibration.search",
    "checks": "support.arguments",
    "cli": "cli.command cli.flags",
    "cli.arguments": "cli.flags",
    "data": "datasets",
    "data.bed": "readers.selection_files",
    "data.cohort": "readers.matched_samples",
    "data.example": "datasets.example",
    "data.influenza": "datasets.prepared",
    "data.model_file": "storage.model_file",
    "data.numbers": "readers.numbers",
    "data.public": "datasets.public",
    "data.regions": "readers.ranges",
    "data.rows": "readers.rows",
    "data.source": "readers.source",
    "data.storage": "storage.files",
    "data.table": "readers.table",
    "data.track": "readers.track",
    "datasets.cohorts": "datasets.prepared",
    "datasets.comparisons": "datasets.public",
    "datasets.influenza": "datasets.prepared",
    "datasets.labelled": "datasets.prepared",
    "datasets.noise_matrices": "datasets.prepared",
    "design": "bounds.target",
    "diagnostics": "hmm.diagnostics",
    "distributions": "laws.distributions",
    "evidence": "selection.policy_inputs",
    "flexible": "bounds.calibration.mixture_fit",
    "hmm.posterior": "hmm.model",
    "hmm.three_states": "hmm.guide",
    "kde": "laws.kernel_density",
    "kernels.coins": "kernels.masked",
    "kernels.exponential": "kernels.chain",
    "kernels.neighbour_products": "kernels.tallies",
    "kernels.permutation": "kernels.tallies",
    "kernels.profile": "kernels.mixture_likelihood",
    "kernels.simd": "kernels.vectors",
    "kernels.switching": "kernels.waves",
    "kernels.three_states": "kernels.masked",
    "laws.empirical_null": "laws.null_shape",
    "laws.inflation": "laws.null_shape",
    "laws.new_style": "laws.distributions",
    "laws.normal_scores": "laws.p_values",
    "laws.scale": "laws.null_shape",
    "local_fdr_null": "laws.null_shape",
    "masking.hiding": "masking.guessing",
    "masking.limits": "masking.guessing",
    "masking.revealing": "masking.guessing",
    "model": "hmm.model",
    "model.correlated": "waves.region_model",
    "model.diagnostics": "hmm.diagnostics",
    "model.distributions": "laws.distributions",
    "model.empirical_null": "laws.null_shape",
    "model.estimator": "hmm.estimator",
    "model.fitting": "fitting",
    "model.hmm": "hmm.model",
    "model.inflation": "laws.null_shape",
    "model.kernel_density": "laws.kernel_density",
    "model.law_notation": "laws.law_notation",
    "model.new_style": "laws.distributions",
    "model.noise": "waves.noise",
    "model.normal": "laws.normal",
    "model.p_values": "laws.p_values",
    "model.permuted": "permutation.envelope.permuted permutation.envelope.given_rows",
    "model.posterior": "hmm.model",
    "model.scale": "laws.null_shape",
    "model.series": "laws.series",
    "names": "bounds.registry support.choices",
    "normal": "laws.normal",
    "notation": "selection.policy_notation laws.law_notation support.text",
    "parallel": "support.threads",
    "permutation.arrangements": "permutation.statistics.arrangements",
    "permutation.cohort": "permutation.envelope.permuted",
    "permutation.covariates": "permutation.design.covariates",
    "permutation.description": "permutation.design.description",
    "permutation.design": "permutation.design.declaration",
    "permutation.design.cells": "permutation.design.units",
    "permutation.design.column_checks": "permutation.design.checks",
    "permutation.design.formulas": "permutation.design.covariates",
    "permutation.design.inspection": "permutation.design.checks",
    "permutation.design.odd_numbers": "permutation.design.sheet",
    "permutation.design.outcome": "permutation.design.units",
    "permutation.design_checks": "permutation.design.checks",
    "permutation.envelope": "permutation.envelope.curves",
    "permutation.envelope.declared_list": "permutation.envelope.curves",
    "permutation.envelope.permuting": "permutation.envelope.permuted",
    "permutation.flip_tests": "permutation.statistics.linear permutation.statistics.wilcoxon",
    "permutation.given_rows": "permutation.envelope.given_rows",
    "permutation.least_squares": "permutation.statistics.linear",
    "permutation.noise_shape": "permutation.design.noise_shape",
    "permutation.outcome": "permutation.design.units",
    "permutation.permuted": "permutation.envelope.permuted",
    "permutation.rank_sum": "permutation.statistics.wilcoxon",
    "permutation.sheet": "permutation.design.sheet",
    "permutation.shuffle_tests": "permutation.statistics.linear permutation.statistics.wilcoxon",
    "permutation.statistics.effects": "permutation.statistics.linear",
    "permutation.statistics.freedman_lane": "permutation.statistics.linear",
    "permutation.statistics.least_squares": "permutation.statistics.linear",
    "permutation.statistics.paired_t": "permutation.statistics.linear",
    "permutation.statistics.two_matrices": "permutation.statistics.wilcoxon",
    "permutation.statistics.welch_t": "permutation.statistics.linear",
    "permutation.units": "permutation.design.units",
    "permutation.welch_test": "permutation.statistics.linear",
    "plots.analysis": "plots.released",
    "plots.calibration": "plots.sweep plots.released",
    "plots.cohorts": "plots.real_data plots.released",
    "plots.comparison_figure": "plots.real_data plots.released",
    "plots.copy_number": "plots.scenario_figure",
    "plots.design_figure": "plots.real_data plots.released",
    "plots.panels": "plots.released",
    "plots.real_noise": "plots.real_data plots.released",
    "plots.risk_by_design": "plots.real_data plots.released",
    "plots.scenario": "plots.scenario_figure",
    "plots.scenario_figure": "plots.released",
    "plots.style": "plots.released",
    "plots.sweep": "plots.released",
    "plots.top_list_figure": "plots.analysis",
    "plots.trade_off": "plots.methods plots.released",
    "policies": "selection.policies",
    "posterior": "hmm.model",
    "pvalues": "laws.p_values",
    "rank_sum": "permutation.statistics.wilcoxon",
    "rates": "study.summaries.violation_rates",
    "readers.anndata_file": "readers.matrix_formats",
    "readers.bed": "readers.selection_files",
    "readers.cells": "readers.rows",
    "readers.cohort": "readers.matched_samples",
    "readers.columns": "readers.rows",
    "readers.gene_sets": "readers.selection_files",
    "readers.labels": "readers.track",
    "readers.regions": "readers.ranges",
    "readers.sample_matrix": "readers.matrix_formats",
    "readers.sample_names": "readers.sample_matrix",
    "readers.sections": "readers.source",
    "readers.segments": "readers.matrix_formats",
    "readers.series_header": "readers.matrix_formats",
    "readers.tool_matrices": "readers.matrix_formats",
    "readers.unpacking": "readers.source",
    "reports.explorer": "reports.analysis_page",
    "reports.headline": "reports.study_page",
    "reports.questions": "reports.study_page",
    "reports.real_study_tables": "reports.study_content",
    "scores": "laws.p_values",
    "scores.p_values": "laws.p_values",
    "scores.rank_sum": "permutation.statistics.wilcoxon",
    "selection.bridging": "selection.sets",
    "series": "laws.series",
    "settings": "support.settings analysis.method_settings",
    "structure_free": "bounds.families.structure_free",
    "study.claims": "study.summaries.claims",
    "study.cohort_cells": "study.summaries.violation_rates",
    "study.config": "study.config.loading",
    "study.config.own_code": "study.config.loading",
    "study.config_text": "study.config.typed_text",
    "study.copy_number": "study.generators.copy_number_pools",
    "study.fingerprints": "study.planning.fingerprints",
    "study.fits": "study.stages.fit_stage",
    "study.generators": "study.generators.simulation",
    "study.generators.designs": "study.generators.spiking",
    "study.generators.planted_designs": "study.generators.spiking",
    "study.generators.real_signal": "study.generators.spiking",
    "study.intervals": "study.stages.bound_stage",
    "study.job": "study.stages.job",
    "study.origins": "study.planning.origins",
    "study.outcomes": "study.summaries.verdicts",
    "study.plan": "study.planning.plan",
    "study.planning.paper_figures": "study.planning.plan",
    "study.scenario": "study.config.scenario",
    "study.selections": "study.stages.select_stage",
    "study.sizing": "study.planning.sizing",
    "study.spiking": "study.generators.spiking",
    "study.streams": "study.generators.streams",
    "study.summaries": "study.summaries.measures",
    "study.summaries.cohort_cells": "study.summaries.violation_rates",
    "study.summaries.design_cells": "study.summaries.violation_rates",
    "study.summaries.outcomes": "study.summaries.verdicts",
    "study.summaries.real_noise_rates": "study.summaries.violation_rates",
    "study.summaries.warning_rates": "study.summaries.violation_rates",
    "study.sweeps": "study.config.sweeps",
    "study.tables": "study.summaries.study_tables",
    "study.verdicts": "study.summaries.verdicts",
    "study.violation_rates": "study.summaries.violation_rates",
    "support.calls": "support.text",
    "user_code": "support.user_code",
    "warm_up": "analysis.bound.warm_up",
    "waves.kept_rows": "waves.noise",
    "waves.support": "waves.region_model",
}
RENAMED = {
    "bounds.looks": {"Look": "Style", "look_of": "style_of", "LOOKS": "STYLES"},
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
