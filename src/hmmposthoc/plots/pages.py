"""Groups of panels on pages of a journal's size. Text is measured before it is placed, so none is cut or covered."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from hmmposthoc.plots.groups import MARGIN, PAD, Group, GroupLayout, Strip, write
from hmmposthoc.plots.lettering import Weight, fitted, height_of, width_of
from hmmposthoc.plots.style import LARGE, NORMAL, PAGE_HEIGHT, PAGE_WIDTH, SMALL

COLUMN_WIDTH = 3.4
# A legend's spacing, in units of its font's size.
HANDLE = 2.0
HANDLE_PAD = 0.5
COLUMN_GAP = 1.2
ENTRY_GAP = 0.3
EM = SMALL / 72
LONGEST_ENTRY = 2.9
MOST_ENTRIES = 20
TALLEST_LEGEND = 2.5


def _text(text: str, width: float, size: float, weight: Weight = "normal", is_centred: bool = False) -> list[Strip]:
    """No strip for no text."""
    lines = "\n".join(fitted(line, width - 2 * MARGIN, size, weight) for line in text.splitlines() if line)

    def draw(figure: Figure, top: float) -> None:
        x, alignment = (width / 2, "center") if is_centred else (MARGIN, "left")
        write(figure, lines, x, top, size=size, weight=weight, ha=alignment)

    return [Strip(height_of(lines, size) + PAD, draw)] if lines else []


def _legend(entries: Sequence[Any], width: float) -> Strip:
    handle = (HANDLE + HANDLE_PAD) * EM
    room = width - 2 * MARGIN
    labels = [fitted(entry.get_label(), min(LONGEST_ENTRY, room - handle), SMALL, most_lines=3) for entry in entries]
    widths = np.array([handle + width_of(label, SMALL) + COLUMN_GAP * EM for label in labels])
    heights = np.array([height_of(label, SMALL) + ENTRY_GAP * EM for label in labels])
    counts = range(1, len(labels) + 1)
    fitting = [count for count in counts if sum(map(max, np.array_split(widths, count))) - COLUMN_GAP * EM <= room]
    columns = min(fitting or [1], key=lambda count: max(map(sum, np.array_split(heights, count))))

    def draw(figure: Figure, top: float) -> None:
        spacing = {"handlelength": HANDLE, "handletextpad": HANDLE_PAD, "columnspacing": COLUMN_GAP}
        spacing |= {"labelspacing": ENTRY_GAP, "borderpad": 0, "borderaxespad": 0}
        place = (0.5, 1 - top / figure.get_figheight())
        # Matplotlib would skip a label that starts with an underscore.
        legend = figure.legend(
            entries,
            ["x"] * len(labels),
            loc="upper center",
            bbox_to_anchor=place,
            ncols=columns,
            fontsize=SMALL,
            **spacing,
        )
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)

    return Strip(max(map(sum, np.array_split(heights, columns))) + PAD, draw)


def _legends(entries: Sequence[Any], width: float) -> list[Strip]:
    """In parts, so that a very long one can go on over several pages."""
    return [_legend(entries[first : first + MOST_ENTRIES], width) for first in range(0, len(entries), MOST_ENTRIES)]


def _height(strips: Sequence[Strip]) -> float:
    return sum(strip.height for strip in strips)


def _paginated(sections: Sequence[tuple[list[Strip], list[Strip]]], room: float) -> list[list[Strip]]:
    """Each section is a heading and its lines. One that no page can hold is split, and repeats its heading."""
    pages: list[list[Strip]] = [[]]
    for heading, lines in sections:
        whole = _height([*heading, *lines])
        if pages[-1] and whole <= room < _height(pages[-1]) + whole:
            pages.append([])
        for index, line in enumerate(lines):
            added = [*heading, line] if index == 0 else [line]
            if pages[-1] and _height([*pages[-1], *added]) > room:
                pages.append([*heading, line])
            else:
                pages[-1] += added
    return pages


def _page(strips: Sequence[Strip], width: float) -> Figure:
    figure = Figure(figsize=(width, _height(strips) + 2 * MARGIN))
    figure.set_layout_engine("none")
    tops = itertools.accumulate((strip.height for strip in strips), initial=MARGIN)
    for strip, top in zip(strips, tops, strict=False):
        strip.draw(figure, top)
    return figure


def _usual_width(groups: Sequence[Group]) -> float:
    needed = max((group.left_room(PAGE_WIDTH) + group.usual_width for group in groups), default=0)
    return min(max(needed, COLUMN_WIDTH), PAGE_WIDTH)


def pages(
    groups: Sequence[Group],
    title: str = "",
    legend: Sequence[Any] = (),
    footnote: str = "",
    width: float | None = None,
    height: float = PAGE_HEIGHT,
) -> list[Figure]:
    """Every page has the title, the legend and the footnote. `legend` holds artists that have a label."""
    groups = [group for group in groups if group.panels]
    width = width or _usual_width(groups)
    left = max((group.left_room(width) for group in groups), default=0)
    legends = _legends(legend, width)
    is_legend_apart = _height(legends) > TALLEST_LEGEND
    head = _text(title, width, LARGE, is_centred=True)
    foot = [*([] if is_legend_apart else legends), *_text(footnote, width, SMALL)]
    room = height - 2 * MARGIN - _height([*head, *foot]) - _height(_text("Page", width, SMALL))
    sections = []
    for group in groups:
        heading = _text(group.heading, width, NORMAL, "bold")
        sections.append((heading, list(GroupLayout(group, width, left).lines(room - _height(heading)))))
    if is_legend_apart:
        sections.append(([], legends))
    bodies = _paginated(sections, room)
    if len(bodies) == 1:
        return [_page([*head, *bodies[0], *foot], width)]
    return [
        _page([*head, *body, *foot, *_text(f"Page {number} of {len(bodies)} of the PDF file.", width, SMALL)], width)
        for number, body in enumerate(bodies, start=1)
    ]
