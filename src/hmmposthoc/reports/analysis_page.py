"""The page and the figures of one analysis."""

import json
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

from hmmposthoc.analysis.write import wording
from hmmposthoc.analysis.write.drawing import Drawing
from hmmposthoc.plots import analysis as plots
from hmmposthoc.plots.style import save, wrapped
from hmmposthoc.plots.top_list_figure import top_list_figure
from hmmposthoc.reports.explorer import MOST_GENE_SETS, explorer_of, why_fixed
from hmmposthoc.reports.page import embedded_figure, render
from hmmposthoc.storage.files import PathLike, write_text
from hmmposthoc.study.appearance import PLAIN, Appearance

# The CSV files hold the rest.
MOST_SELECTIONS, MOST_REGIONS, ZOOMED = 30, 500, 6


def _regions(drawing: Drawing, labels: tuple[str, str]) -> dict[str, Any] | None:
    regions, summary = drawing.regions, drawing.summary
    if regions is None:
        return None
    best = regions[regions["true_discoveries"] > 0][:ZOOMED]
    names = [wording.place_of(row) if "regions_of" in summary else row["name"] for row in best.to_dict("records")]
    counts = zip(names, best["true_discoveries"], best["size"], strict=True)
    titles = [f"{wrapped(name, 32, 1)}\nat least {true:,} of {size:,} true" for name, true, size in counts]
    return {
        "about": wording.about_regions(regions, summary, min(len(regions), MOST_REGIONS)),
        "table": wording.readable_regions(regions[:MOST_REGIONS], summary),
        "zoom": embedded_figure(plots.zoom_figure(drawing.positions, best, titles, labels)) if len(best) else None,
    }


def _series(drawing: Drawing, selections: list[str], labels: tuple[str, str]) -> dict[str, Any] | None:
    """What only rows with an order have."""
    if not drawing.summary.get("ordered", True):
        return None
    statistics = drawing.positions["statistic"].to_numpy()
    return {
        "track": embedded_figure(plots.track_figure(drawing.positions, drawing.runs, selections, labels)),
        "densities": embedded_figure(plots.density_figure(statistics, drawing.densities, labels[0])),
        "fit": wording.about_fit(drawing.summary),
    }


def _top_lists(drawing: Drawing) -> dict[str, Any] | None:
    lists, summary = drawing.top_lists, drawing.summary
    if lists is None or not summary["supported"] or not lists["true_discoveries"].any():
        return None
    figure = embedded_figure(top_list_figure(lists, summary["target"] or 0.1))
    return {"bound": lists["bound"].iloc[0], "figure": figure, "table": wording.readable_top_lists(lists)}


def _gene_sets(drawing: Drawing) -> dict[str, Any] | None:
    if (sets := drawing.gene_sets) is None:
        return None
    about, table = wording.about_gene_sets(sets, drawing.summary), wording.readable_gene_sets(sets[:MOST_GENE_SETS])
    return {"about": about, "table": table, "is_cut": len(sets) > MOST_GENE_SETS}


def write_analysis_page(drawing: Drawing, path: PathLike) -> None:
    summary, names = drawing.summary, list(drawing.bounds["policy"].unique())
    beta, labels = summary["options"]["beta"], (summary["statistic"], summary["position"])
    names = [*names[: MOST_SELECTIONS - 1], *names[MOST_SELECTIONS - 1 :][-1:]]
    bounds = wording.without_unasked(drawing.bounds, summary)
    bounds = bounds[bounds["policy"].isin(names)]
    shown, positions = wording.shown_rows(bounds, summary), drawing.positions
    page = render(
        "analysis.html.jinja",
        summary=summary,
        name=PurePath(summary["source"]).name,
        description=f"{wording.recognised(summary)} {wording.describe(summary)}",
        headline=wording.headline(shown, summary),
        findings=wording.findings_of(summary),
        explorer_part="explorer.html.jinja",
        explorer=explorer_of(drawing),
        why_fixed=why_fixed(drawing),
        gene_sets=_gene_sets(drawing),
        top_lists=_top_lists(drawing),
        how_to_read=f"{wording.about_empty(shown, summary)} {wording.how_to_read(shown, summary)}",
        series=_series(drawing, list(shown["policy"]), labels),
        recommended=wording.readable(shown, summary),
        every_bound=wording.readable(bounds, summary),
        regions=_regions(drawing, labels),
        intervals=embedded_figure(plots.intervals_figure(bounds, beta, recommended=summary.get("recommended"))),
        qq=embedded_figure(plots.qq_figure(positions["p_value"].to_numpy(), summary["diagnostics"].get("inflation"))),
        settings=json.dumps(summary["options"], indent=1, ensure_ascii=False),
    )
    write_text(path, page)


def write_application_figures(
    drawing: Drawing, whole: Sequence[str], intervals: Sequence[str], appearance: Appearance = PLAIN, origin: str = ""
) -> None:
    summary = drawing.summary
    beta, labels = summary["options"]["beta"], (summary["statistic"], summary["position"])
    stand_in, advised = summary["options"]["dataset"] == "horlings", summary.get("recommended")
    title = "The Horlings cohort, a stand-in for the paper's ovarian cohort" if stand_in else ""
    track = plots.Track(drawing.positions, drawing.runs, list(drawing.bounds["policy"].unique()), labels)
    save(plots.interval_pages(drawing.bounds, beta, title, advised, appearance, track), *whole, origin=origin)
    save(plots.interval_pages(drawing.bounds, beta, title, advised, appearance), *intervals, origin=origin)
