"""The illustration of a semi-synthetic copy-number cohort."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hmmposthoc.plots.style import PAGE_WIDTH, styled

GROUP_COLOURS = ("#0072B2", "#E69F00")


@styled
def illustration_figure(loci: pd.DataFrame, pools: str, tumour_fraction: float, group_size: int) -> Figure:
    figure = Figure(figsize=(PAGE_WIDTH, 5.4), layout="constrained")
    figure.suptitle(f"Semi-synthetic copy numbers: {pools} pools, tumour fraction {tumour_fraction:g}")
    truth, *samples, statistics = figure.subplots(4, sharex=True)
    locus = np.arange(1, len(loci) + 1)
    dots = {"marker": ".", "linestyle": "", "markersize": 1.2, "rasterized": True}
    for group, (axes, colour) in enumerate(zip(samples, GROUP_COLOURS, strict=True), start=1):
        truth.step(locus, loci[f"copies_{group}"], color=colour, linewidth=5 - 1.8 * group, label=f"Group {group}")
        axes.plot(locus, loci[f"sample_{group}"], color=colour, **dots)
        axes.set(ylabel=f"Copy number in one\nsample of group {group}", ylim=(0, 6))
    statistics.plot(locus, loci["statistic"], color="0.25", **dots)
    for axes in figure.axes:
        label = "The groups differ (θ = 1)" if axes is truth else None
        axes.fill_between(
            locus, 0, 1, loci["theta"], transform=axes.get_xaxis_transform(), color="0.9", label=label, zorder=0
        )
    truth.set(ylabel="True total\ncopy number", yticks=range(1, 6), ylim=(0.5, 5.5))
    statistics.set(
        ylabel=f"Wilcoxon statistic,\n{group_size} + {group_size} samples", xlabel="Locus", xlim=(0, len(loci))
    )
    figure.legend(loc="outside lower center", ncols=3)
    return figure
