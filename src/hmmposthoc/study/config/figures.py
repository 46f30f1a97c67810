"""A figure that the config declares."""

import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator

from hmmposthoc.study.config.labels import methods_named, unknown_name
from hmmposthoc.study.config.scenario import Scenario, measure_name
from hmmposthoc.study.config.sweeps import Sweep, scenarios_named, swept_values
from hmmposthoc.support.settings import Name, Number, Settings, Several

# The summary's measures, and the column of each one's error. All are proportions.
MEASURES = {
    "violation_rate": "violation_mcse",
    "delta_mean": "delta_mcse",
    "power": "power_mcse",
    "certified": "certified_mcse",
}
UPPER_SIDE_ONLY = ("power", "certified")
# Beside the swept keys.
FACTORS = ("scenario", "policy", "bound")
PER_INCH = {"mm": 25.4, "cm": 2.54, "in": 1.0}
NARROWEST = 2.5
WIDEST = 7.25


def _in_inches(width: Any) -> Any:
    with_unit = re.fullmatch(r"(\d+\.?\d*) *(mm|cm|in)", width) if isinstance(width, str) else None
    return float(with_unit[1]) / PER_INCH[with_unit[2]] if with_unit else width


def _check_width(inches: float) -> float:
    if not NARROWEST <= inches <= WIDEST:
        raise ValueError(
            f"{inches:.3g} inches do not suit a page. Give {NARROWEST} to {WIDEST} inches, or a unit as in 85mm"
        )
    return inches


Width = Annotated[Number, AfterValidator(_check_width), BeforeValidator(_in_inches, json_schema_input_type=float | str)]


class DeclaredFigure(Settings):
    """An empty list stands for all that there are."""

    name: Name
    title: str = ""
    scenarios: Several[str] = []
    bounds: Several[str] = []
    policies: Several[str] = []
    measure: str = "violation_rate"
    side: Literal["upper", "lower"] = "upper"
    axis: str | None = None
    panels: Several[str] = []
    width: Width | None = None


def _chosen_scenarios(
    texts: Sequence[str], scenarios: Mapping[str, Scenario], sweeps: Mapping[str, Sweep]
) -> list[str]:
    if not scenarios:
        raise ValueError("a figure shows scenarios, and this study has none. Remove it")
    try:
        chosen = [name for text in texts for name in scenarios_named(text, scenarios, sweeps)]
    except ValueError as error:
        raise ValueError(f"scenarios: {error}") from None
    return list(dict.fromkeys(chosen or scenarios))


def _chosen_methods(key: str, texts: Sequence[str], methods: Sequence[str]) -> list[str]:
    chosen: list[str] = []
    for text in texts:
        found = methods_named(text, methods)
        if not found:
            raise ValueError(f"{key}: {unknown_name(text, 'method of the scenarios of this figure', methods)}")
        chosen += found
    return list(dict.fromkeys(chosen or methods))


def _chosen_measure(figure: DeclaredFigure, scenarios: Sequence[Scenario]) -> str:
    """A user's goes by its function's name, though the config may give its reference or its column."""
    if figure.measure in UPPER_SIDE_ONLY and figure.side == "lower":
        raise ValueError(f"measure: {figure.measure} is that of upper bounds. Remove side: lower")
    if figure.measure in MEASURES:
        return figure.measure
    references = set()
    for scenario in scenarios:
        names = {measure_name(reference): reference for reference in scenario.measures}
        found = [each for name, each in names.items() if figure.measure in (name, f"{name}_mean", each)]
        if not found:
            kind = f"measure of the scenario {scenario.name}"
            raise ValueError(f"measure: {unknown_name(figure.measure, kind, [*MEASURES, *names])}")
        references.add(found[0])
    if len(references) > 1:
        raise ValueError(f"measure: it is {' and '.join(sorted(references))}. Keep the scenarios that have one of them")
    return measure_name(references.pop())


def _chosen_axis(figure: DeclaredFigure, scenarios: Sequence[str], sweeps: Mapping[str, Sweep]) -> str:
    swept = swept_values(sweeps)
    shared_keys = [key for key in swept.get(scenarios[0], {}) if all(key in swept.get(name, {}) for name in scenarios)]
    axis = figure.axis or next((key for key in shared_keys if key not in figure.panels), "bound")
    for key, factor in [("axis", axis), *(("panels", factor) for factor in figure.panels)]:
        if factor not in (*FACTORS, *shared_keys):
            kind = "factor that every scenario of this figure has"
            raise ValueError(f"{key}: {unknown_name(factor, kind, [*shared_keys, *FACTORS])}")
    if axis in figure.panels:
        raise ValueError(f"panels: {axis} is on the axis. Remove it from the panels, or set another axis")
    return axis


def spelled_out(
    figure: DeclaredFigure, scenarios: Mapping[str, Scenario], sweeps: Mapping[str, Sweep]
) -> DeclaredFigure:
    """With each scenario, method and measure under the name that the tables have for it."""
    names = _chosen_scenarios(figure.scenarios, scenarios, sweeps)
    shown = [scenarios[name] for name in names]
    bounds = list(dict.fromkeys(bound.name for scenario in shown for bound in scenario.all_bounds))
    policies = list(dict.fromkeys(policy for scenario in shown for policy in scenario.policies))
    settings = {
        "scenarios": names,
        "bounds": _chosen_methods("bounds", figure.bounds, bounds),
        "policies": _chosen_methods("policies", figure.policies, policies),
        "measure": _chosen_measure(figure, shown),
        "axis": _chosen_axis(figure, names, sweeps),
    }
    return figure.model_copy(update=settings)
