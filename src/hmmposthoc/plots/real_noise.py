"""Violations and Δ on real noise, by cohort."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from hmmposthoc.moved import forwarder
from hmmposthoc.plots.groups import Group, Panel
from hmmposthoc.plots.measures import ABOUT_BARS
from hmmposthoc.plots.pages import pages
from hmmposthoc.plots.panels import failed_note, legend_entry, style_of
from hmmposthoc.plots.style import styled
from hmmposthoc.plots.sweep import Points, risk_of
from hmmposthoc.study.appearance import PLAIN, Appearance
from hmmposthoc.study.summaries.real_noise_rates import cohort_cells

__getattr__ = forwarder(__name__)

MEASURES = {"rate": "Violations of the worst selection (%)", "excess": "Δ: upper bound − FDP (points)"}
BAND = "0.88"


def draw_risk_band(axes: Any, beta: float, runs: int) -> None:
    limit = beta + 2 * np.sqrt(beta * (1 - beta) / runs)
    axes.axvspan(100 * beta, 100 * limit, color=BAND, linewidth=0, zorder=0)


def risk_band_entry() -> Patch:
    return Patch(color=BAND, label="β, and two errors above it")


def separate_rows(axes: Any, count: int) -> None:
    axes.hlines(np.arange(count - 1) + 0.5, 0, 1, "0.92", linewidth=0.6, zorder=0, transform=axes.get_yaxis_transform())


def _draw_cohort(
    axes: Any, cells: pd.DataFrame, cohort: str, measure: str, beta: float, appearance: Appearance
) -> None:
    signals = list(cells["signal"].unique())
    bounds = list(cells["bound"].unique())
    for bound, rows in cells[cells["cohort"] == cohort].groupby("bound", sort=False):
        y = rows["signal"].map(signals.index) + 0.7 * ((bounds.index(bound) + 0.5) / len(bounds) - 0.5)
        style = style_of(bound, appearance) | {"markersize": 3, "linewidth": 0.8, "linestyle": ""}
        axes.errorbar(100 * rows[measure], y, xerr=100 * rows[f"{measure}_mcse"], **style)
    if measure == "rate":
        draw_risk_band(axes, beta, cells["runs"].max())
    # All cohorts share a scale.
    ends = 100 * np.r_[0, cells[measure].dropna(), (cells[measure] + cells[f"{measure}_mcse"]).dropna()]
    axes.update_datalim([(ends.min(), 0), (ends.max(), 0)])
    axes.autoscale_view()
    separate_rows(axes, len(signals))


@styled
def cohort_pages(points: Points, summary: pd.DataFrame, appearance: Appearance = PLAIN) -> list[Figure]:
    cells = cohort_cells([settings for settings, _ in points], summary)
    if cells.empty:
        return pages([], "Nothing was selected.")
    bounds = list(cells["bound"].unique())
    appearance = appearance.covering(bounds)
    draw = partial(_draw_cohort, cells=cells, beta=risk_of(points[0][0]), appearance=appearance)
    groups = [
        Group(
            [
                Panel(Path(cohort).name.capitalize(), partial(draw, cohort=cohort, measure=measure))
                for cohort in cells["cohort"].unique()
            ],
            x_label=label,
            least_width=0.65,
            gap=0.2,
            rows=list(cells["signal"].unique()),
            row_height=max(0.06 * len(bounds), 0.2),
        )
        for measure, label in MEASURES.items()
    ]
    legend = [*(legend_entry(bound, appearance) for bound in bounds), risk_band_entry()]
    return pages(groups, legend=legend, footnote=f"{ABOUT_BARS} {failed_note(summary, appearance)}")
