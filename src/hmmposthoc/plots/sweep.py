"""Figures that set the scenarios of a sweep side by side."""

from dataclasses import replace
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from hmmposthoc.moved import forwarder
from hmmposthoc.plots.groups import Group
from hmmposthoc.plots.measures import ABOUT_BARS, MeasurePlot, risk_entry, under_common_names
from hmmposthoc.plots.pages import pages
from hmmposthoc.plots.panels import (
    ABOUT_RATES,
    HEADINGS,
    compares_lower_sides,
    failed_note,
    policy_panels,
    shown_bounds,
)
from hmmposthoc.plots.style import styled
from hmmposthoc.study.appearance import PLAIN, Appearance
from hmmposthoc.study.summaries.factors import with_one_delta

__getattr__ = forwarder(__name__)

# Each point's settings, and the label of each swept value.
Points = list[tuple[dict[str, Any], dict[str, str]]]


def risk_of(settings: dict[str, Any]) -> float:
    return settings.get("beta", 0.1)


def _pools(points: Points) -> str:
    pools = sorted({settings["pools"] for settings, _ in points if "pools" in settings})
    return f", on {' and '.join(pools)} pools" if pools else ""


@styled
def side_by_side_pages(
    points: Points, summary: pd.DataFrame, runs: pd.DataFrame, view: str, appearance: Appearance = PLAIN
) -> list[Figure]:
    """One line of panels for each scenario, as in the paper's appendix."""
    summary, appearance, runs = under_common_names(summary, list(points[0][1]), appearance, runs)
    bounds = shown_bounds(summary, view)
    if not bounds:
        return pages([], "These bounds have no lower side.")
    groups = []
    for settings, values in points:
        own_summary, own_runs = (table[table["scenario"] == settings["name"]] for table in (summary, runs))
        group = policy_panels(own_summary, own_runs, bounds, view, risk_of(settings), appearance)
        groups.append(replace(group, heading=appearance.point(values)))
    note_width = max(group.note_width for group in groups)
    groups = [replace(group, note_width=note_width) for group in groups]
    return pages(groups, HEADINGS[view] + _pools(points), footnote="" if view == "power" else ABOUT_RATES)


def _side_groups(plots: list[MeasurePlot], side: str, x_label: str) -> list[Group]:
    groups = [plot.against_levels(x_label) for plot in plots]
    if len(groups[0].panels) > 1:
        return [replace(groups[0], heading=f"{side.capitalize()} bounds"), *groups[1:]]
    # With one policy, the measures stand side by side.
    heading = f"{side.capitalize()} bounds, for {groups[0].panels[0].title}"
    panels = [group.panels[0]._replace(title=group.y_label) for group in groups]
    widest_number = max((group.widest_number for group in groups), key=len)
    return [replace(groups[0], panels=panels, heading=heading, y_label="", widest_number=widest_number)]


@styled
def curve_pages(points: Points, summary: pd.DataFrame, appearance: Appearance = PLAIN) -> list[Figure]:
    """Violation rate and mean Δ against the first swept key. Further keys get line styles."""
    key, *others = points[0][1]
    summary, appearance = under_common_names(summary, [key, *others], appearance)
    places = pd.DataFrame(
        {"scenario": settings["name"], "beta": risk_of(settings), "level": values[key]}
        | {"variant": appearance.point({other: values[other] for other in others})}
        for settings, values in points
    )
    cells = places.merge(with_one_delta(summary), on="scenario")
    cells["panel"] = cells["policy"].map(appearance.policy)
    plots = {
        side: [MeasurePlot(cells[cells["side"] == side], name, appearance) for name in ("violation_rate", "delta_mean")]
        for side in (("upper", "lower") if compares_lower_sides(cells) else ("upper",))
    }
    groups = [group for side in plots for group in _side_groups(plots[side], side, appearance.key(key))]
    scale_note = max(plot.scale_note for side in plots for plot in plots[side])
    footnote = " ".join([ABOUT_BARS, scale_note, failed_note(summary, appearance)])
    legend = [*plots["upper"][0].legend(), risk_entry()]
    return pages(groups, f"Violation rate and Δ{_pools(points)}", legend, footnote)
