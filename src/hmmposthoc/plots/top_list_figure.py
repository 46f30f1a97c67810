"""The bound against the length of the top list."""

import pandas as pd
from matplotlib import ticker
from matplotlib.figure import Figure

from hmmposthoc.plots.style import PAGE_WIDTH, SELECTED, styled


@styled
def top_list_figure(top_lists: pd.DataFrame, target: float) -> Figure:
    figure = Figure(figsize=(PAGE_WIDTH, 2.6), layout="constrained")
    share, count = figure.subplots(1, 2, sharex=True)
    share.plot(top_lists["size"], 100 * top_lists["upper"], color="#0072B2")
    count.plot(top_lists["size"], top_lists["true_discoveries"], color="#0072B2")
    share.axhline(100 * target, color="0.5", linewidth=0.7, linestyle="--")
    for row in top_lists[top_lists["upper"] <= target + 1e-12][-1:].itertuples():
        share.plot(
            row.size, 100 * row.upper, "o", color=SELECTED, label=f"{row.size:,} with at most {100 * target:g}% false"
        )
        count.plot(row.size, row.true_discoveries, "o", color=SELECTED)
        share.legend(loc="best")
    share.set(ylabel="False discoveries, at most (%)", ylim=(-2, 102))
    count.set(ylabel="True discoveries, at least", ylim=(0, None))
    count.yaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    for axes in (share, count):
        axes.set(xscale="log", xlabel="Length of the list of smallest p-values")
        axes.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.0f}"))
    return figure
