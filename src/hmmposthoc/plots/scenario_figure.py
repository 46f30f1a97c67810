"""The figures of one scenario: the paper's main figure, and the illustration of its copy numbers."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hmmposthoc.moved import forwarder
from hmmposthoc.plots.layout import Group, Panel, pages
from hmmposthoc.plots.panels import (
    HEADINGS,
    BoundPanels,
    about_runs,
    aligned,
    compares_lower_sides,
    interval_level,
    on_pools,
    shown_bounds,
)
from hmmposthoc.plots.style import PAGE_WIDTH, SMALL, styled
from hmmposthoc.study.appearance import PLAIN, Appearance
from hmmposthoc.study.summaries.method_tables import with_one_delta

__getattr__ = forwarder(__name__)

# ----------------------------------------------------------------------------------------------------------------------
# A scenario's figure, laid out as the paper's main one.


SHOWN_RUNS = 3


def _draw_examples(
    axes: Any, runs: pd.DataFrame, shown: list[int], bounds: list[str], top: float, appearance: Appearance
) -> None:
    for place, run in enumerate(shown):
        rows = runs[runs["run"] == run].set_index("bound")
        if not rows["size"].any():
            axes.text(
                place, 0.5, "empty", transform=axes.get_xaxis_transform(), ha="center", style="italic", size=SMALL
            )
            continue
        ends = 100 * rows.reindex(bounds)[["lower", "upper"]].to_numpy(float)
        for index, name in enumerate(bounds):
            x = place + 0.75 * ((index + 0.5) / len(bounds) - 0.5)
            style = {"linewidth": 1.6, "markersize": 3, "solid_capstyle": "butt"}
            axes.plot([x, x], ends[index], "_-", color=appearance.colour(name), **style)
        for column, line in (("fdp", "-"), ("fdr_estimate", ":")):
            axes.plot([place - 0.43, place + 0.43], [100 * rows[column].iloc[0]] * 2, line, color="black", lw=0.8)
    axes.set_ylim(-0.03 * top, 1.05 * top)


def _examples(runs: pd.DataFrame, bounds: list[str], beta: float, appearance: Appearance) -> Group:
    """The intervals of the first runs, on one axis."""
    shown = list(runs["run"].unique()[:SHOWN_RUNS])
    drawn = runs[runs["run"].isin(shown) & runs["bound"].isin(bounds)]
    top = max(1, 100 * drawn[["upper", "fdp", "fdr_estimate"]].max(axis=None))
    draw = partial(_draw_examples, shown=shown, bounds=bounds, top=top, appearance=appearance)
    panels = [
        Panel(appearance.policy(policy), partial(draw, runs=own)) for policy, own in runs.groupby("policy", sort=False)
    ]
    return Group(
        panels,
        f"{interval_level(beta)} intervals in the first runs",
        least_width=max(0.035 * len(bounds) * len(shown), 1.2),
        levels=[f"run {run + 1}" for run in shown],
        y_label="FDP (%)",
        height=1.1,
        widest_number="0.025",
    )


def _legend(bounds: list[str], has_estimates: bool, appearance: Appearance) -> list[Line2D]:
    estimate = Line2D([], [], color="black", linewidth=0.8, linestyle=":", label="Estimated FDR")
    return [
        *(
            Line2D([], [], color=appearance.colour(name), linewidth=2.5, label=appearance.bound(name))
            for name in bounds
        ),
        Line2D([], [], color="black", linewidth=0.8, label="True FDP"),
        *([estimate] if has_estimates else []),
    ]


def lettered_pages(views: list[BoundPanels], two_sided: list[str], beta: float, title: str) -> list[Figure]:
    """The views of one scenario, and then the intervals of the `two_sided` bounds."""
    summary = pd.concat(view.rows for view in views)
    runs = views[0].runs
    appearance = views[0].appearance
    groups = aligned([view.group(summary["scenario"].iloc[0], beta, HEADINGS[view.view]) for view in views])
    legend = []
    if two_sided and len(runs):
        groups.append(_examples(runs, two_sided, beta, appearance))
        legend = _legend(two_sided, runs["fdr_estimate"].notna().any(), appearance)
    lettered = [
        replace(group, heading=f"({letter}) {group.heading}") for letter, group in zip("ABCD", groups, strict=False)
    ]
    notes = dict.fromkeys(note for view in views for note in view.notes)
    return pages(lettered, title, legend, "\n".join([about_runs(summary, [beta], appearance), " ".join(notes)]))


@styled
def scenario_pages(
    summary: pd.DataFrame,
    runs: pd.DataFrame,
    beta: float,
    pools: str | None = None,
    appearance: Appearance = PLAIN,
    title: str = "",
) -> list[Figure]:
    appearance = appearance.covering(summary["bound"])
    views = [
        BoundPanels(summary, runs, bounds, view, appearance, has_both_sides=True)
        for view in HEADINGS
        if (bounds := shown_bounds(summary, view))
    ]
    two_sided = shown_bounds(with_one_delta(summary), "lower") if compares_lower_sides(summary) else []
    return lettered_pages(views, two_sided, beta, on_pools(title, [pools]))


# ----------------------------------------------------------------------------------------------------------------------
# The illustration of a semi-synthetic copy-number cohort.


GROUP_COLOURS = ("#0072B2", "#E69F00")


@styled
def illustration_figure(
    loci: pd.DataFrame, pools: str, tumour_fraction: float, group_size: int, title: str = "Semi-synthetic copy numbers"
) -> Figure:
    figure = Figure(figsize=(PAGE_WIDTH, 5.4), layout="constrained")
    figure.suptitle(on_pools(f"{title}: the first run at a tumour fraction of {tumour_fraction:g}", [pools]))
    truth, *samples, statistics = figure.subplots(4, sharex=True)
    locus = np.arange(1, len(loci) + 1)
    dots = {"marker": ".", "linestyle": "", "markersize": 1.2, "rasterized": True}
    for group, (axes, colour) in enumerate(zip(samples, GROUP_COLOURS, strict=True), start=1):
        truth.step(locus, loci[f"copies_{group}"], color=colour, linewidth=5 - 1.8 * group, label=f"Group {group}")
        axes.plot(locus, loci[f"sample_{group}"], color=colour, **dots)
        axes.set(ylabel=f"Copy number in one\nsample of group {group}", ylim=(0, 6))
    statistics.plot(locus, loci["statistic"], color="0.25", **dots)
    for axes in figure.axes:
        label = "The groups differ (θ = 1)" if axes is truth else None
        axes.fill_between(
            locus, 0, 1, loci["theta"], transform=axes.get_xaxis_transform(), color="0.9", label=label, zorder=0
        )
    truth.set(ylabel="True total\ncopy number", yticks=range(1, 6), ylim=(0.5, 5.5))
    statistics.set(
        ylabel=f"Wilcoxon statistic,\n{group_size} + {group_size} samples", xlabel="Locus", xlim=(0, len(loci))
    )
    figure.legend(loc="outside lower center", ncols=3)
    return figure
