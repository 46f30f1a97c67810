"""Stretches of a chromosome, as users type them."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple


class Region(NamedTuple):
    """Positions first, …, last, counted from 1. No chromosome means the data's only one."""

    name: str
    chromosome: str | None
    first: float
    last: float


def chromosome_key(label: str) -> str:
    """The same for chr7, Chr07 and 7."""
    key = re.sub(r"^chr(om(osome)?)?[ _]?(?=.)", "", label.strip().casefold())
    whole = re.fullmatch(r"0*(\d+)([.,]0+)?", key)
    return whole[1] if whole else "mt" if key == "m" else key


def chromosome_keys(labels: Sequence[str]) -> list[str]:
    """Of one genome, where 23 is X and 24 is Y, unless the others show that it has that many autosomes."""
    keys = [chromosome_key(label) for label in labels]
    many = any(key.isdecimal() and int(key) > 26 for key in keys) or {"23", "24", "25", "26", "x"} <= set(keys)
    return keys if many else [{"23": "x", "24": "y"}.get(key, key) for key in keys]


def parse_region(text: str) -> Region:
    """`7`, `chr7:1,000-2,000` or `100-200`; both ends are included."""
    number = r"\s*(\d[\d,_]*(?:\.\d+)?(?:[eE]\+?\d+)?)\s*"
    match = re.fullmatch(rf"(?:(.+):)?{number}(?:-|–|\.\.){number}", text.strip())
    if match is None:
        if ":" in text or not text.strip():
            raise ValueError(f"cannot read the range {text!r}. Write 7:1000-2000, or 1000-2000, or a chromosome alone")
        return Region(text, text, -math.inf, math.inf)
    first, last = (float(re.sub("[,_]", "", end)) for end in match.group(2, 3))
    if first > last:
        raise ValueError(f"the range {text!r} ends before it starts")
    return Region(text, match[1], first, last)
