"""From panels to pages of a journal's size. Text is measured first, so that none of it is cut or overlaps."""

import itertools
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from hmmposthoc.plots.style import LARGE, NORMAL, PAGE_HEIGHT, PAGE_WIDTH, SMALL

# ----------------------------------------------------------------------------------------------------------------------
# How much room a text takes, in inches, and how to make it take less.


Weight = Literal["normal", "bold"]
# A word, or a part of a name such as mine:my_bound(lam=0.5), after which a line may end.
PIECE = re.compile(r"\(?[^\s(_:]+[_:]*\s*|.")
# Letters that are snapped to pixels can be a little wider.
SLACK = 1.04
TICK_GAP = 0.05


@lru_cache(4096)
def width_of(text: str, size: float = NORMAL, weight: Weight = "normal") -> float:
    font = FontProperties(size=size, weight=weight)
    points = [text_to_path.get_text_width_height_descent(line, font, False)[0] for line in text.splitlines()]
    return SLACK * max(points, default=0) / 72


def height_of(text: str, size: float = NORMAL) -> float:
    return 1.22 * size / 72 * len(text.splitlines())


def _lines(text: str, inches: float, size: float, weight: Weight) -> list[str]:
    lines = [""]
    for piece in PIECE.findall(text):
        fits_a_line = width_of(piece.rstrip(), size, weight) <= inches
        for part in [piece] if fits_a_line else piece:
            if lines[-1] and width_of((lines[-1] + part).rstrip(), size, weight) > inches:
                lines.append("")
            lines[-1] += part
    return [line.strip() for line in lines]


def fitted(text: str, inches: float, size: float = NORMAL, weight: Weight = "normal", most_lines: int = 5) -> str:
    """Broken into lines. A text that is still too long loses its middle, since names often differ at their ends."""
    text = " ".join(text.split())
    if width_of(text, size, weight) <= inches:
        return text
    lines = _lines(text, inches, size, weight)
    if len(lines) > most_lines:
        lines = _lines(text, inches - width_of("…", size, weight), size, weight)
        lines = [*lines[: most_lines - 1], "…" + lines[-1]]
    return "\n".join(lines)


def number_text(value: float) -> str:
    return f"{value:.10g}".replace("-", "−")


def compress(axes: Any, direction: Literal["x", "y"], linear: float, ticks: list[float]) -> None:
    """Make an axis linear up to `linear`, and logarithmic beyond."""
    getattr(axes, f"set_{direction}scale")("symlog", linthresh=linear, linscale=1.5)
    axis = getattr(axes, f"{direction}axis")
    axis.set_major_locator(ticker.FixedLocator(ticks))
    axis.set_minor_locator(ticker.NullLocator())
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: number_text(value)))


def thin_ticks(axis: Any, inches: float, overhang: float, is_upright: bool = False) -> None:
    """Drop the ticks whose labels would touch another, or reach more than `overhang` past the ends of the axis.

    With `is_upright`, the labels stand at a right angle to the axis.
    """
    low, high = sorted(axis.get_view_interval())
    margin = 1e-9 * (high - low)
    ticks = [tick for tick in axis.get_majorticklocs() if low - margin <= tick <= high + margin]
    labels = dict(zip(ticks, axis.get_major_formatter().format_ticks(ticks), strict=True))
    start, end, *places = axis.get_transform().transform([low, high, *ticks])
    spans: dict[float, tuple[float, float]] = {}
    # From 0 outwards, which keeps 0 and even steps.
    for tick, place in sorted(zip(ticks, places, strict=True), key=lambda pair: abs(pair[0])):
        middle = inches * (place - start) / (end - start)
        length = height_of(labels[tick], SMALL) if is_upright else width_of(labels[tick], SMALL) + TICK_GAP
        first = middle - length / 2
        last = middle + length / 2
        is_inside = first >= -overhang and last <= inches + overhang
        if is_inside and all(last <= other_first or first >= other_last for other_first, other_last in spans.values()):
            spans[tick] = first, last
    if len(spans) < len(ticks):
        axis.set_ticks(sorted(spans), [labels[tick] for tick in sorted(spans)])


# ----------------------------------------------------------------------------------------------------------------------
# A group of panels that share their axes' labels, broken into lines that fit a page. All lengths are in inches.


MARGIN = 0.06
PAD = 0.04
# Between panels, and beyond the last: a tick's label reaches past its axis.
GAP = 0.3
OVERHANG = 0.15
TICKS = 0.08  # a tick, and the space before its label
USUAL_WIDTH = 2.3
LONGEST_LEVEL = 1.3
LONGEST_ROW_LABEL = 2.15


class Panel(NamedTuple):
    title: str
    draw: Callable[[Any], None]


class Strip(NamedTuple):
    """A stretch of a page's height, and what draws it, given how far down it starts."""

    height: float
    draw: Callable[[Figure, float], None]


@dataclass(frozen=True)
class Group:
    panels: Sequence[Panel]
    heading: str = ""
    x_label: str = ""
    least_width: float = 0.95  # of a panel
    note_width: float = 0.0  # kept free to the right of each panel
    gap: float = GAP
    levels: Sequence[str] = ()  # the names of x = 0, 1, …
    below: float = TICKS + height_of("0", SMALL)  # kept free for the numbers of the x axis
    # Panels have either named rows, at y = 0, 1, … from the top,
    rows: Sequence[str] = ()
    row_height: float = 0.135
    bold_row: int = -1
    # or a y axis of numbers.
    y_label: str = ""
    height: float = 1.25
    widest_number: str = "−100"

    def row_labels(self, page_width: float) -> list[str]:
        room = min(LONGEST_ROW_LABEL, 0.42 * page_width)
        return [fitted(row, room, SMALL, self._weight(index), 3) for index, row in enumerate(self.rows)]

    def _weight(self, row: int) -> Any:
        return "bold" if row == self.bold_row else "normal"

    @property
    def number_room(self) -> float:
        return width_of(self.widest_number, SMALL) + TICKS

    @property
    def fitted_y_label(self) -> str:
        return fitted(self.y_label, self.height + 0.15)

    def left_room(self, page_width: float) -> float:
        if self.rows:
            labels = enumerate(self.row_labels(page_width))
            return MARGIN + max(width_of(label, SMALL, self._weight(index)) for index, label in labels) + PAD
        return MARGIN + height_of(self.fitted_y_label) + self.number_room

    @property
    def between(self) -> float:
        """From one panel to the next."""
        room = self.gap if self.rows else self.number_room + OVERHANG
        return max(room, self.note_width + OVERHANG)

    @property
    def right_room(self) -> float:
        return max(self.note_width + MARGIN, OVERHANG + PAD)

    @property
    def usual_width(self) -> float:
        """Of all its panels in one line, without the room to their left."""
        count = len(self.panels)
        return count * max(USUAL_WIDTH, self.least_width) + (count - 1) * self.between + self.right_room


def write(figure: Figure, text: str, x: float, down: float, **style: Any) -> None:
    """`down` is from the top of the page."""
    if text:
        width, height = figure.get_size_inches()
        style = {"ha": "center", "va": "top"} | style
        figure.text(x / width, 1 - down / height, text, **style)


class GroupLayout:
    def __init__(self, group: Group, page_width: float, left: float) -> None:
        self.group = group
        self.left = left
        self.room = page_width - left - group.right_room
        self.columns = self._columns()
        self.panel_width = (self.room + group.between) / self.columns - group.between
        self.rows = group.row_labels(page_width)
        self.row_height = max([group.row_height, *(height_of(row, SMALL) + 0.015 for row in self.rows)])
        self.levels, self.are_levels_upright = self._levels()
        self.x_label = fitted(group.x_label, self.room)

    def _columns(self) -> int:
        """As few as give the least number of lines, so that the lines are about equally full."""
        group = self.group
        least_width = max(group.least_width, 0.2 * len(group.levels))
        most = max(int((self.room + group.between) / (least_width + group.between)), 1)
        return math.ceil(len(group.panels) / math.ceil(len(group.panels) / most))

    def _levels(self) -> tuple[list[str], bool]:
        """Their labels, and whether those must stand upright because a word is wider than its place."""
        levels = self.group.levels
        place = self.panel_width / max(len(levels), 1) - 0.06
        words_fit = all(width_of(word, SMALL) <= place for level in levels for word in level.split())
        if words_fit:
            return [fitted(level, place, SMALL) for level in levels], False
        lines = max(int((place + 0.06) / height_of("0", SMALL)), 2)
        return [fitted(level, LONGEST_LEVEL, SMALL, most_lines=lines) for level in levels], True

    @property
    def _below(self) -> float:
        if not self.levels:
            return self.group.below
        length = width_of if self.are_levels_upright else height_of
        return TICKS + max(length(level, SMALL) for level in self.levels)

    def _row_ranges(self, tallest: float) -> list[range]:
        """Rows that are too many for a page go on in another line of panels."""
        count = len(self.rows)
        if not count:
            return [range(0)]
        parts = max(math.ceil((count + 1) * self.row_height / tallest), 1)
        step = math.ceil(count / parts)
        return [range(first, min(first + step, count)) for first in range(0, count, step)]

    def _panel_height(self, rows: range) -> float:
        return (len(rows) + 0.2) * self.row_height if self.rows else self.group.height

    def _title(self, panel: Panel) -> str:
        width = self.panel_width + self.group.note_width
        return "\n".join(fitted(line, width, most_lines=8) for line in panel.title.splitlines())

    def _title_height(self, panels: Sequence[Panel]) -> float:
        return max(height_of(self._title(panel)) for panel in panels) + PAD

    def lines(self, tallest: float) -> Iterator[Strip]:
        for first in range(0, len(self.group.panels), self.columns):
            panels = self.group.panels[first : first + self.columns]
            around = self._title_height(panels) + self._below + height_of(self.x_label) + MARGIN
            for rows in self._row_ranges(tallest - around - self.row_height):
                yield Strip(self._panel_height(rows) + around, partial(self._draw_line, panels, rows))

    def _show_rows(self, axes: Any, rows: range, is_first: bool) -> None:
        axes.set_yticks(*((rows, self.rows[rows.start : rows.stop]) if is_first else ([],)))
        axes.set_ylim(rows.stop - 0.4, rows.start - 0.6)
        axes.tick_params(axis="y", which="both", length=0)
        if is_first and self.group.bold_row in rows:
            axes.get_yticklabels()[rows.index(self.group.bold_row)].set_fontweight("bold")
        for text in list(axes.texts):
            if text.get_transform() is not axes.transAxes and round(text.get_position()[1]) not in rows:
                text.remove()

    def _finish(self, axes: Any, rows: range, is_first: bool) -> None:
        if self.rows:
            self._show_rows(axes, rows, is_first)
        else:
            thin_ticks(axes.yaxis, self.group.height, overhang=0.07, is_upright=True)
        if self.levels:
            axes.set_xticks(range(len(self.levels)), self.levels, rotation=90 if self.are_levels_upright else 0)
            axes.set_xlim(-0.5, len(self.levels) - 0.5)
        thin_ticks(axes.xaxis, self.panel_width, OVERHANG, self.are_levels_upright)

    def _draw_line(self, panels: Sequence[Panel], rows: range, figure: Figure, top: float) -> None:
        group = self.group
        page_width, page_height = figure.get_size_inches()
        height = self._panel_height(rows)
        bottom = top + self._title_height(panels) + height
        for index, panel in enumerate(panels):
            left = self.left + index * (self.panel_width + group.between)
            place = (left / page_width, 1 - bottom / page_height, self.panel_width / page_width, height / page_height)
            axes = figure.add_axes(place)
            panel.draw(axes)
            axes.set_title(self._title(panel), x=0.5 + group.note_width / self.panel_width / 2, pad=72 * PAD)
            self._finish(axes, rows, is_first=index == 0)
        is_one_line = "\n" not in self.x_label and width_of(self.x_label) <= self.panel_width
        used = len(panels) * (self.panel_width + group.between) - group.between if is_one_line else self.room
        write(figure, self.x_label, self.left + used / 2, bottom + self._below)
        y_label_place = self.left - group.number_room
        style = {"rotation": 90, "ha": "right", "va": "center", "ma": "center"}
        write(figure, group.fitted_y_label, y_label_place, bottom - height / 2, **style)


# ----------------------------------------------------------------------------------------------------------------------
# Groups of panels on pages of a journal's size. Text is measured before it is placed, so none is cut or covered.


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
MOST_NOTE_LINES = 12  # which the notes under the narrowest figure need


def _text(
    text: str, width: float, size: float, weight: Weight = "normal", is_centred: bool = False, most_lines: int = 5
) -> list[Strip]:
    """No strip for no text."""
    lines = "\n".join(fitted(line, width - 2 * MARGIN, size, weight, most_lines) for line in text.splitlines() if line)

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
    foot = [*([] if is_legend_apart else legends), *_text(footnote, width, SMALL, most_lines=MOST_NOTE_LINES)]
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
