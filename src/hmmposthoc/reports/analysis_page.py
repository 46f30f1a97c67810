"""The page and the figures of one analysis."""

import json
from collections.abc import Sequence

from hmmposthoc.analysis import wording
from hmmposthoc.analysis.drawing import Drawing
from hmmposthoc.plots.analysis import application_figure, density_figure, intervals_figure, track_figure
from hmmposthoc.plots.style import save
from hmmposthoc.reports.page import embedded_figure, render
from hmmposthoc.storage.files import PathLike, write_text


def write_analysis_page(drawing: Drawing, path: PathLike) -> None:
    summary, bounds = drawing.summary, drawing.bounds
    beta, labels = summary["options"]["beta"], (summary["statistic"], summary["position"])
    track = track_figure(drawing.positions, drawing.runs, list(bounds["policy"].unique()), labels)
    densities = density_figure(drawing.positions["statistic"].to_numpy(), drawing.densities, labels[0])
    page = render(
        "analysis.html.jinja",
        summary=summary,
        description=wording.describe(summary),
        how_to_read=wording.how_to_read(bounds, beta),
        caveat=wording.CAVEAT,
        fit=wording.describe_fit(summary["diagnostics"]),
        recommended=wording.readable(wording.recommended(bounds)),
        every_bound=wording.readable(bounds),
        intervals=embedded_figure(intervals_figure(bounds, beta)),
        track=embedded_figure(track),
        densities=embedded_figure(densities),
        settings=json.dumps(summary["options"], indent=1, ensure_ascii=False),
    )
    write_text(path, page)


def write_application_figures(name: str, drawing: Drawing, whole: Sequence[str], intervals: Sequence[str]) -> None:
    summary = drawing.summary
    beta, labels = summary["options"]["beta"], (summary["statistic"], summary["position"])
    stand_in = summary["options"]["dataset"] == "horlings"
    title = name + (": a stand-in for the paper's ovarian cohort; the bounds are an illustration" if stand_in else "")
    save(application_figure(title, drawing.positions, drawing.runs, drawing.bounds, labels, beta), *whole)
    save(intervals_figure(drawing.bounds, beta, title), *intervals)
