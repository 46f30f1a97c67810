"""An analysis in plain words, for the terminal and for pages. Summaries of release 0.1 lack the recommendation."""

import math
import re
from typing import Any

import pandas as pd

from hmmposthoc.bounds.registry import stored_bound
from hmmposthoc.support.text import first_few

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
MEASURED = "The risk of correlated is not proved but measured, on two plain groups with sharp-edged regions."
DIRECTIONS = " A direction means that the count holds among the loci whose statistics point that way."
ONE_LIST = (
    "That is for this list alone, and only if its share was declared before the data were seen. With signal it is "
    "proved where the loci with an effect are independent of the others, and otherwise only measured."
)
UNCHECKED = "This analysis was made by a release that did not check the bound's assumptions. Run it again."


def _is_advised(name: str, summary: Summary) -> bool:
    return name in ("recommended", summary.get("recommended"))


def shown_rows(bounds: pd.DataFrame, summary: Summary) -> pd.DataFrame:
    """For each selection the recommended bound, or else the most trusted of those computed. A designed one leads."""
    ranks = {
        name: stored_bound(name).kind.trust + 1000 * _is_advised(name, summary) for name in bounds["bound"].unique()
    }
    rows = bounds.loc[bounds["bound"].map(ranks).groupby(bounds["policy"], sort=False).idxmax()]
    return rows.sort_values("policy", key=lambda names: names != summary.get("designed"), kind="stable")


def without_unasked(bounds: pd.DataFrame, summary: Summary) -> pd.DataFrame:
    """The calibrated bound looks the sharpest, also where it is wrong. It is shown only to those who name it."""
    if summary["options"].get("bounds") or summary.get("recommended", "calibrated").startswith("calibrated"):
        return bounds
    return bounds[~bounds["bound"].str.startswith("calibrated")]


def findings_of(summary: Summary) -> list[str]:
    """The doubts about the recommended bound's assumption."""
    return [*summary.get("design", {}).get("findings", {}).values(), *summary.get("doubts", {}).values()]


def proviso(summary: Summary) -> str:
    """A clause for every claim that such doubts bear on."""
    if not findings_of(summary):
        return ""
    return f", if the warnings about the {'design' if 'design' in summary else 'null'} do not apply"


def _true_count(row: Any) -> int:
    return math.floor(row["size"] * (1 - row["upper"]) + 1e-6)


def headline(rows: pd.DataFrame, summary: Summary) -> str:
    """The answer in one sentence, from the rows on show; empty if none of them carries a confidence."""
    rows = rows[[has_confidence(name, summary) for name in rows["bound"]]]
    if rows.empty:
        return ""
    found = [row for row in rows.to_dict("records") if _true_count(row) > 0]
    if not found:
        return "No discovery can be certified in these selections: any of them may be wholly false."
    confidence = f"with {100 * (1 - summary['options']['beta']):g}% confidence{proviso(summary)}"
    designed = next((row for row in found if row["policy"] == summary.get("designed")), None)
    # Choosing the best row would void a bound that holds for one selection at a time.
    first = next((row for row in rows.to_dict("records") if row["policy"] == "sun_cai"), rows.iloc[0])
    best = max(found, key=_true_count) if summary["at_once"] else first
    count = f"At least {_true_count(best):,} of the {best['size']:,} loci in {best['policy']} are true discoveries"
    if designed is None:
        return f"{count} (at most {_percent(best['upper'], math.ceil)} false), {confidence}."
    loci = f"{designed['size']:,} {'locus' if designed['size'] == 1 else 'loci'}"
    more = f" {count}." * (summary["at_once"] and _true_count(best) > 2 * _true_count(designed))
    return f"{loci} can be reported with at most {100 * summary['target']:g}% false, {confidence}.{more}"


def has_confidence(name: str, summary: Summary) -> bool:
    """Whether this is the bound for what was given and declared."""
    return "recommended" in summary and _is_advised(name, summary) and summary["supported"]


def shows_estimate(summary: Summary) -> bool:
    """The estimated FDR comes from a fitted model, and is wrong when that is."""
    if "recommended" not in summary:
        return True
    return stored_bound(summary["recommended"]).kind.backs_estimate


def recognised(summary: Summary) -> str:
    return f"Recognised {summary['recognised']}." if "recognised" in summary else ""


def describe(summary: Summary) -> str:
    chains = len(summary["chromosomes"])
    order = (
        "taken in no order"
        if not summary.get("ordered", True)
        else "in the file's order"
        if summary["position"] == "row"
        else f"ordered by {summary['position']}"
    )
    within = f" within {chains} chromosomes" if chains > 1 and summary.get("ordered", True) else ""
    design = summary.get("design", {})
    permuted = f" {summary['permutations']:,} permutations." if summary.get("permutations") else ""
    permuted = f" All {summary['permutations'] + 1:,} permutations." if design.get("exhaustive") else permuted
    permuted += "".join(f" {sentence}" for sentence in design.get("readings", ()))
    return (
        f"{summary['statistics']:,} statistics ({summary['statistic']}) from {summary['source']}, {order}{within}. "
        f"Null: {summary['null']}.{permuted}"
    )


def about_fit(summary: Summary) -> str:
    """Without an order there is no chain to describe."""
    return describe_fit(summary["diagnostics"]) if summary.get("ordered", True) else ""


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
    sentences = [summary["reason"], *[MEASURED] * ("correlated" in names)]
    if others == names:
        return (
            f"{' '.join(sentences)} The table shows other bounds, as asked, and no confidence is claimed for them. "
            f"Add --bound {advised.name} for the recommended one."
        )
    if others:
        sentences.append(f"What follows is true of {advised.name} alone.")
    if summary["supported"] and advised.family != "trivial":
        both = (
            "" if advised.kind.upper_only else f", and between the two bounds with {100 * (1 - 2 * beta):g}% confidence"
        )
        scope = AT_ONCE if advised.kind.at_once else ONE_LIST if advised.needs("list") else ONE_AT_A_TIME
        sentences.append(
            f"The share of false discoveries in each selection is at most the upper bound with {100 * (1 - beta):g}% "
            f"confidence{both}. {scope}"
        )
        if advised.needs("permuted") and "design" in summary:
            sentences.append(summary["design"]["assumption"])
        if summary.get("null_is_assumed") and advised.kind.reads_p_values:
            sentences.append(NORMAL_TAILS)
    return " ".join(filter(None, [*sentences, summary.get("hint")]))


def _percent(share: float, rounding: Any = round) -> str:
    return f"{rounding(round(share * 1000, 6)) / 10:.1f}%"


def _estimate(row: Any, summary: Summary) -> str:
    """Blank where its model is not supported, or where the bound beside it says otherwise."""
    share = row["fdr_estimate"]
    relies_on_it = row["bound"] == "recommended" or not stored_bound(row["bound"]).kind.at_once
    is_shown = row["size"] and shows_estimate(summary) and relies_on_it and share is not None
    return _percent(share) if is_shown and row.get("lower", 0) - 0.0005 <= share <= row["upper"] + 0.0005 else ""


def _without_idle_columns(rows: list[dict[str, str]]) -> pd.DataFrame:
    table = pd.DataFrame(rows)
    return table.loc[:, (table != "").any()]


def readable(bounds: pd.DataFrame, summary: Summary) -> pd.DataFrame:
    """Percentages as text, with bounds rounded outwards. Empty selections and idle columns are left out."""
    rows = [
        {
            "selection": row["policy"],
            "size": f"{row['size']:,}",
            "estimated false": _estimate(row, summary),
            "at least": "" if stored_bound(row["bound"]).kind.upper_only else _percent(row["lower"], math.floor),
            "at most": _percent(row["upper"], math.ceil),
            "least true": f"{_true_count(row):,}",
            "bound": row["bound"],
        }
        for row in bounds[bounds["size"] > 0].to_dict("records")
    ]
    return _without_idle_columns(rows)


def about_empty(bounds: pd.DataFrame, summary: Summary) -> str:
    names = list(bounds.loc[bounds["size"] == 0, "policy"].unique())
    others = [name for name in names if name != summary.get("designed")]
    sentences = (
        [f"No set can be reported with at most {100 * summary['target']:g}% false."] if len(others) < len(names) else []
    )
    return " ".join(sentences + [f"Nothing is selected by {first_few(others)}."] * bool(others))


def about_regions(regions: pd.DataFrame, summary: Summary, shown: int) -> str:
    """`shown` counts the rows below the sentence."""
    origin = f"regions of the selection {summary['regions_of']!r}" if "regions_of" in summary else "regions"
    if regions.empty:
        return f"There are no {origin}."
    if not shown:
        return f"None of the {len(regions):,} {origin} is sure to hold a true discovery by itself."
    count = f"The best {shown} of {len(regions):,}" if len(regions) > shown else f"All {len(regions):,}"
    if len(regions) == 1:
        count, origin = "The one", origin.replace("regions", "region", 1)
    origin += f", with gaps of up to {summary['bridge']:,} loci bridged" if summary.get("bridge") else ""
    if not summary["supported"]:
        return f"{count} {origin}. Their bounds rest on a null that failed its check."
    directions = DIRECTIONS * bool((regions["direction"] != "").any())
    if summary["at_once"]:
        return f"{count} {origin}. The bounds of all rows hold at once, by {regions['bound'].iloc[0]}.{directions}"
    return (
        f"{count} {origin}. Their bounds hold one at a time, so among many some will fail. The last column, "
        f"from Simes's bound, holds for all rows at once, and ranks them.{directions}"
    )


def place_of(region: dict[str, Any]) -> str:
    if pd.isna(region["start"]):
        return str(region["chromosome"])
    chromosome = "" if region["chromosome"] == "sequence" else f"{region['chromosome']}:"
    return f"{chromosome}{region['start']:.12g}-{region['end']:.12g}"


def _direction(region: dict[str, Any], words: dict[str, str]) -> str:
    """Files of release 0.3 and before hold a direction that was not certified, and no count for it."""
    counts = {way: region.get(f"true_{way}", 0) for way in ("up", "down")}
    if region["direction"] in counts:
        return words.get(region["direction"], region["direction"]) if "true_up" in region else ""
    parts = [f"{count:,} {words.get(way, way)}" for way, count in counts.items() if count]
    return f"mixed: {', '.join(parts)}" if parts else region["direction"]


def readable_regions(regions: pd.DataFrame, summary: Summary) -> pd.DataFrame:
    directions = summary.get("design", {}).get("directions", {})
    rows = [
        {
            "region": "" if "regions_of" in summary else row["name"],
            "place": place_of(row),
            "size": f"{row['size']:,}",
            "lead": row.get("lead", ""),
            "gene": row.get("gene", ""),
            "direction": _direction(row, directions),
            "peak": f"{row['peak_statistic']:.3g}" if row["size"] else "",
            "estimated false": _estimate(row, summary),
            "at most": _percent(row["upper"], math.ceil) if row["size"] else "",
            "least true": f"{row['true_discoveries']:,}",
            "at once": "" if summary["at_once"] else f"{row['true_discoveries_at_once']:,}",
        }
        for row in regions.to_dict("records")
    ]
    return _without_idle_columns(rows)


def readable_top_lists(top_lists: pd.DataFrame) -> pd.DataFrame:
    """The longest list under each usual target, and a few round lengths."""
    longest = [
        top_lists.loc[top_lists["upper"] <= share + 1e-12, "size"].max() for share in (0.01, 0.05, 0.1, 0.2, 0.5)
    ]
    shown = top_lists[top_lists["size"].isin([*longest, 10, 20, 50, 100, 200, 500, 1000, top_lists["size"].max()])]
    rows = [
        {
            "smallest p-values": f"{row['size']:,}",
            "up to p": f"{row['p_value']:.2g}",
            "at most false": _percent(row["upper"], math.ceil),
            "least true": f"{row['true_discoveries']:,}",
        }
        for row in shown.to_dict("records")
    ]
    return pd.DataFrame(rows)


def printable(text: str) -> str:
    """Without control characters, which could break a line or drive a terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def about_gene_sets(sets: pd.DataFrame, summary: Summary) -> str:
    name, sure = sets["bound"].iloc[0], int((sets["true_discoveries"] > 0).sum())
    claim = "carry no stated confidence"
    if has_confidence(name, summary):
        claim = f"hold for all sets at once{proviso(summary)}"
    return (
        f"{summary['gene_sets']} Of the {len(sets):,} gene sets, {sure:,} hold at least one true discovery by the "
        f"bound {name}. These bounds {claim}. They count loci with an effect, and do not test for enrichment."
    )


def readable_gene_sets(sets: pd.DataFrame) -> pd.DataFrame:
    rows = [
        {
            "gene set": row["name"],
            "genes found": f"{row['genes_matched']:,} of {row['genes']:,}",
            "size": f"{row['size']:,}",
            "at most": _percent(row["upper"], math.ceil) if row["size"] else "",
            "least true": f"{row['true_discoveries']:,}",
        }
        for row in sets.to_dict("records")
    ]
    return pd.DataFrame(rows)
