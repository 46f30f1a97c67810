"""An analysis as the terminal shows it."""

import textwrap

import pandas as pd

from hmmposthoc.analysis.bound.run import Analysis
from hmmposthoc.analysis.write import wording

SHOWN_REGIONS = 10
TEXT_COLUMNS = ("selection", "bound", "region", "place", "lead", "gene", "direction", "gene set")


def _aligned(table: pd.DataFrame) -> str:
    rows = [list(table.columns), *(list(map(wording.printable, row)) for row in table.to_numpy().tolist())]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    formats = [f"{'<' if name in TEXT_COLUMNS else '>'}{width}" for name, width in zip(rows[0], widths, strict=True)]
    return "\n".join("  ".join(map(format, row, formats)).rstrip() for row in rows)


def _paragraph(text: str) -> str:
    return textwrap.fill(wording.printable(text), 100, break_on_hyphens=False)


def table_text(analysis: Analysis, all_bounds: bool) -> str:
    summary, regions, shown = analysis.summary, analysis.regions, wording.shown_rows(analysis.bounds, analysis.summary)
    rows = wording.without_unasked(analysis.bounds, summary) if all_bounds else shown
    table = wording.readable(rows, summary)
    parts = [
        wording.printable(wording.recognised(summary)),
        _paragraph(wording.headline(shown, summary)),
        _aligned(table) if len(table) else "",
        *(_paragraph(f"Warning: {finding}") for finding in wording.findings_of(summary)),
        _paragraph(f"{wording.about_empty(rows, summary)} {wording.how_to_read(rows, summary)}".strip()),
    ]
    if regions is not None:
        best = regions[regions["true_discoveries"] > 0][:SHOWN_REGIONS]
        parts.append(_paragraph(wording.about_regions(regions, summary, len(best))))
        parts += [_aligned(wording.readable_regions(best, summary))] if len(best) else []
    if (sets := analysis.gene_sets) is not None:
        best = sets[sets["true_discoveries"] > 0][:SHOWN_REGIONS]
        parts.append(_paragraph(wording.about_gene_sets(sets, summary)))
        parts += [_aligned(wording.readable_gene_sets(best))] if len(best) else []
    # No bound from permutations rests on the two-state fit.
    fit = "" if summary["permutations"] else wording.about_fit(summary)
    return "\n\n".join(filter(None, [*parts, _paragraph(f"{wording.describe(summary)} {fit}".strip())])) + "\n"
