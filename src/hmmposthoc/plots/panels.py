"""Panels with one row for each bound."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker

from hmmposthoc.bounds.registry import stored_bound
from hmmposthoc.plots.style import ALARM, bound_colour, bound_label, label_rows

AXIS_LABELS = {"upper": "Δ = U − FDP (points)", "lower": "Δ = FDP − L (points)", "power": "Power (%)"}


def _undefined(axes: Any, place: int, row: Any) -> None:
    reason = "no selection" if row.runs_empty else "no fit" if row.runs_failed else "no oracle"
    text = f"n/a ({reason})" if row.runs == 0 else "n/a (no run qualifies)"
    axes.text(0.5, place, text, transform=axes.get_yaxis_transform(), ha="center", va="center", style="italic", size=7)


def _note(axes: Any, place: int, text: str, alarm: bool = False) -> None:
    box = {
        "boxstyle": "square,pad=0.2",
        "facecolor": ALARM if alarm else "white",
        "edgecolor": "0.55",
        "linewidth": 0.5,
    }
    style = {"va": "center", "size": 6.5, "weight": "bold" if alarm else "normal", "bbox": box}
    axes.text(1.03, place, text, transform=axes.get_yaxis_transform(), **style)


def _scale_margins(axes: Any, rows: pd.DataFrame) -> None:
    """Linear; or, where a structure-free bound would dwarf the rest, linear near 0 and logarithmic beyond."""
    low, high = min(100 * rows["delta_q05"].min(), 0), max(100 * rows["delta_q95"].max(), 0.1)
    typical = 100 * rows["delta_q95"].median()
    if high > 20 and high > 5 * typical:
        axes.set_xscale("symlog", linthresh=5, linscale=1.5)
        ticks = [-100, -20, -5, 0, 5, 20, 100]
        axes.xaxis.set_major_locator(ticker.FixedLocator(ticks))
        axes.xaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:g}".replace("-", "−")))
        axes.xaxis.set_minor_locator(ticker.NullLocator())
        axes.set_xlim(min(1.3 * low, -1), 125)
    else:
        axes.set_xlim(low - 0.06 * (high - low), high + 0.06 * (high - low))
        axes.xaxis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]))


def margin_panel(axes: Any, rows: pd.DataFrame, beta: float) -> None:
    """Box plots of Δ from summary rows, with each violation rate in a box beside them."""
    axes.axvline(0, color="0.3", linewidth=0.7, linestyle="--", zorder=0)
    for place, row in enumerate(rows.itertuples()):
        if row.runs == 0:
            _undefined(axes, place, row)
            continue
        colour = bound_colour(row.bound)
        low, first, median, third, high = (100 * getattr(row, f"delta_q{q:02d}") for q in (5, 25, 50, 75, 95))
        axes.plot([low, high], [place] * 2, color=colour, linewidth=1, solid_capstyle="butt")
        axes.plot([first, third], [place] * 2, color=colour, linewidth=6.5, solid_capstyle="butt")
        axes.plot(median, place, "o", markersize=3.2, markerfacecolor="white", color=colour, markeredgewidth=0.8)
        too_often = row.violation_rate > beta + 2 * np.sqrt(beta * (1 - beta) / row.runs)
        _note(axes, place, f"{100 * row.violation_rate:.1f} ± {100 * row.violation_mcse:.1f}%", too_often)
    if rows["runs"].any():
        _scale_margins(axes, rows)
    else:
        axes.set_xticks([])
        axes.set_xlim(0, 1)


def power_panel(axes: Any, rows: pd.DataFrame) -> None:
    for place, row in enumerate(rows.itertuples()):
        if row.power_runs == 0:
            _undefined(axes, place, row)
            continue
        axes.barh(place, 100 * row.power, height=0.6, color=bound_colour(row.bound))
        error = "" if np.isnan(row.power_mcse) else f" ± {100 * row.power_mcse:.1f}"
        _note(axes, place, f"{100 * row.power:.1f}{error}%")
    axes.set_xlim(0, 100)


def summary_row(row_of_axes: Sequence[Any], summary: pd.DataFrame, view: str, beta: float) -> None:
    """One scenario's upper Δ, lower Δ or power, one policy a panel."""
    rows = summary[summary["side"] == ("lower" if view == "lower" else "upper")]
    for axes, (_, cells) in zip(row_of_axes, rows.groupby("policy", sort=False), strict=False):
        if view == "power":
            power_panel(axes, cells)
        else:
            margin_panel(axes, cells, beta)
        label_rows(axes, map(bound_label, cells["bound"]))
        axes.tick_params(labelleft=axes is row_of_axes[0])


def interval_panel(axes: Any, rows: pd.DataFrame, recommended: str | None = None) -> None:
    """One selection's interval under each bound, with the estimated FDR. An arrow has no lower bound."""
    for place, row in enumerate(rows.itertuples()):
        if row.size == 0:
            continue
        colour = bound_colour(row.bound)
        if stored_bound(row.bound).kind.upper_only:
            axes.plot(100 * row.upper, place, "<", color=colour, markersize=5)
        else:
            ends = [100 * row.lower, 100 * row.upper]
            axes.plot(ends, [place] * 2, "|-", color=colour, linewidth=2.2, markersize=6, solid_capstyle="butt")
    if rows["size"].any():
        axes.axvline(100 * rows["fdr_estimate"].iloc[0], color="0.15", linewidth=0.8, linestyle=":")
    else:
        axes.text(0.5, 0.5, "n/a (no selection)", transform=axes.transAxes, ha="center", style="italic")
        axes.set_xticks([])
    label_rows(axes, map(bound_label, rows["bound"]))
    for label, name in zip(axes.get_yticklabels(), rows["bound"], strict=False):
        label.set_fontweight("bold" if name == recommended else "normal")
