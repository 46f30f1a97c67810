"""The part of an analysis's page on which a reader selects loci: its data, packed, and what it must say."""

import base64
import gzip
import json
from importlib import resources
from typing import Any

import numpy as np
import pandas as pd

from hmmposthoc.analysis.bound.locus_table import MOST_LOCI
from hmmposthoc.analysis.write import wording
from hmmposthoc.analysis.write.arguments import command_for
from hmmposthoc.analysis.write.drawing import Drawing
from hmmposthoc.bounds.registry import stored_bound
from hmmposthoc.reports.page import script_of

SCRIPTS = ("scripts/loci.js", "scripts/saving.js", "scripts/plots.js", "scripts/explorer.js")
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
    if summary["statistics"] > MOST_LOCI:
        return (
            f"With more than {MOST_LOCI:,} loci this page shows fixed results only. Bound your own selections with "
            "--range or --bed, or analyse one chromosome (--region)."
        )
    return "These data support no bound under 100% for any selection, so there is nothing to select by hand."


def _assumption(summary: dict[str, Any]) -> str:
    if summary["bound_for_any"] != summary["recommended"]:
        return wording.how_to_read(pd.DataFrame({"bound": [summary["bound_for_any"]]}), summary)
    design = (
        summary.get("design", {}).get("assumption") if stored_bound(summary["recommended"]).needs("permuted") else ""
    )
    tails = wording.NORMAL_TAILS * bool(summary.get("null_is_assumed"))
    return " ".join(filter(None, [summary["reason"], wording.AT_ONCE, design, tails]))


def explorer_of(drawing: Drawing) -> dict[str, Any] | None:
    summary, positions, loci, sets = drawing.summary, drawing.positions, drawing.loci, drawing.gene_sets
    if loci is None:
        return None
    chains, chromosomes = pd.factorize(positions["chromosome"])
    bound, names = summary["bound_for_any"], positions.get("name", pd.Series(dtype=str)).tolist()
    labels = {"names": names, "genes": loci["gene"].tolist() if (loci["gene"] != "").any() else []}
    labels["sets"] = [] if sets is None else sets["members"][:MOST_GENE_SETS].tolist()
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
        "height": _column(-np.log10(np.maximum(positions["p_value"], 1e-300)), "<f4"),
        "effect": _column(positions["effect"], "<f4") if "effect" in positions else None,
        "allowances": [_column(loci[name], "<i4") for name in loci if name.startswith("allowance")],
        "confidence": f"{confidence:g}%" if wording.has_confidence(bound, summary) else None,
        "hasDoubts": bool(wording.findings_of(summary)),
        "method": f"hmmposthoc {summary['version']}, bound {bound}, {settings}seed {summary['options']['seed']}",
        "command": command_for(summary["options"]),
    }
    library = resources.files("plotly").joinpath("package_data", "plotly.min.js").read_bytes()
    return {
        "data": data,
        "library": _packed(library),
        "script": script_of(*SCRIPTS),
        "assumption": _assumption(summary),
        "has_effects": "effect" in positions,
        "has_names": bool(names or labels["genes"]),
    }
