"""Validity against sharpness, for every bound of a study."""

from functools import partial
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from hmmposthoc.moved import forwarder
from hmmposthoc.plots.groups import Group, Panel
from hmmposthoc.plots.lettering import compress
from hmmposthoc.plots.measures import ABOUT_BARS, RISK_LINE, risk_entry, under_common_names
from hmmposthoc.plots.pages import pages
from hmmposthoc.plots.panels import failed_note, legend_entry, style_of
from hmmposthoc.plots.style import styled
from hmmposthoc.plots.sweep import risk_of
from hmmposthoc.study.appearance import PLAIN, Appearance
from hmmposthoc.study.summaries.factors import entry_names, with_one_delta
from hmmposthoc.study.summaries.real_noise_rates import over_all_runs

__getattr__ = forwarder(__name__)

MOST_PANELS = 16
TITLE = "Upper bounds: a valid one lies under the line, and a sharp one to the left"
ABOUT_POINTS = "Each point is one scenario. The axes are logarithmic beyond a Δ of 5 and a rate of 20."


def _points(summary: pd.DataFrame) -> pd.DataFrame:
    """For each scenario and upper bound: the violation rate of its worst policy, and its mean Δ over the policies."""
    rows = over_all_runs(summary[(summary["side"] == "upper") & (summary["runs"] > 0)])
    cells = rows.groupby(["scenario", "bound"], sort=False)
    worst = rows.loc[cells["violation_rate"].idxmax()].set_index(["scenario", "bound"])
    # The true nulls are a selection only to show whether any selection fails.
    usual = rows[(rows["policy"] != "h0") | (cells["policy"].transform("nunique") == 1)]
    means = usual.groupby(["scenario", "bound"], sort=False)[["delta_mean", "delta_mcse"]].mean()
    return with_one_delta((100 * worst[["violation_rate", "violation_mcse"]].join(means)).reset_index())


def _draw_panel(axes: Any, points: pd.DataFrame, risks: dict[str, float], appearance: Appearance) -> None:
    for beta in {risks[scenario] for scenario in points["scenario"]}:
        axes.axhline(100 * beta, **RISK_LINE)
    for bound, cells in points.fillna(0).groupby("bound", sort=False):
        values = (cells[key] for key in ("delta_mean", "violation_rate", "violation_mcse", "delta_mcse"))
        axes.errorbar(*values, linestyle="none", elinewidth=0.7, **style_of(bound, appearance))
    compress(axes, "x", 5, [-100, -20, -5, 0, 2, 5, 20, 100])
    compress(axes, "y", 20, [0, 10, 20, 50, 100])
    lowest = (points["delta_mean"] - points["delta_mcse"].fillna(0)).min()
    axes.set(xlim=(min(1.2 * lowest, 0) - 0.5, 125), ylim=(-1.5, 125))


@styled
def trade_off_pages(summary: pd.DataFrame, manifest: dict[str, Any], appearance: Appearance = PLAIN) -> list[Figure]:
    """A panel for each entry of the config. A sweep has a point for each of its scenarios."""
    keys = list(dict.fromkeys(key for values in manifest.get("swept", {}).values() for key in values))
    summary, appearance = under_common_names(summary, keys, appearance)
    points = _points(summary)
    risks = {settings["name"]: risk_of(settings) for settings in manifest["scenarios"]}
    titles = points["scenario"].map(entry_names(manifest)).map(appearance.scenario)
    if titles.nunique() > MOST_PANELS:
        titles[:] = "All scenarios"
    panels = [
        Panel(title, partial(_draw_panel, points=own, risks=risks, appearance=appearance))
        for title, own in points.groupby(titles, sort=False)
    ]
    group = Group(
        panels,
        x_label="Mean Δ = U − FDP (points)",
        least_width=1.1,
        y_label="Violation rate of the worst policy (%)",
        height=1.25 if len(panels) > 3 else 2.2,
        widest_number="100",
    )
    legend = [*(legend_entry(bound, appearance) for bound in points["bound"].unique()), risk_entry()]
    return pages([group], TITLE, legend, " ".join([ABOUT_POINTS, ABOUT_BARS, failed_note(summary, appearance)]))
