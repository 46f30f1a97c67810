"""Validity and excess on real noise, by cohort."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hmmposthoc.plots.panels import facets
from hmmposthoc.plots.style import bound_colour, bound_label, bound_marker, styled, wrapped
from hmmposthoc.plots.sweep import Points, risk_of
from hmmposthoc.study.summaries.real_noise_rates import cohort_cells

MEASURES = {"rate": "Violations of the worst selection (%)", "excess": "Upper bound − true FDP (points)"}


@styled
def cohorts_figure(points: Points, summary: pd.DataFrame) -> Figure:
    cells = cohort_cells([settings for settings, _ in points], summary)
    signals, bounds = list(cells["signal"].unique()), list(cells["bound"].unique())
    long = pd.concat(cells.assign(measure=key, x=cells[key], error=cells[f"{key}_mcse"]) for key in MEASURES)
    grid = facets(
        long,
        2.0 if cells["cohort"].nunique() > 2 else 3.5,
        1.1 + 0.24 * len(signals),
        row="measure",
        col="cohort",
        sharex="row",
    )
    beta, entries = risk_of(points[0][0]), dict[str, Any]()
    for (row, column, _), part in grid.facet_data():
        axes = grid.axes[row, column]
        for bound, rows in part.groupby("bound", sort=False):
            y = rows["signal"].map(signals.index) + 0.6 * ((bounds.index(bound) + 0.5) / len(bounds) - 0.5)
            style = {"color": bound_colour(bound), "marker": bound_marker(bound), "markersize": 3.5, "linewidth": 0.8}
            entries[bound] = axes.errorbar(100 * rows["x"], y, xerr=100 * rows["error"], linestyle="", **style)
        if row == 0:
            limit = beta + 2 * np.sqrt(beta * (1 - beta) / cells["runs"].max())
            entries["β, and two errors above it"] = axes.axvspan(100 * beta, 100 * limit, color="0.88", zorder=0)
        axes.set_yticks(range(len(signals)), signals)
        axes.set_yticks(np.arange(len(signals)) + 0.5, minor=True)
        axes.grid(axis="y", which="minor", color="0.92")
        axes.tick_params(axis="y", which="both", length=0)
        title = wrapped(Path(grid.col_names[column]).name.capitalize(), 20) * (row == 0)
        axes.set(title=title, xlabel=wrapped(MEASURES[grid.row_names[row]], 22), ylim=(len(signals) - 0.5, -0.5))
    labels = [bound_label(name) if name in bounds else name for name in entries]
    grid.figure.legend(entries.values(), labels, loc="outside lower center", ncols=min(len(labels), 5))
    return grid.figure
