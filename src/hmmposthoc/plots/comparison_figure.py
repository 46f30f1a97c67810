"""Our bound against its rivals on the real comparisons."""

from functools import partial
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hmmposthoc.moved import forwarder
from hmmposthoc.plots.groups import Group, Panel
from hmmposthoc.plots.pages import pages
from hmmposthoc.plots.style import SMALL, styled
from hmmposthoc.study.palette import distinct_colours, distinct_markers
from hmmposthoc.study.summaries.rivalry import FEWEST_FOR_SHARE, HEADLINES, method_label

__getattr__ = forwarder(__name__)

OUR_COLOURS = {"recommended": "#CC3311", "fdx": "#000000"}
OUR_MARKERS = {"recommended": "o", "fdx": "D"}
Styles = dict[str, dict[str, Any]]


def _styles(methods: list[str]) -> Styles:
    colours = distinct_colours(OUR_COLOURS, dict.fromkeys(methods))
    markers = distinct_markers(OUR_MARKERS, dict.fromkeys(methods))
    return {
        method: {"color": colours[method], "marker": markers[method], "linestyle": ""}
        | ({"markersize": 5, "zorder": 3} if method in OUR_COLOURS else {"markersize": 4, "zorder": 2})
        for method in methods
    }


def _draw_panel(axes: Any, table: pd.DataFrame, measure: str, styles: Styles) -> None:
    comparisons = list(table["comparison"].unique())
    share = f"{measure}_share"
    for method, rows in table.groupby("method", sort=False):
        axes.plot(rows[share], rows["comparison"].map(comparisons.index), **styles[method])
    for row, is_undefined in enumerate(table.drop_duplicates("comparison")[share].isna()):
        if is_undefined:
            style = {"va": "center", "color": "0.45", "style": "italic", "size": SMALL}
            axes.text(0.03, row, f"no rival reaches {FEWEST_FOR_SHARE}", transform=axes.get_yaxis_transform(), **style)
    axes.hlines(range(len(comparisons)), 0, 1, "0.93", linewidth=0.6, zorder=0, transform=axes.get_yaxis_transform())
    axes.axvline(1, color="0.3", linewidth=0.8, zorder=1)
    axes.set_xlim(-0.04 * axes.get_xlim()[1], None)


@styled
def comparison_pages(table: pd.DataFrame) -> list[Figure]:
    table = table[table["method"] != "permutation"]
    names = table.drop_duplicates("comparison")
    styles = _styles(list(table["method"].unique()))
    group = Group(
        [
            Panel(title, partial(_draw_panel, table=table, measure=key, styles=styles))
            for key, title in HEADLINES.items()
        ],
        x_label="Share of the best rival's result",
        rows=list(names["label"] + names["held_out"].map({True: " (held out)", False: ""})),
        row_height=0.19,
    )
    return pages(
        [group], legend=[Line2D([], [], label=method_label(method), **style) for method, style in styles.items()]
    )
