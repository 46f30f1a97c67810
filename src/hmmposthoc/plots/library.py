"""The plots of an analysis, for users of the library. Each returns a Matplotlib figure."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from hmmposthoc.analysis.drawing import density_curves, selected_runs
from hmmposthoc.fitting import Fit
from hmmposthoc.plots.analysis import density_figure, intervals_figure, track_figure
from hmmposthoc.selection.policies import SunCai, as_policy, is_policy
from hmmposthoc.selection.sets import Selections


def plot_track(fitted: Fit, selections: Mapping[str, Any] | None = None) -> Figure:
    """The statistics in order, with each policy's or selection's positions marked."""
    series = fitted.series
    masks = {
        str(name): as_policy(item).select(fitted) if is_policy(item) else series.mask(item)
        for name, item in (selections or {"sun_cai": SunCai()}).items()
    }
    positions = pd.DataFrame(
        {"chromosome": "sequence", "position": range(series.values.size), "statistic": series.values}
    )
    return track_figure(positions, selected_runs(Selections(masks, series)), list(masks), ("statistic", "index"))


def plot_densities(fitted: Fit) -> Figure:
    """The two fitted densities over the histogram."""
    return density_figure(fitted.series.values, density_curves(fitted), "statistic")


def plot_intervals(bounds: pd.DataFrame) -> Figure:
    """The table of `fdp_bounds`, one panel a selection."""
    return intervals_figure(bounds, bounds.attrs.get("beta"), recommended=bounds.attrs.get("recommended"))
