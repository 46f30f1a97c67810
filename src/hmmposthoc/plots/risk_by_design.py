"""What a study's design does to the bound, when it is declared and when it is ignored."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hmmposthoc.plots.style import SELECTED, label_rows, styled
from hmmposthoc.plots.sweep import Points
from hmmposthoc.study.summaries.warning_rates import design_cells

PANELS = {
    "violation_rate": "Runs with a false claim (%)",
    "warned_rate": "Runs with a warning (%)",
    "certified": "Signals certified (%)",
}
LOOKS = {False: ("#0072B2", "o", "With the design's flags"), True: (SELECTED, "X", "Design ignored")}


@styled
def designs_figure(points: Points, summary: pd.DataFrame) -> Figure:
    cells = design_cells([settings for settings, _ in points], summary)
    designs, beta = list(cells["design"].unique()), cells["beta"].iloc[0]
    panels = {key: title for key, title in PANELS.items() if cells[key].notna().any()}
    figure = Figure(figsize=(8.2, 1.2 + 0.36 * len(designs)), layout="constrained")
    grid = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for axes, (key, title) in zip(grid, panels.items(), strict=True):
        for (design, ignored), rows in cells.dropna(subset=key).groupby(["design", "ignored"]):
            # What an invalid bound certifies means nothing.
            if not (ignored and key == "certified"):
                share, (colour, marker, _) = rows[key].to_numpy(float), LOOKS[ignored]
                error = rows["certified_mcse"] if key == "certified" else np.sqrt(share * (1 - share) / rows["runs"])
                y = designs.index(design) + 0.4 * (ignored - 0.5 + (np.arange(share.size) + 0.5) / share.size - 0.5)
                axes.errorbar(100 * share, y, xerr=100 * error, fmt=marker, color=colour, markersize=3, linewidth=0.5)
        label_rows(axes, designs)
        axes.set(xlabel=title, xlim=(-3, 103))
        axes.hlines(np.arange(len(designs) - 1) + 0.5, -3, 103, color="0.92", linewidth=0.6, zorder=0)
    limit = beta + 2 * np.sqrt(beta * (1 - beta) / cells["runs"].max())
    band = grid[0].axvspan(100 * beta, 100 * limit, color="0.88", zorder=0, label="β, and two errors above it")
    marks = [Line2D([], [], color=c, marker=m, linestyle="", label=label) for c, m, label in LOOKS.values()]
    figure.legend(handles=[*marks, band], loc="outside lower center", ncols=3)
    return figure
