"""An analysis in plain words, for the terminal and for pages."""

import math
import re
from typing import Any

import pandas as pd

from hmmposthoc.bounds.registry import stored_bound

CAVEAT = (
    "A selection may depend on the statistics alone: one that uses outside knowledge of which hypotheses are true "
    "voids its interval. Intervals hold one at a time, not for all selections at once."
)


def recommended(bounds: pd.DataFrame) -> pd.DataFrame:
    """The most trustworthy of the computed bounds, for each selection."""
    rank = bounds["bound"].map(lambda name: -stored_bound(name).kind.trust)
    return bounds.loc[rank.groupby(bounds["policy"], sort=False).idxmin()]


def describe(summary: dict[str, Any]) -> str:
    chains = len(summary["chromosomes"])
    order = "in the file's order" if summary["position"] == "row" else f"ordered by {summary['position']}"
    within = f" within {chains} chromosomes" if chains > 1 else ""
    return (
        f"{summary['statistics']:,} statistics ({summary['statistic']}) from {summary['source']}, {order}{within}. "
        f"Null: {summary['null']}."
    )


def describe_fit(diagnostics: dict[str, Any]) -> str:
    return (
        f"Fit: {'converged' if diagnostics['converged'] else 'not converged'} after {diagnostics['n_iter']} steps; "
        f"det A = {diagnostics['determinant']:.2f}; distance between the states {diagnostics['density_distance']:.2f}; "
        f"independence of neighbours p = {diagnostics['independence_p']:.2g}; correlation within states "
        f"{diagnostics['residual_correlation']:.2f} (p = {diagnostics['residual_p']:.2g})."
    )


def how_to_read(bounds: pd.DataFrame, beta: float) -> str:
    shown = recommended(bounds)
    apart = (shown["fdr_estimate"] < shown["lower"] - 0.001) | (shown["fdr_estimate"] > shown["upper"] + 0.001)
    note = " The estimate is the mean under one fitted model; where it lies outside the interval, trust the interval."
    return (
        f"The share of false discoveries in each selection is at most the upper bound with {100 * (1 - beta):g}% "
        f"confidence, and between the two bounds with {100 * (1 - 2 * beta):g}% confidence."
    ) + (note if apart.any() else "")


def readable(bounds: pd.DataFrame) -> pd.DataFrame:
    """Percentages as text. Bounds are rounded outwards."""
    rows = []
    for row in bounds.to_dict("records"):
        lower, upper = math.floor(row["lower"] * 1000 + 1e-9) / 10, math.ceil(row["upper"] * 1000 - 1e-9) / 10
        shares = [f"{share:.1f}%" if row["size"] else "n/a" for share in (100 * row["fdr_estimate"], lower, upper)]
        rows.append([row["policy"], f"{row['size']:,}", *shares, row["bound"]])
    return pd.DataFrame(rows, columns=["selection", "size", "estimated false", "at least", "at most", "bound"])


def printable(text: str) -> str:
    """Without control characters, which could break a line or drive a terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)
