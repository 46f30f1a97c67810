"""The part of an analysis's page on which a reader selects loci: its data, packed, and what it must say."""

import base64
import gzip
import json
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from plotly.offline import get_plotlyjs

from hmmposthoc.analysis.bound.tables import MOST_LOCI
from hmmposthoc.analysis.record import Record
from hmmposthoc.analysis.write import sentences
from hmmposthoc.analysis.write.arguments import command_for
from hmmposthoc.analysis.write.drawing import Drawing
from hmmposthoc.bounds.registry import Bound, stored_bound
from hmmposthoc.masking.scan import ABSENT
from hmmposthoc.reports.page import script_of
from hmmposthoc.selection.policy_inputs import JUST_UNDER

SCRIPTS = ("scripts/scan.js", "scripts/loci.js", "scripts/saving.js", "scripts/plots.js", "scripts/explorer.js")
MOST_GENE_SETS = 1000


def _packed(content: bytes) -> str:
    return base64.b64encode(gzip.compress(content, 6, mtime=0)).decode()


def _column(values: Any, dtype: str) -> str:
    return _packed(np.ascontiguousarray(values, dtype).tobytes())


def why_fixed(drawing: Drawing, record: Record) -> str | None:
    """Why the page takes no selection by hand."""
    if drawing.loci is not None:
        return None
    if record.predates_selecting:
        return "An earlier release made this analysis. Run it again to select loci on this page."
    if record.recommended == "fdx":
        return "This list has spent all of the risk, so no other selection can be bounded beside it."
    fix = f"Add --bound {record.recommended} to select loci on this page."
    if record.bound_for_any is None:
        return (
            "The bounds that were asked for hold for one selection at a time, so they cannot follow selections that "
            f"are tried out by hand. {fix}"
        )
    if not stored_bound(record.bound_for_any).kind.is_on_page:
        return f"This page cannot compute the bound {record.bound_for_any}. {fix}"
    if record.statistics > MOST_LOCI:
        return (
            f"With more than {MOST_LOCI:,} loci this page shows fixed results only. Bound your own selections with "
            "--range or --bed, or analyse one chromosome (--region)."
        )
    return "These data support no bound under 100% for any selection, so there is nothing to select by hand."


@cache
def _packed_library() -> str:
    return _packed(get_plotlyjs().encode())


def _assumption(bound: Bound, record: Record) -> str:
    if bound.name != record.recommended:
        return sentences.how_to_read(pd.DataFrame({"bound": [bound.name]}), record)
    return sentences.joined(record.reason, sentences.scope_and_assumptions(bound, record))


def _text_label(has_names: bool, has_ranges: bool) -> str:
    if not has_ranges:
        return "A name or a gene" if has_names else ""
    return "A range, a name or a gene" if has_names else "A range"


def _labels(drawing: Drawing, loci: pd.DataFrame) -> dict[str, list[str]]:
    labels: dict[str, list[str]] = {"names": [], "genes": [], "sets": [], "genesInSets": []}
    if "name" in drawing.positions:
        labels["names"] = drawing.positions["name"].tolist()
    if (loci["gene"] != "").any():
        labels["genes"] = loci["gene"].tolist()
    if drawing.gene_sets is not None:
        labels["sets"] = drawing.gene_sets["members"][:MOST_GENE_SETS].tolist()
        labels["genesInSets"] = loci["genes_in_sets"].tolist()
    return labels


def _plot_data(positions: pd.DataFrame, loci: pd.DataFrame, record: Record) -> dict[str, Any]:
    chains, chromosomes = pd.factorize(positions["chromosome"])
    effect_axis = "effect"
    if record.design and record.design.directions:
        effect_axis += f" (positive: {record.design.directions['up']})"
    return {
        "chromosomes": list(map(str, chromosomes)),
        "chainStarts": np.searchsorted(chains, np.arange(len(chromosomes) + 1)).tolist(),
        "namesChromosomes": bool(record.chromosomes),
        "hasCoordinates": record.has_coordinates,
        "countsRows": record.position == "row",
        "axis": record.position,
        "effectAxis": effect_axis,
        "position": _column(positions["position"], "<f8"),
        "width": _column(loci["end"].to_numpy() - positions["position"].to_numpy(), "<f8"),
        # In double precision, so that a threshold selects what it does in the command.
        "p": _column(positions["p_value"], "<f8"),
        "justUnder": JUST_UNDER,
        "effect": _column(positions["effect"], "<f8") if "effect" in positions else None,
    }


def _bound_data(loci: pd.DataFrame, bound: Bound, record: Record) -> dict[str, Any]:
    levels = {name.removeprefix("scan_"): _column(loci[name], "<i2") for name in loci if name.startswith("scan_")}
    method = [f"hmmposthoc {record.version}", f"bound {bound.name}"]
    if record.permutations:
        method.append(f"{record.permutations:,} permutations")
    method.append(f"seed {record.seed}")
    return {
        "allowances": [_column(loci[name], "<i4") for name in loci if name.startswith("allowance")],
        "scan": {"levels": levels, "limits": record.scan_limits or [], "absent": ABSENT},
        "confidence": f"{100 * (1 - record.beta):g}%" if record.has_confidence(bound.name) else None,
        "proviso": sentences.proviso(record),
        "assumes": bound.kind.assumes,
        "method": ", ".join(method),
        "command": command_for(record.options),
    }


def explorer_of(drawing: Drawing, record: Record) -> dict[str, Any] | None:
    loci = drawing.loci
    if loci is None or record.bound_for_any is None:
        return None
    bound = stored_bound(record.bound_for_any)
    labels = _labels(drawing, loci)
    data = _plot_data(drawing.positions, loci, record) | _bound_data(loci, bound, record)
    data["labels"] = _packed(json.dumps(labels).encode())
    has_names = bool(labels["names"] or labels["genes"])
    has_effects = "effect" in drawing.positions
    return {
        "data": data,
        "library": _packed_library(),
        "script": script_of(*SCRIPTS),
        "assumption": _assumption(bound, record),
        "has_effects": has_effects,
        "has_names": has_names,
        # Without an order the track shows nothing, but there must be a plot to drag on.
        "has_track": record.ordered or not has_effects,
        "text_label": _text_label(has_names, record.ordered or bool(record.chromosomes)),
    }
