"""Stretches of a chromosome, as users type them."""

import math
import re
import unicodedata
from collections.abc import Collection, Sequence
from typing import NamedTuple


class Region(NamedTuple):
    """Positions first, …, last, counted from 1. No chromosome means the data's only one."""

    name: str
    chromosome: str | None
    first: float
    last: float


def chromosome_key(label: str) -> str:
    """The same for chr7, Chr07 and 7."""
    key = re.sub(r"^chr(om(osome)?)?[ _]?(?=.)", "", unicodedata.normalize("NFKC", label).strip().casefold())
    whole = re.fullmatch(r"0*(\d+)([.,]0+)?", key)
    if whole:
        return whole[1]
    return "mt" if key == "m" else key


PLINK_CODES = {"23": "x", "24": "y", "25": "xy", "26": "mt"}


def chromosome_keys(labels: Sequence[str]) -> list[str]:
    """Of one genome. PLINK's 23 to 26 are X, Y, XY and MT, unless it has an X of its own, or more autosomes."""
    keys = [chromosome_key(label) for label in labels]
    is_literal = "x" in keys or any(key.isdecimal() and int(key) > 26 for key in keys)
    return keys if is_literal else [key if PLINK_CODES.get(key) in keys else PLINK_CODES.get(key, key) for key in keys]


def matching_key(label: str, keys: Collection[str]) -> str:
    """The genome's key for a chromosome that a range names, where 23 finds an X unless the genome counts that far."""
    key = chromosome_key(label)
    return key if key in keys or "23" in keys else PLINK_CODES.get(key, key)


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
