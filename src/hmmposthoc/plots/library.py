"""The plots of an analysis, for users of the library. Each returns a Matplotlib figure."""

from collections.abc import Callable, Mapping

import pandas as pd
from matplotlib.figure import Figure

from hmmposthoc.analysis.write.drawing import density_curves, selected_runs
from hmmposthoc.fitting import Fit
from hmmposthoc.plots.analysis import density_figure, intervals_figure, track_figure
from hmmposthoc.selection.policies import Policy, SunCai, as_policy, is_policy
from hmmposthoc.selection.sets import Selections
from hmmposthoc.support.arguments import Indices


def plot_track(
    fitted: Fit, selections: Mapping[str, Policy | Callable[..., Indices] | Indices] | None = None
) -> Figure:
    """Draw the statistics in order, and mark what each selection holds.

    Parameters
    ----------
    fitted : Fit
        The data and their fit.
    selections : mapping, optional
        Names to policies or selections. Default: Sun-Cai.

    Returns
    -------
    matplotlib.figure.Figure
        Save it with its ``savefig``.

    Examples
    --------
    >>> x = np.r_[np.full(20, 6.0), np.random.default_rng(1).normal(size=200)]
    >>> figure = hp.plot_track(hp.fit(x), {"large": x > 3})
    """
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
    """Draw the two fitted densities over the histogram of the statistics.

    Parameters
    ----------
    fitted : Fit
        The data and their fit.

    Returns
    -------
    matplotlib.figure.Figure
        Save it with its ``savefig``.

    Examples
    --------
    >>> x = np.r_[np.full(20, 6.0), np.random.default_rng(1).normal(size=200)]
    >>> figure = hp.plot_densities(hp.fit(x))
    """
    _ = fitted.model  # which raises if there is none
    return density_figure(fitted.series.values, density_curves(fitted), "statistic")


def plot_intervals(bounds: pd.DataFrame) -> Figure:
    """Draw a table of bounds, one panel for each selection.

    Parameters
    ----------
    bounds : DataFrame
        From `fdp_bounds` or `cohort_bounds`.

    Returns
    -------
    matplotlib.figure.Figure
        Save it with its ``savefig``.

    Examples
    --------
    >>> x = np.r_[np.full(20, 6.0), np.random.default_rng(1).normal(size=200)]
    >>> figure = hp.plot_intervals(hp.fdp_bounds(x, bounds=["plugin", "simes"]))
    """
    return intervals_figure(bounds, bounds.attrs.get("beta"), recommended=bounds.attrs.get("recommended"))
