"""A cohort's values, whichever file they came from and whichever way round it is."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hmmposthoc.moved import forwarder
from hmmposthoc.readers.numbers import looks_numeric
from hmmposthoc.readers.sample_names import Matcher
from hmmposthoc.readers.source import MOST_BYTES, MOST_ROWS, too_large
from hmmposthoc.readers.table import Table, Turn


class SampleMatrix(NamedTuple):
    kind: str
    loci: Table  # a row for each locus
    samples: list[str]
    values: Callable[[Sequence[int], np.ndarray], np.ndarray]  # of these samples and these rows, as loci × samples
    is_numeric: Callable[[int], bool]
    sheet: Table | None = None  # where the file is its own

    @classmethod
    def of_table(cls, table: Table, kind: str, sheet: Table | None = None) -> "SampleMatrix":
        return cls(kind, table, table.names, table.matrix, table.is_numeric, sheet)

    @classmethod
    def of_array(
        cls, array: np.ndarray, kind: str, loci: Table, samples: list[str], sheet: Table | None = None
    ) -> "SampleMatrix":
        return cls(
            kind, loci, samples, lambda columns, rows: array[np.ix_(rows, np.array(columns))], lambda _: True, sheet
        )


def check_size(loci: int, samples: int, name: str) -> None:
    if loci > MOST_ROWS or 8 * loci * samples > MOST_BYTES:
        raise too_large(name)


def samples_as_rows(candidates: Mapping[str, list[str]]) -> Turn:
    """Turn a table if the sheet's samples are down one of its outer columns, and not along its header."""

    def count(available: list[str]) -> int:
        matcher = Matcher(available)
        return max(matcher.match(*item).size for item in candidates.items())

    def turn(names: list[str], rows: list[list[str]]) -> int | None:
        places = dict.fromkeys([*range(min(len(names), 4)), len(names) - 1])
        columns = {k: [cells[k].strip() for cells in rows if k < len(cells)] for k in places}
        counts = {k: count(cells) for k, cells in columns.items()}
        is_text = {k: not all(map(looks_numeric, cells)) for k, cells in columns.items()}
        # Row numbers may fit a sheet's row numbers, so text is preferred, and numbers must fit every row.
        best = max(columns, key=lambda k: (counts[k] > 3 and is_text[k], counts[k], k))
        fits = counts[best] > 3 and (is_text[best] or counts[best] >= 0.9 * len(rows))
        return best if fits and counts[best] > 2 * count(names[:5000]) else None

    return turn


__getattr__ = forwarder(__name__)
