"""An analysis as the terminal shows it."""

import textwrap

import pandas as pd

from hmmposthoc.analysis.pipeline import Analysis
from hmmposthoc.analysis.write import sentences, shown_tables

MOST_ROWS = 10
TEXT_COLUMNS = ("selection", "bound", "region", "place", "lead", "gene", "direction", "gene set")


def _aligned(table: pd.DataFrame) -> str:
    if table.empty:
        return ""
    rows = [list(table.columns), *(list(map(sentences.printable, row)) for row in table.to_numpy().tolist())]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    formats = [f"{'<' if name in TEXT_COLUMNS else '>'}{width}" for name, width in zip(rows[0], widths, strict=True)]
    return "\n".join("  ".join(map(format, row, formats)).rstrip() for row in rows)


def _paragraph(*parts: str) -> str:
    return textwrap.fill(sentences.printable(sentences.joined(*parts)), 100, break_on_hyphens=False)


def _best(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["true_discoveries"] > 0][:MOST_ROWS]


def _selections(analysis: Analysis, all_bounds: bool) -> list[str]:
    record = analysis.record
    shown = shown_tables.shown_rows(analysis.bounds, record)
    rows = shown_tables.without_unasked(analysis.bounds, record) if all_bounds else shown
    return [
        _paragraph(sentences.headline(shown, record)),
        _aligned(shown_tables.readable(rows, record)),
        *(_paragraph(f"Warning: {finding}") for finding in record.findings),
        _paragraph(sentences.about_empty(rows, record), sentences.how_to_read(rows, record)),
    ]


def table_text(analysis: Analysis, all_bounds: bool) -> str:
    record = analysis.record
    parts = [sentences.printable(sentences.recognised(record)), *_selections(analysis, all_bounds)]
    if analysis.regions is not None:
        best = _best(analysis.regions)
        parts.append(_paragraph(sentences.about_regions(analysis.regions, record, len(best))))
        parts.append(_aligned(shown_tables.readable_regions(best, record)))
    if analysis.gene_sets is not None:
        parts.append(_paragraph(sentences.about_gene_sets(analysis.gene_sets, record)))
        parts.append(_aligned(shown_tables.readable_gene_sets(_best(analysis.gene_sets))))
    # No bound from permutations rests on the two-state fit.
    fit = "" if record.permutations else sentences.about_fit(record)
    parts.append(_paragraph(sentences.describe(record), fit))
    return "\n\n".join(filter(None, parts)) + "\n"
