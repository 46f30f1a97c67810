"""An analysis as the terminal shows it."""

import textwrap

import pandas as pd

from hmmposthoc.analysis import wording
from hmmposthoc.analysis.run import Analysis

SHOWN_REGIONS = 10
TEXT_COLUMNS = ("selection", "bound", "region", "place", "direction")


def _aligned(table: pd.DataFrame) -> str:
    rows = [list(table.columns), *(list(map(wording.printable, row)) for row in table.to_numpy().tolist())]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    formats = [f"{'<' if name in TEXT_COLUMNS else '>'}{width}" for name, width in zip(rows[0], widths, strict=True)]
    return "\n".join("  ".join(map(format, row, formats)).rstrip() for row in rows)


def _paragraph(text: str) -> str:
    return textwrap.fill(wording.printable(text), 100, break_on_hyphens=False)


def table_text(analysis: Analysis, all_bounds: bool) -> str:
    summary, regions = analysis.summary, analysis.regions
    rows = analysis.bounds if all_bounds else wording.shown_rows(analysis.bounds, summary)
    parts = [
        f"{wording.printable(wording.recognised(summary))}\n{_paragraph(wording.describe(summary))}",
        _aligned(wording.readable(rows, summary)),
        _paragraph(wording.how_to_read(rows, summary)),
    ]
    if regions is not None:
        parts.append(_paragraph(wording.about_regions(regions, summary, SHOWN_REGIONS)))
        parts += [_aligned(wording.readable_regions(regions[:SHOWN_REGIONS], summary))] if len(regions) else []
    return "\n\n".join([*parts, _paragraph(wording.describe_fit(summary["diagnostics"]))]) + "\n"
