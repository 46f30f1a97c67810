"""Small helpers for names and messages."""

import re
import unicodedata
from collections.abc import Iterable


def fold(name: str) -> str:
    """A name with its case, spacing and Unicode form evened out."""
    return re.sub(r"[\s_]+", " ", unicodedata.normalize("NFKC", name).replace("\u200b", "")).strip().casefold()


def first_few(items: Iterable[object], most: int = 8) -> str:
    shown = list(map(str, items))
    return ", ".join(shown[:most]) + (", …" if len(shown) > most else "")
