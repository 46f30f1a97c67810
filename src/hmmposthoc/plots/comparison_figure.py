"""Our bound against its rivals on the real comparisons."""

from itertools import cycle

import pandas as pd
from matplotlib.figure import Figure

from hmmposthoc.plots.style import label_rows, styled
from hmmposthoc.study.summaries.rivalry import FEWEST_FOR_SHARE, HEADLINES, method_label

RIVAL_LOOKS = (
    ("#999999", "s"),
    ("#E69F00", "^"),
    ("#56B4E9", "v"),
    ("#0072B2", "<"),
    ("#CC79A7", "P"),
    ("#009E73", "X"),
)
OUR_LOOKS = {"recommended": ("#CC3311", "o"), "fdx": ("#000000", "D")}


@styled
def comparisons_figure(table: pd.DataFrame) -> Figure:
    table = table[table["method"] != "permutation"]
    names = table.drop_duplicates("comparison").reset_index()
    place = pd.Series(names.index, names["comparison"])
    figure = Figure(figsize=(8.2, 1.5 + 0.22 * len(names)), layout="constrained")
    for axes, (measure, title) in zip(figure.subplots(1, 2, sharey=True), HEADLINES.items(), strict=True):
        looks = cycle(RIVAL_LOOKS)
        for method, rows in table.groupby("method", sort=False):
            is_ours = method in OUR_LOOKS
            colour, marker = OUR_LOOKS[method] if is_ours else next(looks)
            style = {"color": colour, "markersize": 5.5 if is_ours else 4.5, "zorder": 2 + is_ours, "clip_on": False}
            axes.plot(rows[f"{measure}_share"], place[rows["comparison"]], marker, label=method_label(method), **style)
        for row in names[names[f"{measure}_share"].isna()].index:
            axes.text(0.03, row, f"no rival reaches {FEWEST_FOR_SHARE}", va="center", color="0.45", style="italic")
        axes.axvline(1, color="0.3", linewidth=0.8, zorder=1)
        axes.grid(axis="y", color="0.93")
        axes.set(title=title, xlabel="Share of the best rival's result", xlim=(0, None), axisbelow=True)
        label_rows(axes, names["label"] + names["held_out"].map({True: " (held out)", False: ""}))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure
