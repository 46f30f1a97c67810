"""The part of an analysis's page on which a reader selects loci: its data, packed, and what it must say."""

import base64
import gzip
import json
from functools import cache
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd
from plotly.offline import get_plotlyjs

from hmmposthoc.analysis.bound.locus_table import MOST_LOCI
from hmmposthoc.analysis.write import wording
from hmmposthoc.analysis.write.arguments import command_for
from hmmposthoc.analysis.write.drawing import Drawing
from hmmposthoc.bounds.registry import stored_bound
from hmmposthoc.masking.scan import ABSENT
from hmmposthoc.reports.page import script_of
from hmmposthoc.selection.policy_inputs import JUST_UNDER

SCRIPTS = ("scripts/scan.js", "scripts/loci.js", "scripts/saving.js", "scripts/plots.js", "scripts/explorer.js")
MOST_GENE_SETS = 1000


def _packed(content: bytes) -> str:
    return base64.b64encode(gzip.compress(content, 6, mtime=0)).decode()


def _column(values: Any, dtype: str) -> str:
    return _packed(np.ascontiguousarray(values, dtype).tobytes())


def why_fixed(drawing: Drawing) -> str | None:
    """Why the page takes no selection by hand."""
    summary = drawing.summary
    if drawing.loci is not None:
        return None
    if "bound_for_any" not in summary:
        return "An earlier release made this analysis. Run it again to select loci on this page."
    if summary["recommended"] == "fdx":
        return "This list has spent all of the risk, so no other selection can be bounded beside it."
    if summary["bound_for_any"] is None:
        return (
            "The bounds that were asked for hold for one selection at a time, so they cannot follow selections that "
            f"are tried out by hand. Add --bound {summary['recommended']} to select loci on this page."
        )
    if summary["bound_for_any"] == "forest":
        return f"This page cannot compute the bound forest. Add --bound {summary['recommended']} to select loci on it."
    if summary["statistics"] > MOST_LOCI:
        return (
            f"With more than {MOST_LOCI:,} loci this page shows fixed results only. Bound your own selections with "
            "--range or --bed, or analyse one chromosome (--region)."
        )
    return "These data support no bound under 100% for any selection, so there is nothing to select by hand."


@cache
def _packed_library() -> str:
    return _packed(get_plotlyjs().encode())


def _assumption(summary: dict[str, Any]) -> str:
    if summary["bound_for_any"] != summary["recommended"]:
        return wording.how_to_read(pd.DataFrame({"bound": [summary["bound_for_any"]]}), summary)
    design = (
        summary.get("design", {}).get("assumption") if stored_bound(summary["recommended"]).needs("permuted") else ""
    )
    tails = wording.NORMAL_TAILS * bool(summary.get("null_is_assumed"))
    return " ".join(filter(None, [summary["reason"], wording.AT_ONCE, design, tails]))


def _genes_in_sets(loci: pd.DataFrame, names: list[str]) -> list[str]:
    if "genes_in_sets" in loci:
        return loci["genes_in_sets"].tolist()
    # Release 0.4 matched every name and gene.
    labels = zip_longest(names, loci["gene"], fillvalue="")
    return ["\t".join([name, *genes.split(";")]).upper() for name, genes in labels]


def _text_label(has_names: bool, has_ranges: bool) -> str:
    if not has_ranges:
        return "A name or a gene" if has_names else ""
    return "A range, a name or a gene" if has_names else "A range"


def explorer_of(drawing: Drawing) -> dict[str, Any] | None:
    summary, positions, loci, sets = drawing.summary, drawing.positions, drawing.loci, drawing.gene_sets
    if loci is None:
        return None
    chains, chromosomes = pd.factorize(positions["chromosome"])
    bound, names = summary["bound_for_any"], positions.get("name", pd.Series(dtype=str)).tolist()
    labels = {"names": names, "genes": loci["gene"].tolist() if (loci["gene"] != "").any() else []}
    labels["sets"] = [] if sets is None else sets["members"][:MOST_GENE_SETS].tolist()
    labels["genesInSets"] = [] if sets is None else _genes_in_sets(loci, names)
    has_names, is_ordered = bool(names or labels["genes"]), summary.get("ordered", True)
    confidence = 100 * (1 - summary["options"]["beta"])
    settings = f"{summary['permutations']:,} permutations, " * bool(summary["permutations"])
    data = {
        "chromosomes": list(map(str, chromosomes)),
        "chainStarts": np.searchsorted(chains, np.arange(len(chromosomes) + 1)).tolist(),
        "namesChromosomes": bool(summary["chromosomes"]),
        "hasCoordinates": summary["has_coordinates"],
        "countsRows": summary["position"] == "row",
        "axis": summary["position"],
        "effectAxis": f"effect (positive: {words['up']})"
        if (words := summary.get("design", {}).get("directions"))
        else "effect",
        "labels": _packed(json.dumps(labels).encode()),
        "position": _column(positions["position"], "<f8"),
        "width": _column(loci["end"].to_numpy() - positions["position"].to_numpy(), "<f8"),
        # In double precision, so that a threshold selects what it does in the command.
        "p": _column(positions["p_value"], "<f8"),
        "justUnder": JUST_UNDER,
        "effect": _column(positions["effect"], "<f8") if "effect" in positions else None,
        "allowances": [_column(loci[name], "<i4") for name in loci if name.startswith("allowance")],
        "scan": {
            "levels": {
                name.removeprefix("scan_"): _column(loci[name], "<i2") for name in loci if name.startswith("scan_")
            },
            "limits": summary.get("scan_limits", []),
            "absent": ABSENT,
        },
        "confidence": f"{confidence:g}%" if wording.has_confidence(bound, summary) else None,
        "proviso": wording.proviso(summary),
        "assumes": stored_bound(bound).kind.assumes,
        "method": f"hmmposthoc {summary['version']}, bound {bound}, {settings}seed {summary['options']['seed']}",
        "command": command_for(summary["options"]),
    }
    return {
        "data": data,
        "library": _packed_library(),
        "script": script_of(*SCRIPTS),
        "assumption": _assumption(summary),
        "has_effects": "effect" in positions,
        "has_names": has_names,
        # Without an order the track shows nothing, but there must be a plot to drag on.
        "has_track": is_ordered or "effect" not in positions,
        "text_label": _text_label(has_names, is_ordered or bool(summary["chromosomes"])),
    }
