"""Panels with one row for each bound."""

from typing import Any

import pandas as pd
from matplotlib import ticker

from hmmposthoc.plots.style import ALARM, bound_colour, bound_label, wrapped
from hmmposthoc.study.summaries.measures import margins
from hmmposthoc.study.summaries.violation_rates import is_over, rate_text

AXIS_LABELS = {"upper": "Δ = U − FDP (points)", "lower": "Δ = FDP − L (points)", "power": "Power (%)"}


def _note(axes: Any, place: int, text: str, alarm: bool = False) -> None:
    box = {
        "boxstyle": "square,pad=0.2",
        "facecolor": ALARM if alarm else "white",
        "edgecolor": "0.55",
        "linewidth": 0.5,
    }
    style = {"va": "center", "size": 6.3, "weight": "bold" if alarm else "normal", "bbox": box}
    axes.text(1.03, place, text, transform=axes.get_yaxis_transform(), **style)


def _failed(row: Any) -> str:
    return f", {row.runs_failed} failed" if row.runs_failed else ""


def failed_note(summary: pd.DataFrame) -> str:
    """For a figure whose rates have no room for a note of their own."""
    most = summary.groupby("bound", sort=False)["runs_failed"].max()
    counts = ", ".join(f"{bound_label(name)} {count}" for name, count in most[most > 0].items())
    return f"\n{wrapped(f'Failed runs are left out, in a scenario at most: {counts}', 90)}" if counts else ""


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


def shown_bounds(summary: pd.DataFrame, view: str) -> list[str]:
    """Those that some run has, so that no row is empty throughout."""
    rows = summary[summary["side"] == ("lower" if view == "lower" else "upper")]
    return list(rows.loc[rows["runs"] > 0, "bound"].unique()) or list(rows["bound"].unique())


def _draw_margins(axes: Any, rows: pd.DataFrame, runs: pd.DataFrame, view: str, bounds: list[str]) -> None:
    axes.axvline(0, color="0.3", linewidth=0.7, linestyle="--", zorder=0)
    runs = runs[(runs["size"] > 0) & runs["bound"].isin(rows["bound"])]
    deltas = runs.assign(delta=100 * margins(runs, view)).dropna(subset="delta").groupby("bound")["delta"]
    if not len(deltas):
        return
    names, line = [name for name, _ in deltas], {"linewidth": 0.6, "color": "0.2"}
    drawn = axes.boxplot(
        [values for _, values in deltas],
        positions=list(map(bounds.index, names)),
        orientation="horizontal",
        whis=(5, 95),
        widths=0.6,
        patch_artist=True,
        showfliers=False,
        showcaps=False,
        manage_ticks=False,
        whiskerprops=line,
        medianprops=line | {"color": "white"},
    )
    for name, box in zip(names, drawn["boxes"], strict=True):
        box.set(facecolor=bound_colour(name), edgecolor=line["color"], linewidth=line["linewidth"])
    _scale_margins(axes, rows)


def panel(axes: Any, rows: pd.DataFrame, runs: pd.DataFrame, bounds: list[str], view: str, beta: float) -> None:
    """Upper Δ, lower Δ or power for one scenario and policy, from its summary rows and its runs."""
    rows = rows[(rows["side"] == ("lower" if view == "lower" else "upper")) & rows["bound"].isin(bounds)]
    if view == "power":
        names = list(rows["bound"])
        axes.barh(list(map(bounds.index, names)), 100 * rows["power"], 0.6, color=list(map(bound_colour, names)))
        axes.set_xlim(0, 100)
    else:
        _draw_margins(axes, rows, runs, view, bounds)
    for row in rows.itertuples():
        if view != "power":
            _note(
                axes,
                bounds.index(row.bound),
                rate_text(row.violation_rate, row.runs) + _failed(row),
                is_over(row.violation_rate, row.runs, beta),
            )
        elif row.power_runs:
            error = f" ± {100 * row.power_mcse:.1f}" if row.power_mcse >= 0.0005 else ""
            _note(axes, bounds.index(row.bound), f"{100 * row.power:.1f}{error}%{_failed(row)}")
    if not rows["power_runs" if view == "power" else "runs"].any():
        cause = "No signal selected" if rows["runs"].any() else "Nothing selected"
        axes.text(0.5, 0.5, cause, transform=axes.transAxes, ha="center", style="italic")
    axes.set_yticks(range(len(bounds)), list(map(bound_label, bounds)))
    axes.set(xlabel=AXIS_LABELS[view], ylabel="", ylim=(len(bounds) - 0.4, -0.6))
    axes.tick_params(axis="y", length=0)


def facets(table: pd.DataFrame, width: float, height: float, **options: Any) -> Any:
    """A grid that lays itself out, and that pyplot does not keep."""
    # Most figures need neither, and they take a second to import.
    import seaborn as sns
    from matplotlib import pyplot as plt

    class Grid(sns.FacetGrid):
        def tight_layout(self, *_: Any, **__: Any) -> None:
            """Seaborn would lay out the panels while they are still empty."""

    grid = Grid(table, height=height, aspect=width / height, **options)
    plt.close(grid.figure)
    grid.figure.set_layout_engine("constrained")
    return grid


def with_one_delta(table: pd.DataFrame) -> pd.DataFrame:
    """The other δ would hide under the same colour."""
    middle = table["bound"].str.replace(r"^(boot\d)\(.*", r"\1(0.5)", regex=True)
    return table[(table["bound"] == middle) | ~middle.isin(table["bound"])]
