"""A colour and a marker for each of many methods, such that no two look alike."""

import itertools
import math
from collections.abc import Mapping
from functools import cache

from hmmposthoc.bounds.styles import OWN_COLOURS

# Tol's palettes, which colour-blind readers can tell apart.
SPARE_COLOURS = (*OWN_COLOURS, "#CC6677", "#117733", "#DDCC77", "#44AA99", "#882255", "#EE7733", "#88CCEE", "#EE3377")
LAST_RESORT = tuple("#{:02X}{:02X}{:02X}".format(*rgb) for rgb in itertools.product(range(20, 231, 30), repeat=3))
MARKERS = "<>pd8^vsoDPX*hH"
# Of `distance`, on which black and white are 765 apart.
LEAST_DISTANCE = 60


def _channels(colour: str) -> list[int]:
    return list(bytes.fromhex(colour[1:]))


@cache
def _place(colour: str) -> tuple[float, ...]:
    """Weighted as the eye weighs red, green and blue."""
    return tuple(math.sqrt(weight) * channel for weight, channel in zip((2, 4, 3), _channels(colour), strict=True))


def distance(first: str, second: str) -> float:
    return math.dist(_place(first), _place(second))


def _shades(colour: str) -> list[str]:
    """A lighter and a darker one, for a method's other variants."""
    lighter = [round(channel + 0.45 * (255 - channel)) for channel in _channels(colour)]
    darker = [round(0.55 * channel) for channel in _channels(colour)]
    return ["#" + bytes(shade).hex().upper() for shade in (lighter, darker)]


def _room(colour: str, taken: list[str]) -> float:
    return min((distance(colour, other) for other in taken), default=math.inf)


def _free_colour(wish: str | None, taken: list[str]) -> str:
    # White is the paper's colour.
    taken = [*taken, "#FFFFFF"]
    for shade in _shades(wish) if wish else []:
        if _room(shade, taken) >= LEAST_DISTANCE:
            return shade
    # The first that is clearly free, so that one more method seldom changes the others.
    spare = max(SPARE_COLOURS, key=lambda colour: min(_room(colour, taken), 2 * LEAST_DISTANCE))
    if _room(spare, taken) >= LEAST_DISTANCE:
        return spare
    if len(taken) > 100:  # no reader can tell them apart, and the search would be slow
        return LAST_RESORT[len(taken) % len(LAST_RESORT)]
    return max(LAST_RESORT, key=lambda colour: _room(colour, taken))


def distinct_colours(fixed: Mapping[str, str], wishes: Mapping[str, str | None]) -> dict[str, str]:
    """The `fixed` colours, and one for each other method: its wish, unless that is too near an earlier one."""
    colours = dict(fixed)
    for name, wish in wishes.items():
        if name not in colours and wish and _room(wish, list(colours.values())) >= LEAST_DISTANCE:
            colours[name] = wish
    for name, wish in wishes.items():
        if name not in colours:
            colours[name] = _free_colour(wish, list(colours.values()))
    return colours


def distinct_markers(fixed: Mapping[str, str], wishes: Mapping[str, str | None]) -> dict[str, str]:
    """Likewise, until the markers run out."""
    markers = dict(fixed)
    for name, wish in wishes.items():
        if name not in markers and wish and wish not in markers.values():
            markers[name] = wish
    spare = itertools.chain([each for each in MARKERS if each not in markers.values()], itertools.cycle(MARKERS))
    return {name: next(spare) for name in wishes if name not in markers} | markers
