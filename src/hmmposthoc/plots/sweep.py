"""Figures that set the scenarios of a sweep side by side."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hmmposthoc.plots.panels import AXIS_LABELS, summary_row
from hmmposthoc.plots.style import bound_colour, bound_label, bound_marker, styled, wrapped
from hmmposthoc.selection.policy_notation import policy_label

# Each point's settings, and the label of each swept value.
Points = list[tuple[dict[str, Any], dict[str, str]]]
LINE_STYLES = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))
MEASURES = {
    "violation": ("violation_rate", "violation_mcse", "violations (%)"),
    "delta": ("delta_mean", "delta_mcse", "mean Δ (points)"),
}


def risk_of(settings: dict[str, Any]) -> float:
    return settings.get("beta", 0.1)


def _described(labels: dict[str, str]) -> str:
    return ", ".join(f"{key.replace('_', ' ')} {label}" for key, label in labels.items())


def _title(name: str, points: Points) -> str:
    pools = sorted({settings["pools"] for settings, _ in points if "pools" in settings})
    if pools == [name]:
        return f"Copy numbers, {name} pools"
    return name + (f" ({' and '.join(pools)} pools)" if pools else "")


@styled
def side_by_side(name: str, points: Points, summary: pd.DataFrame, view: str) -> Figure:
    """One row of panels for each scenario, as in the paper's appendix."""
    parts = [summary[summary["scenario"] == settings["name"]] for settings, _ in points]
    columns = max(part["policy"].nunique() for part in parts)
    height = 0.75 + 0.165 * max(part["bound"].nunique() for part in parts)
    figure = Figure(figsize=(1.6 + 2.3 * max(columns, 2), 0.5 + height * len(points)), layout="constrained")
    figure.suptitle(f"{_title(name, points)}: {'power' if view == 'power' else view + ' bounds, and violation rates'}")
    grid = figure.subplots(len(points), columns, squeeze=False)
    for row, part, (settings, labels) in zip(grid, parts, points, strict=True):
        summary_row(row, part, view, risk_of(settings))
        row[0].set_ylabel(wrapped(_described(labels), 24), weight="bold")
        for axes, policy in zip(row, part["policy"].unique(), strict=False):
            axes.set_title(wrapped(policy_label(policy), 30))
    for axes in grid[-1]:
        axes.set_xlabel(AXIS_LABELS[view])
    return figure


def _positions(labels: list[str]) -> dict[str, float]:
    """Numbers stand at their value, anything else at equal steps."""
    try:
        return {label: float(label) for label in labels}
    except ValueError:
        return {label: float(index) for index, label in enumerate(labels)}


def _draw_x_axis(axes: Any, places: dict[str, float]) -> None:
    values = list(places.values())
    if min(values) > 0 and max(values) >= 10 * min(values):
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(ticker.NullLocator())
    shown = list(places)[:: -(-len(places) // 6)]
    tilt: Any = {"rotation": 30, "ha": "right"} if sum(map(len, shown)) > 26 else {}
    axes.set_xticks([places[label] for label in shown], [wrapped(label, 22, 2) for label in shown], **tilt)


@styled
def curves(name: str, points: Points, summary: pd.DataFrame) -> Figure:
    """Violation rate and mean Δ against the first swept key. Further keys get line styles."""
    key, *others = points[0][1]
    by_name = {settings["name"]: labels for settings, labels in points}
    places = _positions(list(dict.fromkeys(labels[key] for labels in by_name.values())))
    table = summary.assign(
        x=[places[by_name[scenario][key]] for scenario in summary["scenario"]],
        variant=[_described({other: by_name[scenario][other] for other in others}) for scenario in summary["scenario"]],
    ).sort_values("x", kind="stable")
    if "delta" in (key, *others):
        table["bound"] = table["bound"].str.split("(").str[0]
    else:
        # The other δ would hide under the same colour.
        middle = table["bound"].str.replace(r"\(.*", "(0.5)", regex=True)
        table = table[(table["bound"] == middle) | ~middle.isin(table["bound"])]
    policies, variants, bounds = (list(table[column].unique()) for column in ("policy", "variant", "bound"))
    panels = [(side, measure) for side in ("upper", "lower") for measure in MEASURES if side in set(table["side"])]
    figure = Figure(figsize=(0.9 + 2.4 * max(len(policies), 2), 1.4 + 1.7 * len(panels)), layout="constrained")
    figure.suptitle(f"{_title(name, points)}: violation rate and Δ, each ± 1 Monte Carlo error")
    grid = figure.subplots(len(panels), len(policies), squeeze=False, sharex=True, sharey="row")
    risks = pd.Series({places[labels[key]]: 100 * risk_of(settings) for settings, labels in points}).sort_index()
    for row, (side, measure) in zip(grid, panels, strict=True):
        value, error, label = MEASURES[measure]
        of_side = table[table["side"] == side]
        row[0].set_ylabel(f"{side.capitalize()} bound:\n{label}")
        for (policy, bound, variant), rows in of_side.groupby(["policy", "bound", "variant"], sort=False):
            style = {
                "linestyle": LINE_STYLES[variants.index(variant) % len(LINE_STYLES)],
                "marker": bound_marker(bound),
            }
            row[policies.index(policy)].errorbar(
                rows["x"], 100 * rows[value], 100 * rows[error], color=bound_colour(bound), lw=1, markersize=4, **style
            )
        for axes, policy in zip(row, policies, strict=True):
            if measure == "violation":
                axes.plot(risks.index, risks, color="0.85", linewidth=4, zorder=0)
            if of_side.loc[of_side["policy"] == policy, value].isna().all():
                axes.text(0.5, 0.5, "n/a", transform=axes.transAxes, ha="center", style="italic")
        if measure == "delta" and np.nanmax([0, *of_side[value]]) > 0.2:
            row[0].set_yscale("symlog", linthresh=5, linscale=1.5)
            row[0].yaxis.set_major_locator(ticker.FixedLocator([-100, -20, -5, -2, 0, 2, 5, 20, 50, 100]))
            row[0].yaxis.set_minor_locator(ticker.NullLocator())
            row[0].yaxis.set_major_formatter(ticker.FuncFormatter(lambda y, _: f"{y:g}".replace("-", "−")))
    for top, bottom, policy in zip(grid[0], grid[-1], policies, strict=True):
        top.set_title(wrapped(policy_label(policy), 30))
        bottom.set_xlabel(key.replace("_", " "))
        _draw_x_axis(bottom, places)
    defined = [bound for bound in bounds if table.loc[table["bound"] == bound, "runs"].any()]
    entries = [
        Line2D(
            [],
            [],
            color=bound_colour(b),
            marker=bound_marker(b),
            label=bound_label(b) if "(" in b else bound_label(b).split(" (")[0],
        )
        for b in defined
    ]
    entries.append(Line2D([], [], color="0.85", linewidth=4, label="Target risk β"))
    if others and len(variants) <= len(LINE_STYLES):
        entries += [
            Line2D([], [], color="0.3", ls=line, label=text) for text, line in zip(variants, LINE_STYLES, strict=False)
        ]
    elif others:
        entries.append(Line2D([], [], color="0.3", label=f"one line for each {' × '.join(others)}"))
    figure.legend(handles=entries, loc="outside lower center", ncols=3 if others else 4)
    return figure
