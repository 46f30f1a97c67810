"""A group of panels that share their axes' labels, broken into lines that fit a page. All lengths are in inches."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from hmmposthoc.plots.lettering import fitted, height_of, thin_ticks, width_of
from hmmposthoc.plots.style import SMALL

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
