"""The bounds of a benchmark, the best first: what they certify, and how often they fail."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hmmposthoc.plots.groups import Group, Panel
from hmmposthoc.plots.lettering import compress
from hmmposthoc.plots.pages import pages
from hmmposthoc.plots.real_noise import draw_risk_band, risk_band_entry, separate_rows
from hmmposthoc.plots.style import styled
from hmmposthoc.study.appearance import PLAIN, Appearance

SHARES = {"valid": "Of the best bound that keeps its risk", "proved": "Of the best proved bound"}
MEAN: Any = {"marker": "|", "color": "black", "markersize": 10, "markeredgewidth": 1.4, "linestyle": ""}
FOOTNOTE = (
    "A dot in (A) is one scenario and selection, where the bound keeps its risk. A dot in (B) is one scenario, for its "
    "worst selection. Axes with uneven ticks are logarithmic beyond 1 and 20. The ranking's tables have the "
    "Monte Carlo errors."
)


def _draw_dots(axes: Any, values: pd.Series, bounds: list[str], appearance: Appearance) -> None:
    """`values` has the bounds as its index. A bound's dots are spread over its row in their order."""
    for place, bound in enumerate(bounds):
        own = values[values.index == bound].dropna().to_numpy(float)
        heights = place + 0.6 * ((np.arange(own.size) + 0.5) / max(own.size, 1) - 0.5)
        axes.plot(own, heights, ".", color=appearance.colour(bound), markersize=3, markeredgewidth=0)
    separate_rows(axes, len(bounds))


def _draw_shares(axes: Any, shares: pd.Series, bounds: list[str], appearance: Appearance) -> None:
    _draw_dots(axes, shares, bounds, appearance)
    axes.plot(shares.groupby(level=0).mean().reindex(bounds), range(len(bounds)), **MEAN)
    axes.axvline(1, color="0.6", linewidth=0.6, zorder=0)
    if shares.max() > 2.2:
        compress(axes, "x", 1, [0, 0.5, 1, 2, 5, 20, 100])
    axes.set_xlim(-0.03, 1.05 * max(1, *shares.dropna(), 0))


def _draw_rates(axes: Any, rows: pd.DataFrame, beta: float, bounds: list[str], appearance: Appearance) -> None:
    worst = 100 * rows.groupby(["bound", "scenario"], sort=False)["violation_rate"].max().droplevel("scenario")
    _draw_dots(axes, worst, bounds, appearance)
    if np.isfinite(beta):
        draw_risk_band(axes, beta, rows["runs"].max())
    compress(axes, "x", 20, [0, 10, 20, 100])
    axes.set_xlim(-1, 115)


@styled
def ranking_pages(
    ranking: pd.DataFrame, details: pd.DataFrame, risks: set[float], appearance: Appearance = PLAIN
) -> list[Figure]:
    """`risks` are the values of β in the scenarios. Its band is drawn if there is one."""
    if ranking.empty:
        return pages([], "Nothing was selected.")
    bounds = list(ranking["bound"])
    shown: Any = {"bounds": bounds, "appearance": appearance.covering(bounds)}
    rows = [appearance.bound(row.bound) + (", proved" if row.proved else "") for row in ranking.itertuples()]
    shares = [
        Panel(title, partial(_draw_shares, shares=details.set_index("bound")[f"share_of_{field}"], **shown))
        for field, title in SHARES.items()
    ]
    sound = details[~details["is_fault"]]
    faults = details[details["is_fault"]]
    rates = {
        "Selections from the data": sound[~sound["sees_truth"]],
        "The true nulls": sound[sound["policy"] == "h0"],
        "From the data, with faulty nulls": faults[~faults["sees_truth"]],
    }
    beta = min(risks) if len(risks) == 1 else np.nan
    panels = [
        Panel(title, partial(_draw_rates, rows=own, beta=beta, **shown)) for title, own in rates.items() if len(own)
    ]
    groups = [
        Group(shares, "(A) Signals certified", "Share of the best count", rows=rows, row_height=0.19),
        Group(panels, "(B) Risk", "Violation rate (%)", rows=rows, row_height=0.19),
    ]
    legend = [Line2D([], [], label="Mean", **MEAN), *([risk_band_entry()] if len(risks) == 1 else [])]
    return pages(groups, legend=legend, footnote=FOOTNOTE)
