"""A figure that the config declares. Each point is one row of the summary: nothing is averaged."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from hmmposthoc.bounds.styles import ORACLE_MARK
from hmmposthoc.plots.layout import pages
from hmmposthoc.plots.measures import ABOUT_BARS, MeasurePlot, risk_entry, under_common_names
from hmmposthoc.plots.panels import about_runs
from hmmposthoc.plots.style import styled
from hmmposthoc.plots.sweep import Points, risk_of
from hmmposthoc.study.appearance import PLAIN, Appearance, value_words
from hmmposthoc.study.config.figures import FACTORS, DeclaredFigure


def _chosen_rows(figure: DeclaredFigure, summary: pd.DataFrame) -> pd.DataFrame:
    """In the order of the figure's lists."""
    names = summary["bound"].str.removeprefix(ORACLE_MARK)
    ranks = {
        "scenario": pd.Index(figure.scenarios).get_indexer(summary["scenario"]),
        "policy": pd.Index(figure.policies).get_indexer(summary["policy"]),
        "bound": pd.Index(figure.bounds).get_indexer(names),
    }
    order = pd.DataFrame(ranks, summary.index)
    order = order[(order >= 0).all(axis=1) & (summary["side"] == figure.side)]
    if order.empty:
        raise ValueError(
            f"none of its bounds has a {figure.side} side under its policies. Change its bounds, policies or side"
        )
    return summary.loc[order.sort_values(["scenario", "bound", "policy"]).index]


def _factor_levels(
    rows: pd.DataFrame, swept: dict[str, dict[str, str]], entries: dict[str, str], appearance: Appearance
) -> pd.DataFrame:
    """The words for each row's level of each factor. A key that its scenario does not sweep has none."""
    levels = pd.DataFrame([swept[name] for name in rows["scenario"]], rows.index)
    levels["scenario"] = rows["scenario"].map(entries).map(appearance.scenario)
    levels["policy"] = rows["policy"].map(appearance.policy)
    levels["bound"] = rows["bound"].map(appearance.bound)
    return levels


def _panel_titles(figure: DeclaredFigure, levels: pd.DataFrame, appearance: Appearance) -> list[str]:
    """By the figure's `panels`, and by whatever else varies and is neither on the axis nor told by colour."""
    placed = (figure.axis, "bound", *figure.panels)
    varying = [factor for factor in levels if factor not in placed and levels[factor].nunique(dropna=False) > 1]
    factors = [*figure.panels, *sorted(varying, key=lambda factor: factor != "scenario")]

    def words(factor: str, level: Any) -> str:
        return level if factor in FACTORS else appearance.point({factor: level})

    return [
        ", ".join(words(factor, row[factor]) for factor in factors if pd.notna(row[factor]))
        for row in levels.to_dict("records")
    ]


@styled
def declared_pages(
    figure: DeclaredFigure,
    points: Points,
    entries: dict[str, str],
    summary: pd.DataFrame,
    appearance: Appearance = PLAIN,
) -> list[Figure]:
    """`entries` has each scenario's entry of the config: its sweep's name, or its own."""
    swept = {settings["name"]: values for settings, values in points}
    keys = list(dict.fromkeys(key for values in swept.values() for key in values))
    rows, appearance = under_common_names(_chosen_rows(figure, summary), keys, appearance)
    levels = _factor_levels(rows, swept, entries, appearance)
    results = rows.assign(
        beta=rows["scenario"].map({settings["name"]: risk_of(settings) for settings, _ in points}),
        level=levels[figure.axis].map(value_words),
        panel=_panel_titles(figure, levels, appearance),
        variant="",
    )
    plot = MeasurePlot(results, figure.measure, appearance)
    if figure.axis == "bound":
        group = plot.in_rows()
        legend = []
    else:
        x_label = "" if figure.axis in FACTORS else appearance.key(str(figure.axis))
        group = plot.against_levels(x_label)
        legend = list(plot.legend())
    if figure.measure == "violation_rate":
        legend.append(risk_entry())
    side = "Lower bounds." if figure.side == "lower" else ""
    footnote = " ".join([side, about_runs(rows, results["beta"], appearance), ABOUT_BARS, plot.scale_note])
    return pages([group], figure.title, legend, footnote, figure.width)
