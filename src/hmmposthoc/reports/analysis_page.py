"""The page and the figures of one analysis."""

import json
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

import pandas as pd

from hmmposthoc.analysis.record import Record
from hmmposthoc.analysis.write import sentences, shown_tables
from hmmposthoc.analysis.write.drawing import Drawing
from hmmposthoc.bounds.top_lists import USUAL_TARGET
from hmmposthoc.plots import analysis as plots
from hmmposthoc.plots.style import save, wrapped
from hmmposthoc.plots.top_list_figure import top_list_figure
from hmmposthoc.reports.explorer import MOST_GENE_SETS, explorer_of, why_fixed
from hmmposthoc.reports.page import embedded_figure, render
from hmmposthoc.storage.files import PathLike, write_text
from hmmposthoc.study.appearance import PLAIN, Appearance

# The CSV files hold the rest.
MOST_SELECTIONS = 30
MOST_REGIONS = 500
ZOOMED = 6


def _axis_labels(record: Record) -> tuple[str, str]:
    return record.statistic, record.position


def _zoom(drawing: Drawing, regions: pd.DataFrame, record: Record) -> str | None:
    best = regions[regions["true_discoveries"] > 0][:ZOOMED]
    if best.empty:
        return None
    titles = []
    for row in best.to_dict("records"):
        name = shown_tables.place_of(row) if record.regions_of else row["name"]
        titles.append(f"{wrapped(name, 32, 1)}\nat least {row['true_discoveries']:,} of {row['size']:,} true")
    return embedded_figure(plots.zoom_figure(drawing.positions, best, titles, _axis_labels(record)))


def _regions(drawing: Drawing, record: Record) -> dict[str, Any] | None:
    regions = drawing.regions
    if regions is None:
        return None
    return {
        "about": sentences.about_regions(regions, record, min(len(regions), MOST_REGIONS)),
        "table": shown_tables.readable_regions(regions[:MOST_REGIONS], record),
        "zoom": _zoom(drawing, regions, record),
    }


def _series(drawing: Drawing, record: Record, selections: list[str]) -> dict[str, Any] | None:
    """What only rows with an order have."""
    if not record.ordered:
        return None
    statistics = drawing.positions["statistic"].to_numpy()
    return {
        "track": embedded_figure(plots.track_figure(drawing.positions, drawing.runs, selections, _axis_labels(record))),
        "densities": embedded_figure(plots.density_figure(statistics, drawing.densities, record.statistic)),
        "fit": sentences.about_fit(record),
    }


def _top_lists(lists: pd.DataFrame | None, record: Record) -> dict[str, Any] | None:
    if lists is None or not record.supported or not lists["true_discoveries"].any():
        return None
    return {
        "bound": lists["bound"].iloc[0],
        "figure": embedded_figure(top_list_figure(lists, record.target or USUAL_TARGET)),
        "table": shown_tables.readable_top_lists(lists),
    }


def _gene_sets(sets: pd.DataFrame | None, record: Record) -> dict[str, Any] | None:
    if sets is None:
        return None
    return {
        "about": sentences.about_gene_sets(sets, record),
        "table": shown_tables.readable_gene_sets(sets[:MOST_GENE_SETS]),
        "is_cut": len(sets) > MOST_GENE_SETS,
    }


def _bounds_on_page(bounds: pd.DataFrame, record: Record) -> pd.DataFrame:
    """The last selection always stays, because it is the target list or the union of the regions."""
    names = list(bounds["policy"].unique())
    kept = [*names[: MOST_SELECTIONS - 1], names[-1]]
    return shown_tables.without_unasked(bounds[bounds["policy"].isin(kept)], record)


def write_analysis_page(drawing: Drawing, path: PathLike) -> None:
    record = drawing.record.without_folders()
    bounds = _bounds_on_page(drawing.bounds, record)
    shown = shown_tables.shown_rows(bounds, record)
    p_values = drawing.positions["p_value"].to_numpy()
    page = render(
        "analysis.html.jinja",
        record=record,
        name=PurePath(record.source).name,
        description=sentences.joined(sentences.recognised(record), sentences.describe(record)),
        headline=sentences.headline(shown, record),
        explorer_part="explorer.html.jinja",
        explorer=explorer_of(drawing, record),
        why_fixed=why_fixed(drawing, record),
        gene_sets=_gene_sets(drawing.gene_sets, record),
        top_lists=_top_lists(drawing.top_lists, record),
        how_to_read=sentences.joined(sentences.about_empty(shown, record), sentences.how_to_read(shown, record)),
        series=_series(drawing, record, list(shown["policy"])),
        recommended=shown_tables.readable(shown, record),
        every_bound=shown_tables.readable(bounds, record),
        regions=_regions(drawing, record),
        intervals=embedded_figure(plots.intervals_figure(bounds, record.beta, recommended=record.recommended)),
        qq=embedded_figure(plots.qq_figure(p_values, record.diagnostics.get("inflation"))),
        settings=json.dumps(record.options, indent=1, ensure_ascii=False),
    )
    write_text(path, page)


def write_application_figures(
    drawing: Drawing, whole: Sequence[str], intervals: Sequence[str], appearance: Appearance = PLAIN, origin: str = ""
) -> None:
    record = drawing.record
    bounds = drawing.bounds
    title = ""
    if record.options["dataset"] == "horlings":
        title = "The Horlings cohort, a stand-in for the paper's ovarian cohort"
    track = plots.Track(drawing.positions, drawing.runs, list(bounds["policy"].unique()), _axis_labels(record))
    save(plots.interval_pages(bounds, record.beta, title, record.recommended, appearance, track), *whole, origin=origin)
    save(plots.interval_pages(bounds, record.beta, title, record.recommended, appearance), *intervals, origin=origin)
