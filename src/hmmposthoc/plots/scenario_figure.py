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
from hmmposthoc.plots.panels import ABOUT_RATES, HEADINGS, compares_lower_sides, policy_panels, shown_bounds
from hmmposthoc.plots.style import PAGE_WIDTH, SMALL, styled
from hmmposthoc.study.appearance import PLAIN, Appearance
from hmmposthoc.study.summaries.method_tables import with_one_delta

__getattr__ = forwarder(__name__)

# ----------------------------------------------------------------------------------------------------------------------
# A scenario's figure, laid out as the paper's main one.


SHOWN_RUNS = 3


def _draw_examples(axes: Any, runs: pd.DataFrame, shown: list[int], bounds: list[str], appearance: Appearance) -> None:
    for place, run in enumerate(shown):
        rows = runs[runs["run"] == run].set_index("bound")
        if not rows["size"].any():
            axes.text(place, 0.5, "n/a", transform=axes.get_xaxis_transform(), ha="center", style="italic", size=SMALL)
            continue
        ends = 100 * rows.reindex(bounds)[["lower", "upper"]].to_numpy(float)
        for index, name in enumerate(bounds):
            x = place + 0.75 * ((index + 0.5) / len(bounds) - 0.5)
            style = {"linewidth": 1.6, "markersize": 3, "solid_capstyle": "butt"}
            axes.plot([x, x], ends[index], "_-", color=appearance.colour(name), **style)
        for column, line in (("fdp", "-"), ("fdr_estimate", ":")):
            axes.plot([place - 0.43, place + 0.43], [100 * rows[column].iloc[0]] * 2, line, color="black", lw=0.8)


def _examples(runs: pd.DataFrame, bounds: list[str], appearance: Appearance) -> Group:
    """The intervals of the first runs."""
    shown = list(runs["run"].unique()[:SHOWN_RUNS])
    panels = [
        Panel(
            appearance.policy(policy),
            partial(_draw_examples, runs=own, shown=shown, bounds=bounds, appearance=appearance),
        )
        for policy, own in runs.groupby("policy", sort=False)
    ]
    levels = [f"run {run + 1}" for run in shown]
    least_width = max(0.035 * len(bounds) * len(shown), 1.2)
    return Group(panels, least_width=least_width, levels=levels, y_label="FDP (%)", height=1.1, widest_number="0.025")


def _legend(bounds: list[str], appearance: Appearance) -> list[Line2D]:
    return [
        *(
            Line2D([], [], color=appearance.colour(name), linewidth=2.5, label=appearance.bound(name))
            for name in bounds
        ),
        Line2D([], [], color="black", linewidth=0.8, label="True FDP"),
        Line2D([], [], color="black", linewidth=0.8, linestyle=":", label="Estimated FDR"),
    ]


@styled
def scenario_pages(
    summary: pd.DataFrame, runs: pd.DataFrame, beta: float, pools: str | None = None, appearance: Appearance = PLAIN
) -> list[Figure]:
    appearance = appearance.covering(summary["bound"])
    groups = {
        heading: policy_panels(summary, runs, bounds, view, beta, appearance)
        for view, heading in HEADINGS.items()
        if (bounds := shown_bounds(summary, view))
    }
    note_width = max(group.note_width for group in groups.values())
    groups = {heading: replace(group, note_width=note_width) for heading, group in groups.items()}
    legend = []
    if compares_lower_sides(summary) and len(runs):
        two_sided = shown_bounds(with_one_delta(summary), "lower")
        groups["Intervals in the first runs"] = _examples(runs, two_sided, appearance)
        legend = _legend(two_sided, appearance)
    lettered = [
        replace(group, heading=f"({letter}) {heading}")
        for letter, (heading, group) in zip("ABCD", groups.items(), strict=False)
    ]
    total = (summary["runs"] + summary["runs_empty"] + summary["runs_failed"]).max()
    source = f", {pools} pools" if pools else ""
    return pages(lettered, f"{total} runs at a risk of β = {100 * beta:g}%{source}", legend, ABOUT_RATES)


# ----------------------------------------------------------------------------------------------------------------------
# The illustration of a semi-synthetic copy-number cohort.


GROUP_COLOURS = ("#0072B2", "#E69F00")


@styled
def illustration_figure(loci: pd.DataFrame, pools: str, tumour_fraction: float, group_size: int) -> Figure:
    figure = Figure(figsize=(PAGE_WIDTH, 5.4), layout="constrained")
    figure.suptitle(f"Semi-synthetic copy numbers: {pools} pools, tumour fraction {tumour_fraction:g}")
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
