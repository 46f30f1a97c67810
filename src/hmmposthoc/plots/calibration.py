"""The map of every bound over determinant × signal × length."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colors
from matplotlib.figure import Figure

from hmmposthoc.bounds.registry import FAMILIES, stored_bound
from hmmposthoc.plots.style import ALARM, bound_label, label_rows, styled
from hmmposthoc.plots.sweep import Points, risk_of
from hmmposthoc.study.summaries.violation_rates import exact_margin, with_errors_over, worst_row

KEYS = ["f1", "m", "determinant"]
OVER_RISK = colors.LinearSegmentedColormap.from_list("over", [ALARM, "#E8804A"])
WIDTH = colors.LinearSegmentedColormap.from_list("width", ["#FFFFFF", "#56B4E9"])


def _cells(points: Points, summary: pd.DataFrame) -> pd.DataFrame:
    """The summary, with each row's place on the map."""
    places = pd.DataFrame(
        {"scenario": settings["name"], "draws": settings.get("null_draws", "smoothed"), "beta": risk_of(settings)}
        | {key: labels[key] for key in KEYS}
        for settings, labels in points
    )
    cells = summary.merge(places, on="scenario")
    bounds = [stored_bound(name) for name in cells["bound"]]
    cells["draws"] = cells["draws"].where(np.array([bound.needs("replicates") for bound in bounds]), "")
    cells["row"] = cells["bound"].map(bound_label) + cells["draws"].map(lambda draws: draws and f", {draws}")
    cells["rank"] = [[*FAMILIES, bound.family].index(bound.family) for bound in bounds]
    return cells.sort_values(["rank", "bound", "draws"], ascending=[True, True, False], kind="stable")


def _error(value: float) -> str:
    return f"±{max(100 * value, 0.1):.1f}"


def _worst_rate(cells: pd.DataFrame) -> tuple[float, str, Any]:
    """The rate that lies the most errors over the risk, its error, and its colour."""
    worst = worst_row(with_errors_over(cells, cells["beta"]))
    colour = OVER_RISK(2 * (worst["violation_rate"] - worst["beta"])) if worst["errors_over"] > 2 else "white"
    rate, margin = worst["violation_rate"], 100 * exact_margin(worst["runs"])
    note = f"<{margin:.1f}" if rate == 0 else f">{100 - margin:.1f}" if rate == 1 else _error(worst["violation_mcse"])
    return rate, note, colour


def _mean_margin(cells: pd.DataFrame) -> tuple[float, str, Any]:
    """The policies share their runs, so the mean of their errors is an upper limit on the mean's."""
    margin = cells["delta_mean"].mean()
    return margin, _error(cells["delta_mcse"].mean()), WIDTH(max(margin, 0) ** 0.5)


def _panel(axes: Any, cells: pd.DataFrame, columns: list[tuple[str, ...]], measure: Any) -> None:
    rows = list(cells["row"].unique())
    for (row, *column), group in cells.groupby(["row", *KEYS], sort=False):
        x, y, defined = columns.index(tuple(column)), rows.index(row), group[group["runs"] > 1]
        if defined.empty:
            axes.text(x, y, "n/a", ha="center", va="center", size=6, style="italic")
            continue
        value, error, colour = measure(defined)
        axes.bar(x, 1, 1, y - 0.5, color=colour, edgecolor="0.88", linewidth=0.4)
        digits = int(measure is _mean_margin and abs(value) < 0.095)
        axes.text(x, y + 0.08, f"{100 * value:.{digits}f}".replace("-", "−"), ha="center", size=7)
        axes.text(x, y + 0.42, error, ha="center", size=5, color="0.3")
    label_rows(axes, rows)
    axes.set_xticks(range(len(columns)), [column[2] for column in columns], size=7)
    axes.set(xlim=(-0.5, len(columns) - 0.5), xlabel="det A")
    blocks = pd.DataFrame(columns, columns=KEYS).groupby(KEYS[:2], sort=False).indices
    top = axes.secondary_xaxis("top")
    top.set_xticks([places.mean() for places in blocks.values()], [f"signal {f1}, m = {m}" for f1, m in blocks])
    top.tick_params(length=0, labelsize=7.5)
    for places in blocks.values():
        axes.axvline(places[-1] + 0.5, color="0.2", linewidth=0.8)


@styled
def map_figure(points: Points, summary: pd.DataFrame) -> Figure:
    cells = _cells(points, summary)
    orders = [list(dict.fromkeys(labels[key] for _, labels in points)) for key in KEYS]
    present = set(cells[KEYS].itertuples(index=False, name=None))
    columns = [column for column in pd.MultiIndex.from_product(orders) if column in present]
    upper, lower = (cells[cells["side"] == side] for side in ("upper", "lower"))
    shading = "of the worst policy; shaded if over β + 2 errors"
    panels = [
        (f"(A) Upper bounds: violation rate (%) {shading}", upper, _worst_rate),
        (f"(B) Lower bounds: violation rate (%) {shading}", lower, _worst_rate),
        ("(C) Upper bounds: mean Δ (points), averaged over the policies", upper, _mean_margin),
    ]
    panels = [panel for panel in panels if len(panel[1])]
    heights = [0.9 + 0.24 * part["row"].nunique() for _, part, _ in panels]
    figure = Figure(figsize=(max(1.8 + 0.33 * len(columns), 8.5), sum(heights)), layout="constrained")
    grid = figure.subplots(len(panels), squeeze=False, height_ratios=heights)[:, 0]
    for axes, (title, part, measure) in zip(grid, panels, strict=True):
        _panel(axes, part, columns, measure)
        axes.set_title(title, loc="left", weight="bold", pad=20)  # above the names of the blocks
    return figure
