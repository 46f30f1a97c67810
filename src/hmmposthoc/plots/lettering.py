"""How much room a text takes, in inches, and how to make it take less."""

import re
from functools import lru_cache
from typing import Any, Literal

from matplotlib import ticker
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from hmmposthoc.plots.style import NORMAL, SMALL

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
