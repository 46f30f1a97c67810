"""Validity against sharpness, for every bound of a study."""

import math
from typing import Any

import pandas as pd
from matplotlib import ticker
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hmmposthoc.plots.panels import failed_note, with_one_delta
from hmmposthoc.plots.style import bound_label, distinct_looks, styled, wrapped
from hmmposthoc.study.summaries.real_noise_rates import over_all_runs

MOST_PANELS, COLUMNS = 24, 4


def _points(summary: pd.DataFrame) -> pd.DataFrame:
    """For each scenario and upper bound: the violation rate of its worst policy, and its mean Δ over the policies."""
    rows = over_all_runs(summary[(summary["side"] == "upper") & (summary["runs"] > 0)])
    cells = rows.groupby(["scenario", "bound"], sort=False)
    worst = rows.loc[cells["violation_rate"].idxmax()].set_index(["scenario", "bound"])
    # The true nulls are a selection only to show whether any selection fails.
    usual = rows[(rows["policy"] != "h0") | (cells["policy"].transform("nunique") == 1)]
    means = usual.groupby(["scenario", "bound"], sort=False)[["delta_mean", "delta_mcse"]].mean()
    return with_one_delta((100 * worst[["violation_rate", "violation_mcse"]].join(means)).reset_index())


def _scale(axis: Any, set_scale: Any, linear: float, ticks: list[float]) -> None:
    set_scale("symlog", linthresh=linear, linscale=1.5)
    axis.set_major_locator(ticker.FixedLocator(ticks))
    axis.set_minor_locator(ticker.NullLocator())
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:g}".replace("-", "−")))


@styled
def trade_off_figure(summary: pd.DataFrame, manifest: dict[str, Any]) -> Figure:
    """A panel for each entry of the config. A sweep has a point for each of its scenarios."""
    points, risks = _points(summary), {entry["name"]: entry.get("beta", 0.1) for entry in manifest["scenarios"]}
    entry_of = {name: name for name in risks}
    entry_of |= {point: sweep["name"] for sweep in manifest["sweeps"] for point in sweep["points"]}
    if len(set(entry_of.values())) > MOST_PANELS:
        entry_of = dict.fromkeys(entry_of, "all scenarios")
    panels = list(points.groupby(points["scenario"].map(entry_of), sort=False))
    looks: Any = distinct_looks(points["bound"].unique())
    columns = min(max(len(panels), 1), COLUMNS if len(panels) > 6 else 3)
    rows, width = math.ceil(max(len(panels), 1) / columns), max(2.5 * columns, 6.0)
    per_line = max(int(width / (0.6 + 0.07 * max(map(len, map(bound_label, [*looks, "Target risk β"]))))), 1)
    height = (2.3 if columns > 1 else 3.4) * rows + 0.7 + 0.2 * math.ceil((len(looks) + 1) / per_line)
    figure = Figure(figsize=(width, height), layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False).ravel()
    for axes, (name, own) in zip(grid, panels, strict=False):
        for beta in {risks[scenario] for scenario in own["scenario"]}:
            axes.axhline(100 * beta, color="0.8", linewidth=2.5, zorder=0)
        for bound, cells in own.fillna(0).groupby("bound", sort=False):
            values = (cells[key] for key in ("delta_mean", "violation_rate", "violation_mcse", "delta_mcse"))
            axes.errorbar(*values, linestyle="none", elinewidth=0.7, markersize=5, **looks[bound])
        _scale(axes.xaxis, axes.set_xscale, 5, [-100, -20, -5, 0, 2, 5, 20, 100])
        _scale(axes.yaxis, axes.set_yscale, 20, [0, 5, 10, 20, 50, 100])
        axes.set(title=wrapped(name, 34, 2), xlim=(min(1.5 * own["delta_mean"].min(), 0) - 0.5, 125), ylim=(-1.5, 125))
    for axes in grid[len(panels) :]:
        axes.set_visible(False)
    figure.suptitle(f"Upper bounds: a valid one lies under the line, and a sharp one to the left{failed_note(summary)}")
    for axes in grid[max(len(panels) - columns, 0) :]:
        axes.set_xlabel("Mean Δ = U − FDP (points)")
    for axes in grid[::columns]:
        axes.set_ylabel("Violations, worst policy (%)")
    entries = [Line2D([], [], linestyle="none", label=bound_label(bound), **look) for bound, look in looks.items()]
    entries.append(Line2D([], [], color="0.8", linewidth=2.5, label="Target risk β"))
    figure.legend(handles=entries, loc="outside lower center", ncols=per_line)
    return figure
