"""Cells of text as numbers, however a locale spells them."""

import re
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

MISSING = ("", "na", "nan", "n/a", "n.a.", "#n/a", "#na", "<na>", "null", "none", "missing", ".", "-", "–", "—", "?")
MINUS_SIGNS = "[−–‐‑﹣－]"
GROUPING_SPACES = "[ \u00a0\u202f\u2009'’]"
PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
INFINITE = r"^(?i)[-+]?(inf|infinity|∞)$"
RELATION = r"^'?[<>≤≥]=?\s*"
NO_STORED_VALUE = "=formula"
RECOMPUTE = "Open the workbook in a spreadsheet program and save it, which stores the values"
_LOOKS_NUMERIC = re.compile(
    rf"[-+]?[iI]nf|'?([<>] ?)?({MINUS_SIGNS}|[-+])?[.,]?\d([\d.,]|{GROUPING_SPACES}\d{{3}}(?!\d))*([eE][-+−]?\d+)?"
)


def looks_numeric(cell: str) -> bool:
    return _LOOKS_NUMERIC.fullmatch(cell.strip()) is not None


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in MISSING


def _matches(cells: pa.ChunkedArray, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False)


def _grouped(mark: str, decimals: str = "") -> str:
    return rf"^[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+{decimals}$"


def proven_mark(cells: pa.ChunkedArray) -> str | None:
    """The decimal mark, if some cell can be read in one way only."""
    for mark, other in ((".", ","), (",", ".")):
        if (
            _matches(cells, rf"^[-+]?[\d{other}]*[{mark}]\d+([eE][-+]?\d+)?$") & ~_matches(cells, _grouped(mark))
        ).any():
            return mark
    for mark, other in ((".", ","), (",", ".")):
        if _matches(cells, rf"[{other}]\d{{3}}[{other}]").any():
            return mark
    return None


def _decimal_mark(cells: pa.ChunkedArray, usual: str | None, whole: bool) -> str | None:
    """The mark that the cells prove, or else the likely one; None when 1,234 could be either."""
    if mark := proven_mark(cells):
        return mark
    has_comma = _matches(cells, ",").any()
    if whole and has_comma and usual != ",":
        return "."
    if whole and usual == "," and _matches(cells, r"\.").any():
        return ","
    return usual if has_comma else "."


def _plain_floats(cells: pa.ChunkedArray) -> np.ndarray | None:
    """The quick way, for cells as programs write them."""
    values = np.empty(len(cells))
    start = 0
    for chunk in cells.chunks:
        try:
            numbers = pc.cast(chunk, pa.float64())
        except pa.ArrowInvalid:
            try:
                numbers = pc.cast(
                    pc.if_else(pc.is_in(pc.utf8_lower(chunk), pa.array(MISSING)), "nan", chunk), pa.float64()
                )
            except pa.ArrowInvalid:
                return None
        values[start : start + len(chunk)] = numbers.to_numpy()
        start += len(chunk)
    return None if np.isinf(values).any() else values


def parse_extremes(
    cells: pa.ChunkedArray, parse: Callable[[pa.ChunkedArray], np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Floats, where `inf` and `<2e-16` are allowed too; and −1 for a cell with <, 1 for one with >, or else 0."""
    relation = np.zeros(len(cells), np.int8)
    try:
        return parse(cells), relation
    except ValueError:
        relation[_matches(cells, "^'?[<≤]")] = -1
        relation[_matches(cells, "^'?[>≥]")] = 1
        text = pc.replace_substring(pc.replace_substring_regex(cells, RELATION, ""), "−", "-")
        infinite = _matches(text, INFINITE)
        if not (infinite.any() or relation.any()):
            raise
    values = parse(pc.if_else(pa.array(infinite), "0", text))
    values[infinite] = np.where(_matches(text, "^-")[infinite], -np.inf, np.inf)
    return values, relation


def _without_spaces(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """And with plain minus signs, and without a spreadsheet's apostrophe."""
    text = pc.replace_substring_regex(pc.utf8_ltrim(cells, "'"), MINUS_SIGNS, "-")
    return pc.replace_substring_regex(text, rf"{GROUPING_SPACES}(\d{{3}})\b", r"\1")


def _refuse_ambiguous_commas(cells: pa.ChunkedArray, text: pa.ChunkedArray, place: Callable[[int], str]) -> None:
    grouped = _matches(text, _grouped(","))
    if grouped.any():
        row = int(grouped.argmax())
        raise ValueError(
            f"{place(row)}: in {cells[row].as_py()!r} the comma could mark decimals or thousands. "
            "Set the decimal mark (--decimal)"
        )


def _with_decimal_points(text: pa.ChunkedArray, mark: str) -> pa.ChunkedArray:
    other = "." if mark == "," else ","
    is_grouped = pa.array(_matches(text, _grouped(other, rf"([{mark}]\d*)?")))
    # A stray mark of the other kind must not be read as a decimal one.
    text = pc.if_else(is_grouped, pc.replace_substring(text, other, ""), pc.replace_substring(text, other, "?"))
    return pc.replace_substring(text, mark, ".")


def _refuse_invalid(cells: pa.ChunkedArray, invalid: np.ndarray, place: Callable[[int], str]) -> None:
    if not invalid.any():
        return
    row = int(invalid.argmax())
    cell = cells[row].as_py()
    if cell == NO_STORED_VALUE:
        raise ValueError(f"{place(row)}: the cell holds a formula with no stored value. {RECOMPUTE}")
    fix = "Correct it, or write NA if it is missing"
    if looks_numeric(cell) and re.search("[.,]", cell):
        fix = "Use one decimal mark throughout"
    others = f" ({invalid.sum() - 1} more rows like it)" if invalid.sum() > 1 else ""
    raise ValueError(f"{place(row)}: {cell[:60]!r} is not a finite number{others}. {fix}")


def parse_numbers(
    cells: pa.ChunkedArray, place: Callable[[int], str], decimal: str | None, usual: str | None, whole: bool = False
) -> np.ndarray:
    """Floats, NaN where missing.

    `place` names a row in errors. `decimal` is the user's choice of mark, and `usual` the one that goes
    with the rest of the file. `whole` says that the column most likely holds integers.
    """
    may_use_commas = decimal == "," or (whole and usual == ",")
    if not may_use_commas and (plain := _plain_floats(cells)) is not None:
        return plain
    text = cells
    missing = pc.is_in(pc.utf8_lower(cells), pa.array(MISSING)).to_numpy(zero_copy_only=False)
    if may_use_commas or not (_matches(cells, PLAIN) | missing).all():
        text = _without_spaces(cells)
        mark = decimal or _decimal_mark(text, usual, whole)
        if mark is None:
            _refuse_ambiguous_commas(cells, text, place)
        text = _with_decimal_points(text, mark or ".")
        _refuse_invalid(cells, ~(_matches(text, PLAIN) | missing), place)
    values = np.array(pc.cast(pc.if_else(pa.array(missing), "nan", text), pa.float64()))
    if np.isinf(values).any():
        raise ValueError(f"{place(int(np.isinf(values).argmax()))}: the number is too large. Use one under 1e308")
    return values
