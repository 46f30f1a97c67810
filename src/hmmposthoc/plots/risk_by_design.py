"""What a study's design does to the bound, when it is declared and when it is ignored."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hmmposthoc.moved import forwarder
from hmmposthoc.plots.groups import Group, Panel
from hmmposthoc.plots.measures import ABOUT_BARS
from hmmposthoc.plots.pages import pages
from hmmposthoc.plots.real_noise import draw_risk_band, risk_band_entry, separate_rows
from hmmposthoc.plots.style import SELECTED, styled
from hmmposthoc.plots.sweep import Points
from hmmposthoc.study.summaries.warning_rates import design_cells

__getattr__ = forwarder(__name__)

PANELS = {
    "violation_rate": "Violations (%)",
    "warned_rate": "Runs with a warning (%)",
    "certified": "Signals certified (%)",
}
STYLES = {False: ("#0072B2", "o", "With the design's flags"), True: (SELECTED, "X", "Design ignored")}


def _draw_panel(axes: Any, cells: pd.DataFrame, key: str) -> None:
    designs = list(cells["design"].unique())
    for (design, ignored), rows in cells.dropna(subset=key).groupby(["design", "ignored"]):
        if ignored and key == "certified":
            continue  # what an invalid bound certifies means nothing
        share = rows[key].to_numpy(float)
        colour, marker, _ = STYLES[ignored]
        error = rows["certified_mcse"] if key == "certified" else np.sqrt(share * (1 - share) / rows["runs"])
        y = designs.index(design) + 0.4 * (ignored - 0.5 + (np.arange(share.size) + 0.5) / share.size - 0.5)
        axes.errorbar(100 * share, y, xerr=100 * error, fmt=marker, color=colour, markersize=3, linewidth=0.5)
    if key == "violation_rate":
        draw_risk_band(axes, cells["beta"].iloc[0], cells["runs"].max())
    axes.set_xlim(-3, 103)
    separate_rows(axes, len(designs))


@styled
def design_pages(points: Points, summary: pd.DataFrame) -> list[Figure]:
    cells = design_cells([settings for settings, _ in points], summary)
    panels = [
        Panel(title, partial(_draw_panel, cells=cells, key=key))
        for key, title in PANELS.items()
        if cells[key].notna().any()
    ]
    designs = list(cells["design"].unique())
    group = Group(panels, rows=designs, row_height=0.34 if len(designs) <= 20 else 0.25)
    marks = [
        Line2D([], [], color=colour, marker=marker, markersize=4, linestyle="", label=label)
        for colour, marker, label in STYLES.values()
    ]
    return pages([group], legend=[*marks, risk_band_entry()], footnote=f"Each point is one scenario. {ABOUT_BARS}")
