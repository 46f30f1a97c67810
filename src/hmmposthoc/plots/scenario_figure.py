"""A scenario's figure, laid out as the paper's main one."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hmmposthoc.plots.panels import panel, shown_bounds
from hmmposthoc.plots.style import bound_colour, bound_label, styled, wrapped
from hmmposthoc.selection.policy_notation import policy_label

TITLES = {
    "upper": "Upper bounds, and how often each is violated",
    "lower": "Lower bounds, and how often each is violated",
    "power": "Power",
}
SHOWN_RUNS = 3


def _example_runs(row_of_axes: Any, runs: pd.DataFrame, policies: list[str]) -> list[Line2D]:
    """The intervals of the first runs. Returns the legend's entries."""
    shown = list(runs["run"].unique()[:SHOWN_RUNS])
    bounds = list(runs["bound"].unique())
    # One δ is enough to show the idea.
    bounds = [name for name in bounds if "(" not in name or name.endswith("(0.5)") or f"{name[:5]}(0.5)" not in bounds]
    for axes, policy in zip(row_of_axes, policies, strict=True):
        for place, run in enumerate(shown):
            rows = runs[(runs["run"] == run) & (runs["policy"] == policy)].set_index("bound")
            if not rows["size"].any():
                axes.text(place, 0.5, "n/a", transform=axes.get_xaxis_transform(), ha="center", style="italic")
                continue
            for index, name in enumerate(bounds):
                x = place + 0.7 * ((index + 0.5) / len(bounds) - 0.5)
                ends = 100 * rows.reindex([name]).loc[name, ["lower", "upper"]].to_numpy(float)
                axes.plot(
                    [x, x], ends, "_-", color=bound_colour(name), linewidth=2, markersize=4, solid_capstyle="butt"
                )
            for column, line in (("fdp", "-"), ("fdr_estimate", ":")):
                axes.plot([place - 0.43, place + 0.43], [100 * rows[column].iloc[0]] * 2, line, color="black", lw=0.9)
        axes.set_xticks(range(len(shown)), [f"run {run + 1}" for run in shown])
        axes.set_xlim(-0.55, max(len(shown), 1) - 0.45)
    row_of_axes[0].set_ylabel("FDP (%)")
    return [
        *(Line2D([], [], color=bound_colour(name), linewidth=2.5, label=bound_label(name)) for name in bounds),
        Line2D([], [], color="black", linewidth=0.9, label="True FDP"),
        Line2D([], [], color="black", linewidth=0.9, linestyle=":", label="Estimated FDR"),
    ]


@styled
def scenario_figure(summary: pd.DataFrame, runs: pd.DataFrame, beta: float, pools: str | None = None) -> Figure:
    policies = list(summary["policy"].unique())
    shown = {view: bounds for view in TITLES if (bounds := shown_bounds(summary, view))}
    has_intervals = "lower" in shown and len(runs) > 0
    heights = [0.95 + 0.175 * len(bounds) for bounds in shown.values()] + [2.2] * has_intervals
    figure = Figure(figsize=(1.3 + 2.75 * max(len(policies), 2), sum(heights) + 0.4), layout="constrained")
    total = (summary["runs"] + summary["runs_empty"] + summary["runs_failed"]).max()
    source = f", {pools} pools" if pools else ""
    figure.suptitle(wrapped(f"{total} runs at a risk of β = {100 * beta:g}%{source}", 80))
    parts = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    heading: Any = {"x": 0.01, "ha": "left", "weight": "bold", "size": 8.5}
    for part, letter, view in zip(parts, "ABCD", [*shown, "examples"], strict=False):
        row = part.subplots(1, len(policies), squeeze=False)[0]
        for axes, policy in zip(row, policies, strict=True):
            axes.set_title(wrapped(policy_label(policy), 30))
            if view in shown:
                panel(
                    axes, summary[summary["policy"] == policy], runs[runs["policy"] == policy], shown[view], view, beta
                )
                if axes is not row[0]:
                    axes.set_yticks([])
        if view in TITLES:
            part.suptitle(f"({letter}) {TITLES[view]}", **heading)
        else:
            part.suptitle(f"({letter}) Intervals in the first runs", **heading)
            entries = _example_runs(row, runs[runs["bound"].isin(shown["lower"])], policies)
            part.legend(handles=entries, loc="outside lower center", ncols=min(len(entries), 5), columnspacing=1.2)
    return figure
