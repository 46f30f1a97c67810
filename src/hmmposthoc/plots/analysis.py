"""Figures of one data set: the track, the fitted densities and the intervals."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hmmposthoc.bounds.registry import stored_bound
from hmmposthoc.plots.style import SELECTED, UNSELECTED, bound_colour, bound_label, label_rows, styled, wrapped
from hmmposthoc.selection.policy_notation import policy_label

MOST_SELECTIONS = 12
MOST_DOTS = 60_000


def _shown(selections: Sequence[str]) -> list[str]:
    """The first few and the last, which is the union of many regions. The tables hold them all."""
    return [*selections[: MOST_SELECTIONS - 1], *selections[MOST_SELECTIONS - 1 :][-1:]]


def _label_one_chromosome(axes: Any, name: str, label: str, largest: float) -> float:
    """Returns the unit of the axis."""
    in_mb = name != "sequence" and label != "row" and largest >= 1e5
    place = "Mb" if in_mb else label
    axes.set_xlabel(wrapped(place if name == "sequence" else f"{place} on {_chromosome(name)}", 80, 1))
    axes.ticklabel_format(axis="x", useOffset=False, style="plain")
    return 1e6 if in_mb else 1.0


def _chromosome(name: str) -> str:
    return name if str(name).lower().startswith("chr") else f"chromosome {name}"


def _horizontal(axes: Any, positions: pd.DataFrame, label: str) -> np.ndarray:
    """Label the axis, and return each position's place on it; chromosomes lie end to end."""
    x = positions["position"].to_numpy(float, copy=True)
    if label == "week" and ((x > 180_000) & (x < 220_000)).all():
        axes.set_xlabel("year")
        return x // 100 + (x % 100 - 1) / 53
    chains = positions.groupby("chromosome", sort=False, observed=True).indices
    if len(chains) == 1:
        return x / _label_one_chromosome(axes, next(iter(chains)), label, x.max())
    unit = 1e6 if label != "row" and x.max() >= 1e5 else 1.0
    end, middles, x = 0.0, {}, x / unit
    for name, rows in sorted(chains.items(), key=lambda item: item[1][0]):
        x[rows] += end - x[rows[0]]
        middles[wrapped(name, 8, 1)] = (end + x[rows[-1]]) / 2
        if end and len(chains) <= 50:
            axes.axvline(end, color="0.85", linewidth=0.5, zorder=0)
        end = x[rows[-1]] + 1 / unit
    labelled: dict[str, float] = {}
    for name, middle in middles.items():
        if not labelled or middle - list(labelled.values())[-1] > 0.016 * end * max(len(name), 2):
            labelled[name] = middle
    names = axes.secondary_xaxis(0)
    names.set_xticks(list(labelled.values()), list(labelled), weight="bold")
    names.tick_params(length=0, pad=15)
    names.set_xlabel(f"{'Mb' if unit > 1 else wrapped(label, 40, 1)}, with the chromosomes end to end")
    return x


def _thinned(values: np.ndarray) -> np.ndarray:
    """Indices of evenly spaced values, and of each stretch's extremes, so that no peak is lost."""
    if values.size <= MOST_DOTS:
        return np.arange(values.size)
    width = math.ceil(3 * values.size / MOST_DOTS)
    stretches = np.nan_to_num(values[: values.size // width * width], nan=np.nanmedian(values)).reshape(-1, width)
    starts = np.arange(len(stretches)) * width
    return np.unique([starts, starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1)])


def draw_track(
    part: Any, positions: pd.DataFrame, runs: pd.DataFrame, selections: Sequence[str], labels: tuple[str, str]
) -> None:
    """The statistics, with one selection in colour, over a strip for each selection."""
    selections = _shown(selections)
    top, strips = part.subplots(2, sharex=True, height_ratios=[9, 1 + 0.75 * len(selections)])
    x, values = _horizontal(strips, positions, labels[1]), positions["statistic"].to_numpy(float)
    dots = {"marker": ".", "linestyle": "", "markersize": 2.5 if x.size < 5000 else 1.2, "rasterized": True}
    shown = _thinned(values)
    top.plot(x[shown], values[shown], color=UNSELECTED, **dots)
    filled = [name for name in selections if (runs["selection"] == name).any()]
    coloured = min(filled, key=lambda name: (not name.startswith("at most "), name != "sun_cai"), default=None)
    for place, name in enumerate(selections):
        first, last = (runs.loc[runs["selection"] == name, end].to_numpy() for end in ("first", "last"))
        inside = np.searchsorted(first, shown, side="right") > np.searchsorted(last, shown)
        if name == coloured:
            label = f"Selected by {wrapped(policy_label(name), 50, 1)}"
            top.plot(x[shown[inside]], values[shown[inside]], color=SELECTED, label=label, **dots)
            top.legend(loc="lower right", bbox_to_anchor=(1, 0.97), markerscale=3, handletextpad=0, borderaxespad=0)
        step = first.size // 5000 + 1
        spans = list(zip(x[first[::step]], (x[last] - x[first])[::step], strict=True))
        colour = SELECTED if name == coloured else "0.25"
        strips.broken_barh(spans, (place - 0.33, 0.66), color=colour, linewidth=0.35, rasterized=True)
    label_rows(strips, (wrapped(policy_label(name), 26, 1) for name in selections))
    top.set_ylabel(wrapped(labels[0], 30))
    top.margins(x=0.01)
    top.tick_params(bottom=False)


def _interval_panel(axes: Any, rows: pd.DataFrame, recommended: str | None, estimated: bool) -> None:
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
    if estimated and rows["size"].any() and rows["fdr_estimate"].notna().all():
        axes.axvline(100 * rows["fdr_estimate"].iloc[0], color="0.15", linewidth=0.8, linestyle=":")
    if not rows["size"].any():
        axes.text(0.5, 0.5, "n/a (no selection)", transform=axes.transAxes, ha="center", style="italic")
        axes.set_xticks([])
    label_rows(axes, map(bound_label, rows["bound"]))
    for label, name in zip(axes.get_yticklabels(), rows["bound"], strict=False):
        label.set_fontweight("bold" if name == recommended else "normal")


def _filled(bounds: pd.DataFrame) -> list[str]:
    """The selections that hold something, or the first if none does."""
    return list(bounds.loc[bounds["size"] > 0, "policy"].unique()) or [bounds["policy"].iloc[0]]


def draw_intervals(part: Any, bounds: pd.DataFrame, beta: float | None, recommended: str | None = None) -> None:
    selections, estimated = (
        _shown(_filled(bounds)),
        recommended is None or stored_bound(recommended).kind.backs_estimate,
    )
    columns = min(len(selections), 3)
    grid = part.subplots(math.ceil(len(selections) / columns), columns, squeeze=False).ravel()
    same_rows = bounds.groupby("policy").size().nunique() == 1
    for index, (axes, name) in enumerate(zip(grid, selections, strict=False)):
        rows = bounds[bounds["policy"] == name]
        _interval_panel(axes, rows, recommended, estimated)
        axes.set_title(f"{wrapped(policy_label(str(name)), 30, 2)}\n{rows['size'].iloc[0]:,} selected")
        axes.set_xlabel("False discovery proportion (%)")
        axes.tick_params(labelleft=index % columns == 0 or not same_rows)
    for axes in grid[len(selections) :]:
        axes.remove()
    risk = "" if beta is None else f"Each side aims at a risk of {100 * beta:g}%. "
    advice = "Bold: the bound to report. " if recommended in set(bounds["bound"]) else ""
    part.supxlabel(
        f"{advice}{risk}{'Dotted line: estimated FDR. ' * estimated}Arrowhead: an upper bound alone.", size=8
    )


def _intervals_height(bounds: pd.DataFrame) -> float:
    rows = math.ceil(min(len(_filled(bounds)), MOST_SELECTIONS) / 3)
    return 0.3 + rows * (0.9 + 0.155 * bounds["bound"].nunique())


def _track_height(selections: Sequence[str]) -> float:
    return 2.7 + 0.16 * len(_shown(selections))


@styled
def track_figure(
    positions: pd.DataFrame, runs: pd.DataFrame, selections: Sequence[str], labels: tuple[str, str]
) -> Figure:
    figure = Figure(figsize=(8.2, _track_height(selections)), layout="constrained")
    draw_track(figure, positions, runs, selections, labels)
    return figure


@styled
def intervals_figure(
    bounds: pd.DataFrame, beta: float | None, title: str = "", recommended: str | None = None
) -> Figure:
    figure = Figure(figsize=(8.2, _intervals_height(bounds) + 0.3 * bool(title)), layout="constrained")
    draw_intervals(figure, bounds, beta, recommended)
    if title:
        figure.suptitle(title)
    return figure


@styled
def density_figure(values: np.ndarray, densities: pd.DataFrame, label: str) -> Figure:
    figure = Figure(figsize=(8.2, 2.9), layout="constrained")
    axes = figure.subplots()
    values, grid = values[~np.isnan(values)], densities["x"].to_numpy()
    counts, edges = np.histogram(values, int(np.clip(1.3 * np.sqrt(values.size), 10, 90)), (grid[0], grid[-1]))
    axes.stairs(counts / values.size / np.diff(edges), edges, fill=True, color="0.85", label="Statistics")
    axes.plot(grid, densities["null"], color="#0072B2", label="Null × its share")
    axes.plot(grid, densities["alternative"], color=SELECTED, linestyle="--", label="Alternative × its share")
    axes.plot(grid, densities["null"] + densities["alternative"], color="0.1", linewidth=0.7, label="Their sum")
    outside = values.size - counts.sum()
    axes.set(xlabel=wrapped(label, 80, 1) + (f" ({outside:,} beyond the axis)" if outside else ""), ylabel="Density")
    axes.legend()
    return figure


@styled
def application_figure(
    title: str,
    positions: pd.DataFrame,
    runs: pd.DataFrame,
    bounds: pd.DataFrame,
    labels: tuple[str, str],
    beta: float,
    recommended: str | None = None,
) -> Figure:
    selections = list(bounds["policy"].unique())
    heights = [_track_height(selections), _intervals_height(bounds)]
    figure = Figure(figsize=(8.2, sum(heights) + 0.3), layout="constrained")
    if title:
        figure.suptitle(title)
    track, intervals = figure.subfigures(2, squeeze=False, height_ratios=heights)[:, 0]
    draw_track(track, positions, runs, selections, labels)
    draw_intervals(intervals, bounds, beta, recommended)
    return figure


@styled
def qq_figure(p_values: np.ndarray, inflation: float | None) -> Figure:
    ascending = np.sort(p_values[~np.isnan(p_values)])
    ranks = np.unique(np.geomspace(1, ascending.size, 3000).astype(int))
    expected, seen = -np.log10((ranks - 0.5) / ascending.size), -np.log10(np.maximum(ascending[ranks - 1], 1e-300))
    figure = Figure(figsize=(8.2, 3.2), layout="constrained")
    for axes, shown, title in zip(
        figure.subplots(1, 2), (expected >= 0, expected <= 1), ("All p-values", "The largest 90%"), strict=True
    ):
        axes.plot(expected[shown], seen[shown], ".", markersize=2.5, color="#0072B2")
        axes.plot([0, expected[shown].max()], [0, expected[shown].max()], color="0.3", linewidth=0.8)
        axes.set(xlabel="Expected −log10 p", ylabel="Observed −log10 p", title=title)
    if inflation is not None:
        axes.text(0.04, 0.9, f"λ = {inflation:.2f}", transform=axes.transAxes)
    return figure


@styled
def zoom_figure(
    positions: pd.DataFrame, regions: pd.DataFrame, titles: Sequence[str], labels: tuple[str, str]
) -> Figure:
    """Each region with as much again on either side."""
    columns, lines = min(len(regions), 3), math.ceil(len(regions) / 3)
    figure = Figure(figsize=(8.2, 2.1 * lines), layout="constrained")
    grid = figure.subplots(lines, columns, squeeze=False).ravel()
    for axes, (first, stop), title in zip(
        grid, regions[["first_index", "stop_index"]].to_numpy(), titles, strict=False
    ):
        margin, name = max(stop - first, 20), positions["chromosome"].iloc[first]
        near = positions.iloc[max(first - margin, 0) : stop + margin]
        near = near[near["chromosome"] == name]
        near = near.iloc[_thinned(near["statistic"].to_numpy(float))]
        x = near["position"].to_numpy(float) / _label_one_chromosome(axes, name, labels[1], near["position"].max())
        inside = (near.index >= first) & (near.index < stop)
        for shown, colour in ((~inside, UNSELECTED), (inside, SELECTED)):
            axes.plot(x[shown], near["statistic"][shown], ".", markersize=3, color=colour, rasterized=True)
        axes.locator_params(axis="x", nbins=4)
        axes.set_title(title)
    for axes in grid[len(regions) :]:
        axes.remove()
    figure.supylabel(wrapped(labels[0], 40 * lines, 1), size=8)
    return figure
