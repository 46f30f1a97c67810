"""Panels of one measure of the summary, ± its Monte Carlo error, against one factor."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.lines import Line2D

from hmmposthoc.plots.layout import Group, Panel, compress, number_text
from hmmposthoc.plots.panels import ABOUT_SCALE, legend_entry, say, style_of
from hmmposthoc.study.appearance import Appearance
from hmmposthoc.study.config.figures import MEASURES
from hmmposthoc.study.summaries.method_tables import as_number, common_names

NAMES = {
    "violation_rate": "Violation rate",
    "delta_mean": "Mean Δ",
    "power": "Power",
    "certified": "Signals certified",
}
LINE_STYLES: Any = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))
RISK_LINE: Any = {"color": "0.85", "linewidth": 3, "zorder": 0}
ABOUT_BARS = "Bars: ± one Monte Carlo error."


def under_common_names(
    summary: pd.DataFrame, keys: list[str], appearance: Appearance, *others: pd.DataFrame
) -> tuple[Any, ...]:
    """A sweep's summary, its appearance and any other tables, where a method whose parameter is swept has one name."""
    names = {column: common_names(summary, column, keys) for column in ("bound", "policy")}
    summary, *tables = (
        table.assign(**{column: table[column].map(names[column]) for column in names}) for table in (summary, *others)
    )
    return summary, appearance.covering(names["bound"]).renamed(names["bound"]), *tables


def measure_label(measure: str, appearance: Appearance) -> str:
    """Ours are drawn in percent, so a label cannot take their unit away."""
    if measure not in MEASURES:
        return appearance.key_labels.get(measure, f"Mean {measure}")
    unit = "points" if measure == "delta_mean" else "%"
    return f"{appearance.key_labels.get(measure, NAMES[measure])} ({unit})"


def risk_entry() -> Line2D:
    return Line2D([], [], label="Target risk β", **RISK_LINE)


@dataclass(frozen=True)
class MeasurePlot:
    """`results` are summary rows with their scenario's `beta`, their `level` on the axis, and their `panel`.

    Rows of one bound that are not to be joined by a line differ in their `variant`.
    """

    results: pd.DataFrame
    measure: str
    appearance: Appearance
    compared: pd.DataFrame | None = None  # all the rows of the figure, whose panels have one kind of axis

    @cached_property
    def _table(self) -> pd.DataFrame:
        if self.measure in MEASURES:
            value = 100 * self.results[self.measure]
            error = 100 * self.results[MEASURES[self.measure]]
        else:
            value = self.results[f"{self.measure}_mean"]
            error = self.results[f"{self.measure}_mcse"]
        return self.results.assign(value=value.astype(float), error=error.astype(float).fillna(0))

    @cached_property
    def _levels(self) -> list[str]:
        return list(self.results["level"].unique())

    @cached_property
    def _bounds(self) -> list[str]:
        return list(self._table.dropna(subset="value")["bound"].unique())

    @cached_property
    def _variants(self) -> list[str]:
        return list(self.results["variant"].unique())

    @cached_property
    def _is_numeric(self) -> bool:
        return len(self._levels) > 1 and not any(isinstance(as_number(level), str) for level in self._levels)

    @cached_property
    def _is_joined(self) -> bool:
        """Names have no order, so lines between them only serve to tell variants apart."""
        return self._is_numeric or len(self._variants) > 1

    @cached_property
    def _is_compressed(self) -> bool:
        """Whether a few very wide bounds would squeeze the others into a line."""
        deltas = 100 * (self.results if self.compared is None else self.compared)["delta_mean"]
        return self.measure == "delta_mean" and deltas.max() > 20 and deltas.abs().min() < 5

    @cached_property
    def _limits(self) -> tuple[float, float]:
        """The same for all panels."""
        table = self._table.dropna(subset="value")
        ends = [*(table["value"] - table["error"]), *(table["value"] + table["error"])]
        if self.measure in MEASURES or not ends:
            ends.append(0)
        if self.measure == "violation_rate":
            ends += list(100 * self.results["beta"])
        low = min(ends)
        high = max(ends)
        if self._is_compressed:
            return 1.3 * low - 0.5, 1.3 * high
        margin = 0.07 * (high - low) or 0.1 * abs(high) or 1
        return low - margin, high + margin

    @cached_property
    def _ticks(self) -> list[float]:
        low, high = self._limits
        ticks: list[float] = [-100, -20, -5, -2, 0, 2, 5, 20, 50, 100]
        if not self._is_compressed:
            ticks = list(ticker.MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(low, high))
        return [tick for tick in ticks if low <= tick <= high]

    def _scale(self, axes: Any, direction: Any) -> None:
        if self._is_compressed:
            compress(axes, direction, 5, self._ticks)
        getattr(axes, f"{direction}axis").set_ticks(self._ticks, map(number_text, self._ticks))
        getattr(axes, f"set_{direction}lim")(self._limits)

    def _places(self, results: pd.DataFrame) -> pd.Series:
        return results["level"].map(float if self._is_numeric else self._levels.index)

    @cached_property
    def _numbers(self) -> list[float]:
        """The levels of a numeric axis."""
        return [float(level) for level in self._levels]

    @cached_property
    def _is_logarithmic(self) -> bool:
        return min(self._numbers) > 0 and max(self._numbers) >= 10 * min(self._numbers)

    def _dodged(self, places: pd.Series, bound: str) -> pd.Series:
        """A little to the side, so that equal values do not hide each other."""
        side = (self._bounds.index(bound) + 0.5) / len(self._bounds) - 0.5
        if not self._is_numeric:
            return places + 0.6 * side
        levels = np.unique(self._numbers)
        steps = np.diff(np.log(levels) if self._is_logarithmic else levels)
        shift = side * min(0.025 * len(self._bounds) * steps.sum(), 0.3 * min(steps, default=0))
        return places * np.exp(shift) if self._is_logarithmic else places + shift

    def _number_the_levels(self, axes: Any) -> None:
        if self._is_logarithmic:
            axes.set_xscale("log")
            axes.xaxis.set_minor_locator(ticker.NullLocator())
        axes.set_xticks(self._numbers, [level.replace("-", "−") for level in self._levels])
        axes.margins(x=0.08)

    def _draw_risk(self, axes: Any, results: pd.DataFrame) -> None:
        if results["beta"].nunique() == 1:
            axes.axhline(100 * results["beta"].iloc[0], **RISK_LINE)
            return
        for _, rows in results.assign(x=self._places(results)).sort_values("x").groupby("variant"):
            axes.plot(rows["x"], 100 * rows["beta"], marker="_", markersize=12, markeredgewidth=3, **RISK_LINE)

    def _draw_against_levels(self, axes: Any, results: pd.DataFrame) -> None:
        if self.measure == "violation_rate":
            self._draw_risk(axes, results)
        defined = results.assign(x=self._places(results)).sort_values("x", kind="stable")
        defined = defined[defined["bound"].isin(self._bounds)]
        for (bound, variant), rows in defined.groupby(["bound", "variant"], sort=False):
            x = self._dodged(rows["x"], bound)
            line = LINE_STYLES[self._variants.index(variant) % len(LINE_STYLES)] if self._is_joined else "none"
            style = style_of(bound, self.appearance)
            axes.errorbar(x, rows["value"], rows["error"], linestyle=line, linewidth=0.9, **style)
        self._scale(axes, "y")
        if self._is_numeric:
            self._number_the_levels(axes)
        else:
            axes.vlines(np.arange(len(self._levels) - 1) + 0.5, *self._limits, color="0.92", linewidth=0.6, zorder=0)
        if results["value"].isna().all():
            say(axes, "Undefined")

    def _draw_in_rows(self, axes: Any, results: pd.DataFrame) -> None:
        if self.measure == "violation_rate":
            axes.axvline(100 * results["beta"].iloc[0], **RISK_LINE)
        for row in results.dropna(subset="value").itertuples():
            style = style_of(row.bound, self.appearance)
            axes.errorbar(row.value, self._levels.index(row.level), xerr=row.error, linewidth=0.9, **style)
        self._scale(axes, "x")
        if results["value"].isna().all():
            say(axes, "Undefined")

    def _panels(self, draw: Any) -> list[Panel]:
        return [
            Panel(title, partial(draw, results=results)) for title, results in self._table.groupby("panel", sort=False)
        ]

    @property
    def label(self) -> str:
        return measure_label(self.measure, self.appearance)

    @property
    def scale_note(self) -> str:
        return ABOUT_SCALE if self._is_compressed else ""

    def against_levels(self, x_label: str) -> Group:
        levels = [] if self._is_numeric else self._levels
        return Group(
            self._panels(self._draw_against_levels),
            x_label=x_label,
            least_width=max(0.04 * len(levels) * len(self._bounds), 1.4),
            levels=levels,
            y_label=self.label,
            height=1.45,
            widest_number=max(map(number_text, self._ticks), key=len, default="0"),
        )

    def in_rows(self) -> Group:
        """For the bounds themselves as the levels."""
        return Group(self._panels(self._draw_in_rows), x_label=self.label, rows=self._levels, row_height=0.17)

    def legend(self) -> Sequence[Line2D]:
        entries = [legend_entry(bound, self.appearance, "-" if self._is_joined else "none") for bound in self._bounds]
        if len(self._variants) > len(LINE_STYLES):
            entries.append(Line2D([], [], color="0.3", linewidth=1, label="A line for each value of the other keys"))
        elif len(self._variants) > 1:
            lines = zip(self._variants, LINE_STYLES, strict=False)
            entries += [Line2D([], [], color="0.3", linewidth=1, linestyle=line, label=text) for text, line in lines]
        return entries
