"""Panels with one row for each bound."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.lines import Line2D

from hmmposthoc.moved import forwarder
from hmmposthoc.plots.layout import Group, Panel, compress, width_of
from hmmposthoc.plots.style import ALARM, SMALL
from hmmposthoc.study.appearance import PLAIN, Appearance
from hmmposthoc.study.summaries.measures import margins
from hmmposthoc.study.summaries.violation_rates import is_over, short_rate_text

__getattr__ = forwarder(__name__)

AXIS_LABELS = {"upper": "Δ = U − FDP (points)", "lower": "Δ = FDP − L (points)", "power": "Power (%)"}
HEADINGS = {
    "upper": "Upper bounds, and their violation rates (%)",
    "lower": "Lower bounds, and their violation rates (%)",
    "power": "Power",
}
ABOUT_RATES = (
    "Boxes: median, quartiles, 5% and 95%. An axis marked 0, 5, 20 is logarithmic beyond 5. Rates are ± one Monte "
    "Carlo error, and 0 and 100 have their exact 95% interval. Shaded: more than two errors over β."
)
NOTE_INDENT = 0.06


def side_of(view: str) -> str:
    return "lower" if view == "lower" else "upper"


def shown_bounds(summary: pd.DataFrame, view: str) -> list[str]:
    """Those that some run has, so that no row is empty throughout."""
    rows = summary[summary["side"] == side_of(view)]
    return list(rows.loc[rows["runs"] > 0, "bound"].unique()) or list(rows["bound"].unique())


def compares_lower_sides(summary: pd.DataFrame) -> bool:
    """One lower bound among many upper ones would leave a panel nearly empty."""
    lower = shown_bounds(summary, "lower")
    return len(lower) > 1 or lower == shown_bounds(summary, "upper")


def failed_note(summary: pd.DataFrame, appearance: Appearance = PLAIN) -> str:
    """For a figure whose rates have no room for a note of their own."""
    most = summary.groupby("bound", sort=False)["runs_failed"].max()
    counts = ", ".join(f"{count} of {appearance.bound(name)}" for name, count in most[most > 0].items())
    return f"Failed runs are left out. A scenario has at most {counts}." if counts else ""


def style_of(bound: str, appearance: Appearance) -> dict[str, Any]:
    return {"color": appearance.colour(bound), "marker": appearance.marker(bound), "markersize": 4}


def legend_entry(bound: str, appearance: Appearance, line: Any = "none") -> Line2D:
    return Line2D([], [], linestyle=line, linewidth=1, label=appearance.bound(bound), **style_of(bound, appearance))


def say(axes: Any, text: str) -> None:
    """In a panel that has nothing to show."""
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", style="italic", size=SMALL)
    axes.set_xticks([])


def _notes(rows: pd.DataFrame, view: str, beta: float) -> Iterator[tuple[str, str, bool]]:
    """Each row's bound, its rate or its power, and whether that is too high."""
    for row in rows.itertuples():
        failed = f", {row.runs_failed} failed" if row.runs_failed else ""
        if view != "power":
            rate = short_rate_text(row.violation_rate, row.runs)
            yield row.bound, rate + failed, is_over(row.violation_rate, row.runs, beta)
        elif row.power_runs:
            error = f" ± {max(100 * row.power_mcse, 0.1):.1f}" if row.power_mcse > 0 else ""
            yield row.bound, f"{100 * row.power:.1f}{error}{failed}", False


def _scale_margins(axes: Any, rows: pd.DataFrame) -> None:
    """Linear; or, where a structure-free bound would dwarf the rest, linear near 0 and logarithmic beyond."""
    low = min(100 * rows["delta_q05"].min(), 0)
    high = max(100 * rows["delta_q95"].max(), 0.1)
    typical = 100 * rows["delta_q95"].median()
    if high > 20 and high > 5 * typical:
        compress(axes, "x", 5, [-100, -20, -5, 0, 5, 20, 100])
        axes.set_xlim(min(1.3 * low, -1), 125)
    else:
        axes.set_xlim(low - 0.06 * (high - low), high + 0.06 * (high - low))
        axes.xaxis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]))


def _draw_margins(axes: Any, runs: pd.DataFrame, view: str, bounds: list[str], appearance: Appearance) -> None:
    runs = runs[(runs["size"] > 0) & runs["bound"].isin(bounds)]
    deltas = runs.assign(delta=100 * margins(runs, view)).dropna(subset="delta").groupby("bound")["delta"]
    places = [bounds.index(name) for name, _ in deltas]
    colours = [appearance.colour(name) for name, _ in deltas]
    low, first, median, third, high = np.array([np.percentile(values, [5, 25, 50, 75, 95]) for _, values in deltas]).T
    axes.axvline(0, color="0.3", linewidth=0.7, linestyle="--", zorder=0)
    axes.hlines(places, low, high, color="0.2", linewidth=0.6, zorder=1)
    # The outline, in the box's own colour, keeps a box of no width in sight.
    axes.barh(places, third - first, 0.55, first, color=colours, edgecolor=colours, linewidth=1.2)
    axes.scatter(median, places, 3.5, "white", edgecolors="0.1", linewidths=0.3, zorder=3)
    axes.vlines(median, np.subtract(places, 0.33), np.add(places, 0.33), colours, linewidth=2.6, zorder=2)


def draw_panel(
    axes: Any,
    rows: pd.DataFrame,
    runs: pd.DataFrame,
    bounds: list[str],
    view: str,
    beta: float,
    appearance: Appearance,
) -> None:
    """Upper Δ, lower Δ or power for one scenario and policy, from its summary rows of one side and its runs."""
    if not rows["runs"].any():
        say(axes, "Nothing selected")
    elif view != "power":
        _draw_margins(axes, runs[runs["bound"].isin(rows["bound"])], view, bounds, appearance)
        _scale_margins(axes, rows)
    elif rows["power_runs"].any():
        colours = [appearance.colour(name) for name in rows["bound"]]
        axes.barh(rows["bound"].map(bounds.index), 100 * rows["power"], 0.65, color=colours)
        axes.set(xlim=(0, 100), xticks=[0, 50, 100])
    else:
        say(axes, "No signal selected")
    indent = NOTE_INDENT * axes.figure.dpi / axes.bbox.width
    for bound, text, is_too_high in _notes(rows, view, beta):
        alarm = {"weight": "bold", "bbox": {"boxstyle": "square,pad=0.1", "facecolor": ALARM, "linewidth": 0}}
        style = {"va": "center", "size": SMALL} | (alarm if is_too_high else {})
        axes.text(1 + indent, bounds.index(bound), text, transform=axes.get_yaxis_transform(), **style)


def view_rows(summary: pd.DataFrame, bounds: list[str], view: str) -> pd.DataFrame:
    return summary[(summary["side"] == side_of(view)) & summary["bound"].isin(bounds)]


def note_width(summary: pd.DataFrame, view: str, beta: float) -> float:
    notes = _notes(view_rows(summary, shown_bounds(summary, view), view), view, beta)
    widths = [width_of(text, SMALL, "bold" if is_bold else "normal") for _, text, is_bold in notes]
    return NOTE_INDENT + max(widths, default=0)


def policy_panels(
    summary: pd.DataFrame, runs: pd.DataFrame, bounds: list[str], view: str, beta: float, appearance: Appearance
) -> Group:
    """One scenario's, with a panel for each policy."""
    shown = {"bounds": bounds, "view": view, "beta": beta, "appearance": appearance}
    panels = []
    for policy, rows in view_rows(summary, bounds, view).groupby("policy", sort=False):
        draw = partial(draw_panel, rows=rows, runs=runs[runs["policy"] == policy], **shown)  # type: ignore[arg-type]
        panels.append(Panel(appearance.policy(policy), draw))
    return Group(
        panels,
        x_label=AXIS_LABELS[view],
        rows=[appearance.bound(name) for name in bounds],
        note_width=note_width(summary, view, beta),
    )
