"""What each figure is drawn from, beside the results. A figure records its hash, and is redrawn when that changes."""

import json
from collections.abc import Callable
from typing import Any

from hmmposthoc.study.config.loading import PRESENTATION
from hmmposthoc.study.planning.plan import COHORTS, COMPARED, DESIGNS, MAP, RANKING, TRADE_OFF, Plan, Wildcards


def _script_and_points(plan: Plan, stem: str) -> tuple[str, str]:
    """The script that draws the figure, and the settings of its scenarios."""
    shared = {
        MAP: ("plot_map", plan.map_settings),
        COHORTS: ("plot_cohorts", plan.cohort_settings),
        DESIGNS: ("plot_designs", plan.design_settings),
        COMPARED: ("plot_comparisons", lambda _: plan.points([])),
        RANKING: ("plot_ranking", lambda _: plan.points(plan.scenarios)),
        TRADE_OFF: ("plot_trade_off", lambda _: plan.points(plan.scenarios)),
    }
    if stem in shared:
        script, points = shared[stem]
        return script, points(None)
    name, _, view = stem.partition("/")
    if name in plan.study.figures:
        return "plot_declared", plan.points(plan.declared_scenarios(name))
    if name in plan.study.sweeps:
        return "plot_side_by_side" if view else "plot_sweep", plan.sweep_settings([name])
    if name in plan.study.applications:
        return "plot_application", plan.points([])
    return "plot_illustration" if view else "plot_scenario", plan.points([name])


def figure_settings(plan: Plan, stem: str) -> str:
    study = plan.study
    script, text = _script_and_points(plan, stem)
    points = json.loads(text)
    names = [settings["name"] for settings, _ in points]
    bounds = [bound.name for name in names for bound in study.scenarios[name].all_bounds]
    appearance = study.appearance.only(bounds) if names else study.appearance
    settings: dict[str, Any] = {"code": plan.code(script), "points": points, "appearance": appearance.as_dict()}
    if stem in study.figures:
        settings["declared"] = study.figures[stem].model_dump()
        settings["entries"] = {name: study.entry_name(name) for name in names}
    return json.dumps(settings)


def of_figure(plan: Plan, pattern: str) -> Callable[[Wildcards], str]:
    return lambda wildcards: figure_settings(plan, pattern.format(**wildcards))


def latex_settings(plan: Plan) -> str:
    return json.dumps({"code": plan.code("latex_table"), "appearance": plan.study.appearance.as_dict()})


def report_settings(plan: Plan) -> str:
    """The report also prints the config's part on labels, colours and figures."""
    study = plan.study
    config = study.top.model_dump(mode="json", include=set(PRESENTATION), exclude_none=True)
    return json.dumps({"code": plan.code("study_report"), "appearance": study.appearance.as_dict(), "config": config})
