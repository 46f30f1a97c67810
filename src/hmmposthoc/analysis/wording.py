"""An analysis in plain words, for the terminal and for pages. Summaries of release 0.1 lack the recommendation."""

import math
import re
from typing import Any

import pandas as pd

from hmmposthoc.bounds.registry import stored_bound

Summary = dict[str, Any]
ONE_AT_A_TIME = (
    "A selection may depend on the statistics alone: one that uses outside knowledge of which hypotheses are true "
    "voids its interval. Intervals hold one at a time, not for all selections at once."
)
AT_ONCE = "This bound holds for all selections at once, however they were chosen."
NORMAL_TAILS = (
    "It holds only if the null's tails are normal, which these data cannot show: heavier ones would pass for signal. "
    "For t statistics give --null 't(DF)', or their p-values."
)
UNCHECKED = "This analysis was made by a release that did not check the bound's assumptions. Run it again."


def _is_advised(name: str, summary: Summary) -> bool:
    return name in ("recommended", summary.get("recommended"))


def shown_rows(bounds: pd.DataFrame, summary: Summary) -> pd.DataFrame:
    """For each selection the recommended bound, or else the most trusted of those computed."""
    ranks = {
        name: stored_bound(name).kind.trust + 1000 * _is_advised(name, summary) for name in bounds["bound"].unique()
    }
    return bounds.loc[bounds["bound"].map(ranks).groupby(bounds["policy"], sort=False).idxmax()]


def has_confidence(name: str, summary: Summary) -> bool:
    """Whether the checks back this bound."""
    return _is_advised(name, summary) and summary["supported"]


def shows_estimate(summary: Summary) -> bool:
    """The estimated FDR comes from a fitted model, and is wrong when that is."""
    return "recommended" not in summary or stored_bound(summary["recommended"]).kind.backs_estimate


def recognised(summary: Summary) -> str:
    return f"Recognised {summary['recognised']}." if "recognised" in summary else ""


def describe(summary: Summary) -> str:
    chains = len(summary["chromosomes"])
    order = "in the file's order" if summary["position"] == "row" else f"ordered by {summary['position']}"
    within = f" within {chains} chromosomes" if chains > 1 else ""
    permuted = f" {summary['permutations']:,} permutations." if summary.get("permutations") else ""
    return (
        f"{summary['statistics']:,} statistics ({summary['statistic']}) from {summary['source']}, {order}{within}. "
        f"Null: {summary['null']}.{permuted}"
    )


def describe_fit(diagnostics: dict[str, Any]) -> str:
    inflation = f"λ = {diagnostics['inflation']:.2f} (signal raises it too). " if "inflation" in diagnostics else ""
    return (
        f"{inflation}Two-state fit: {'converged' if diagnostics['converged'] else 'not converged'} after "
        f"{diagnostics['n_iter']} steps; det A = {diagnostics['determinant']:.2f}; distance between the states "
        f"{diagnostics['density_distance']:.2f}; independence of neighbours p = {diagnostics['independence_p']:.2g}; "
        f"correlation within states {diagnostics['residual_correlation']:.2f} (p = {diagnostics['residual_p']:.2g})."
    )


def how_to_read(bounds: pd.DataFrame, summary: Summary) -> str:
    """Of the rows on show."""
    if "recommended" not in summary:
        return UNCHECKED
    advised, beta, names = stored_bound(summary["recommended"]), summary["options"]["beta"], set(bounds["bound"])
    others = {name for name in names if not _is_advised(name, summary)}
    if others == names:
        return (
            f"{summary['reason']} The table shows other bounds, as asked, and no confidence is claimed for them. "
            f"Add --bound {advised.name} for the recommended one."
        )
    sentences = [summary["reason"]]
    if others:
        sentences.append(f"Report {advised.name}: what follows is true of it alone, and the others are for comparison.")
    if summary["supported"] and advised.family != "trivial":
        both = (
            "" if advised.kind.upper_only else f", and between the two bounds with {100 * (1 - 2 * beta):g}% confidence"
        )
        sentences.append(
            f"The share of false discoveries in each selection is at most the upper bound with {100 * (1 - beta):g}% "
            f"confidence{both}. {AT_ONCE if advised.kind.at_once else ONE_AT_A_TIME}"
        )
        if summary.get("null_is_assumed") and advised.kind.reads_p_values:
            sentences.append(NORMAL_TAILS)
    rows = bounds[~bounds["bound"].isin(others)]
    apart = (rows["fdr_estimate"] < rows["lower"] - 0.001) | (rows["fdr_estimate"] > rows["upper"] + 0.001)
    if shows_estimate(summary) and apart.any():
        sentences.append("The estimate is the mean under one fitted model; where they disagree, trust the bounds.")
    return " ".join(sentences)


def _percent(share: float, rounding: Any = round) -> str:
    return f"{rounding(round(share * 1000, 6)) / 10:.1f}%"


def readable(bounds: pd.DataFrame, summary: Summary) -> pd.DataFrame:
    """Percentages as text. Bounds are rounded outwards."""
    rows, estimated = [], shows_estimate(summary)
    for row in bounds.to_dict("records"):
        estimate = f"{100 * row['fdr_estimate']:.1f}%" if estimated else "n/a"
        shares = [estimate, _percent(row["lower"], math.floor), _percent(row["upper"], math.ceil)]
        rows.append([row["policy"], f"{row['size']:,}", *(shares if row["size"] else ["n/a"] * 3), row["bound"]])
    return pd.DataFrame(rows, columns=["selection", "size", "estimated false", "at least", "at most", "bound"])


def about_regions(regions: pd.DataFrame, summary: Summary, shown: int) -> str:
    origin = f"runs of {summary['regions_of']}" if "regions_of" in summary else "regions"
    if regions.empty:
        return f"There are no {origin}."
    count = f"The best {shown} of {len(regions):,}" if len(regions) > shown else f"All {len(regions):,}"
    if not summary["supported"]:
        return f"{count} {origin}. Their bounds rest on a null that failed its check."
    if summary["at_once"]:
        return f"{count} {origin}. The bounds of all rows hold at once."
    return (
        f"{count} {origin}. Their bounds hold one at a time, so among many some will fail. The last column, "
        "from Simes's bound, holds for all rows at once, and ranks them."
    )


def place_of(region: dict[str, Any]) -> str:
    if pd.isna(region["start"]):
        return str(region["chromosome"])
    chromosome = "" if region["chromosome"] == "sequence" else f"{region['chromosome']}:"
    return f"{chromosome}{region['start']:.12g}-{region['end']:.12g}"


def readable_regions(regions: pd.DataFrame, summary: Summary) -> pd.DataFrame:
    rows = [
        {
            **({} if "regions_of" in summary else {"region": row["name"]}),
            "place": place_of(row),
            "size": f"{row['size']:,}",
            "direction": row["direction"] or "n/a",
            "peak": f"{row['peak_statistic']:.3g}" if row["size"] else "n/a",
            "estimated false": f"{100 * row['fdr_estimate']:.1f}%"
            if row["size"] and shows_estimate(summary)
            else "n/a",
            "at most": _percent(row["upper"], math.ceil) if row["size"] else "n/a",
            "least true": f"{row['true_discoveries']:,}",
            **({} if summary["at_once"] else {"at once": f"{row['true_discoveries_at_once']:,}"}),
        }
        for row in regions.to_dict("records")
    ]
    return pd.DataFrame(rows)


def printable(text: str) -> str:
    """Without control characters, which could break a line or drive a terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)
