"""Figures that set the scenarios of a sweep side by side."""

from itertools import product
from typing import Any

import pandas as pd
from matplotlib import ticker
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hmmposthoc.plots.panels import facets, failed_note, panel, shown_bounds, with_one_delta
from hmmposthoc.plots.style import bound_label, distinct_looks, styled, wrapped
from hmmposthoc.selection.policy_notation import policy_label

# Each point's settings, and the label of each swept value.
Points = list[tuple[dict[str, Any], dict[str, str]]]
LINE_STYLES = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))
VALUE = r"(\b{}=)(?:\[[^]]*\]|[^,)]*)"
MEASURES = (("violation_rate", "violation_mcse", "violations (%)"), ("delta_mean", "delta_mcse", "mean Δ (points)"))


def risk_of(settings: dict[str, Any]) -> float:
    return settings.get("beta", 0.1)


def _described(labels: dict[str, str]) -> str:
    return ", ".join(f"{key.replace('_', ' ')} {label}" for key, label in labels.items())


def _across_points(table: pd.DataFrame, points: Points) -> pd.DataFrame:
    """A method whose parameter is swept keeps one name throughout."""
    for key, column in product(points[0][1], ("policy", "bound")):
        if "." in key and not key.startswith("generator_args."):
            # A method that only shares the parameter's name has one value at every point, and keeps it.
            is_swept = table.groupby(column)["scenario"].transform("nunique") < len(points)
            common = table[column].str.replace(VALUE.format(key.rpartition(".")[2]), r"\1…", regex=True)
            table = table.assign(**{column: common.where(is_swept, table[column])})
    return table


def _pools(points: Points) -> str:
    pools = sorted({settings["pools"] for settings, _ in points if "pools" in settings})
    return f", on {' and '.join(pools)} pools" if pools else ""


@styled
def side_by_side(points: Points, summary: pd.DataFrame, runs: pd.DataFrame, view: str) -> Figure:
    """One row of panels for each scenario, as in the paper's appendix."""
    summary, runs = _across_points(summary, points), _across_points(runs, points)
    bounds, by_name = shown_bounds(summary, view), {settings["name"]: (settings, labels) for settings, labels in points}
    if not bounds:
        figure = Figure(figsize=(6, 0.5))
        figure.suptitle("These bounds have no lower side.")
        return figure
    grid = facets(summary, 3.2, 0.9 + 0.175 * len(bounds), row="scenario", col="policy", sharex=False)
    for (row, column, _), cells in grid.facet_data():
        axes, scenario, policy = grid.axes[row, column], grid.row_names[row], grid.col_names[column]
        settings, labels = by_name[scenario]
        panel(
            axes,
            cells,
            runs[(runs["scenario"] == scenario) & (runs["policy"] == policy)],
            bounds,
            view,
            risk_of(settings),
        )
        axes.set_title(wrapped(policy_label(policy), 30) if row == 0 else "")
        axes.set_ylabel(wrapped(_described(labels), 22) if column == 0 else "", weight="bold")
        axes.xaxis.label.set_visible(row == len(points) - 1)
    grid.figure.suptitle(
        ("Power" if view == "power" else f"{view.capitalize()} bounds, and how often each is violated") + _pools(points)
    )
    return grid.figure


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


def _compress(axes: Any) -> None:
    """Linear near 0, and logarithmic beyond 5."""
    axes.set_yscale("symlog", linthresh=5, linscale=1.5)
    axes.yaxis.set_major_locator(ticker.FixedLocator([-100, -20, -5, -2, 0, 2, 5, 20, 50, 100]))
    axes.yaxis.set_minor_locator(ticker.NullLocator())
    axes.yaxis.set_major_formatter(ticker.FuncFormatter(lambda y, _: f"{y:g}".replace("-", "−")))


@styled
def curves(points: Points, summary: pd.DataFrame) -> Figure:
    """Violation rate and mean Δ against the first swept key. Further keys get line styles."""
    (key, *others), summary = points[0][1], _across_points(summary, points)
    by_name = {settings["name"]: labels for settings, labels in points}
    places = _positions(list(dict.fromkeys(labels[key] for labels in by_name.values())))
    table = summary.assign(
        x=[places[by_name[scenario][key]] for scenario in summary["scenario"]],
        variant=[_described({other: by_name[scenario][other] for other in others}) for scenario in summary["scenario"]],
    ).sort_values("x", kind="stable", ignore_index=True)
    if "delta" in (key, *others):
        table["bound"] = table["bound"].str.replace(r"^(boot\d)\(.*", r"\1", regex=True)
    else:
        table = with_one_delta(table)
    variants, bounds = (list(table[column].unique()) for column in ("variant", "bound"))
    looks: Any = distinct_looks(bounds)
    sides = [side for side in ("upper", "lower") if side in set(table["side"])]
    long = pd.concat(
        table[table["side"] == side].assign(
            measure=f"{side.capitalize()} bound:\n{label}", y=100 * table[value], error=100 * table[error]
        )
        for side in sides
        for value, error, label in MEASURES
    )
    grid = facets(long, 2.9, 1.9, row="measure", col="policy", sharey="row")
    figure, risks = (
        grid.figure,
        pd.Series({places[labels[key]]: 100 * risk_of(settings) for settings, labels in points}),
    )
    figure.suptitle(f"Violation rate and Δ, each ± 1 Monte Carlo error{_pools(points)}{failed_note(summary)}")
    for (row, column, _), cells in grid.facet_data():
        axes = grid.axes[row, column]
        for (bound, variant), rows in cells.groupby(["bound", "variant"], sort=False):
            line = LINE_STYLES[variants.index(variant) % len(LINE_STYLES)]
            style = looks[bound] | {"linestyle": line}
            axes.errorbar(rows["x"], rows["y"], rows["error"], lw=1, markersize=4, **style)
        if row % 2 == 0:
            axes.plot(risks.sort_index(), color="0.85", linewidth=4, zorder=0)
        elif (cells["y"] > 20).any():
            _compress(axes)
        axes.set(
            title=wrapped(policy_label(grid.col_names[column]), 30) * (row == 0),
            ylabel=grid.row_names[row] * (column == 0),
        )
    for axes in grid.axes[-1]:
        axes.set_xlabel(key.replace("_", " "))
        _draw_x_axis(axes, places)
    defined = [bound for bound in bounds if table.loc[table["bound"] == bound, "runs"].any()]
    entries = [
        Line2D(
            [],
            [],
            **looks[b],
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
