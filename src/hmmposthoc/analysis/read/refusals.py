"""Files from which no bound would be right. Each error names the cause and the fix."""

import numpy as np

from hmmposthoc.permutation.design.odd_numbers import INSTEAD_OF_COUNTS, looks_like_counts
from hmmposthoc.readers.table import Table
from hmmposthoc.readers.track import Order, Track

FEWEST_TO_JUDGE = 20
REPEATED_SHARE = 0.3
FEWEST_SAMPLES = 4


def _is_monotone(values: np.ndarray) -> bool:
    """In most steps, or over the whole series, as when the sort was by a related column."""
    for lag, share in ((1, 0.9), (max(values.size // 50, 1), 0.98)):
        steps = np.sign(values[lag:] - values[:-lag])
        if np.count_nonzero(steps) >= FEWEST_TO_JUDGE - 1 and abs(steps.sum()) > share * np.count_nonzero(steps):
            return True
    return False


def is_sorted(values: np.ndarray) -> bool:
    """By value, or by size."""
    seen = values[~np.isnan(values)]
    return _is_monotone(seen) or _is_monotone(np.abs(seen))


def refuse_sorted(track: Track, source: str) -> None:
    if track.is_ordered and not track.has_positions and is_sorted(track.values):
        raise ValueError(
            f"{source}: the rows are sorted by their p-value or statistic, and no position restores their order. "
            "Give the rows in their natural order, or with their places (--position or --manifest)"
        )


def refuse_filtered(p_values: np.ndarray, source: str) -> None:
    seen = p_values[~np.isnan(p_values)]
    if seen.size >= FEWEST_TO_JUDGE and seen.max() <= 0.5:
        raise ValueError(
            f"{source}: no p-value is above {seen.max():.2g}, so the file looks filtered to its hits, or the null is "
            "wrong (--null). Every test is needed, the unremarkable ones too"
        )


def _telling_column(table: Table, keys: list[int]) -> str | None:
    """A column of few values that tells apart the rows of each locus."""
    head = table.opening
    places = list(zip(*(head.columns[k][:5000].to_pylist() for k in keys), strict=True))
    for column, name in enumerate(head.names):
        cells = head.columns[column][:5000].to_pylist()
        few = 1 < len(set(cells)) <= min(50, len(cells) // 4)
        if few and len(set(places)) < 0.9 * len(cells) < len(set(zip(places, cells, strict=True))):
            return f"{name}={cells[0]}"
    return None


def refuse_repeats(track: Track, table: Table, order: Order) -> None:
    """A locus is told by its place, or else by its name."""
    if track.has_positions:
        opens = np.append(True, (np.diff(track.position) != 0) | (np.diff(track.chain) != 0))
    elif order.name is not None:
        opens = np.append(True, np.diff(np.sort(table.levels(order.name)[1])) != 0)
    else:
        return
    if track.values.size < FEWEST_TO_JUDGE or opens.mean() > 1 - REPEATED_SHARE:
        return
    sizes = np.diff(np.append(np.flatnonzero(opens), opens.size))
    rows_by_size = np.bincount(sizes, sizes)
    keys = order.columns if order.position is not None else [*order.columns, *order.labels[:1]]
    example = _telling_column(table, keys)
    # Positions that are merely rounded repeat unevenly, and no column explains them.
    if example or (track.has_positions and rows_by_size[2:].max() > 0.6 * opens.size):
        raise ValueError(
            f"{table.source} has several rows for each locus, as from different tests or traits. Keep one kind: "
            f"--where {example or 'COLUMN=VALUE'}. If each row is its own hypothesis, use --position none"
        )


def refuse_counts(table: Table, columns: list[int]) -> None:
    """`columns` are those that hold numbers, and no places."""
    try:
        are_counts = all(looks_like_counts(table.opening.numbers(column)) for column in columns)
    except ValueError:
        return
    if are_counts and len(columns) >= FEWEST_SAMPLES:
        raise ValueError(
            f"{table.source} looks like a matrix of raw read counts, which are no test statistics. "
            f"Bring {INSTEAD_OF_COUNTS}"
        )
