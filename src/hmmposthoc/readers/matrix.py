"""A matrix of numbers: a NumPy file, or the numeric columns of a table."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hmmposthoc.readers.rows import Dialect
from hmmposthoc.readers.table import Table, fold, read_table
from hmmposthoc.readers.track import NAME_COLUMNS

NUMPY_MARK = b"\x93NUMPY"
# Columns that place or name a locus.
LABELS = {
    *("chromosome", "chrom", "chr", "seqnames", "position", "pos", "bp", "start", "end", "base pair location"),
    *("genpos", "mapinfo", "id", "row names"),
}


def read_numpy(path: str) -> np.ndarray | None:
    """The array, left on the disk until it is read; None if the file is something else."""
    try:
        with open(path, "rb") as file:
            if file.read(len(NUMPY_MARK)) != NUMPY_MARK:
                return None
    except OSError:
        return None
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError) as error:
        raise ValueError(f"{path} is not a readable array of numbers ({error}). Save it again") from None
    if array.ndim != 2 or array.dtype.kind not in "iuf":
        raise ValueError(f"{path} must hold a matrix of numbers; it has shape {array.shape} and type {array.dtype}")
    return array


def _counts_up(values: np.ndarray) -> bool:
    return values.size > 2 and bool((np.diff(values) == 1).all())


class LabelledMatrix(NamedTuple):
    values: np.ndarray
    table: Table | None = None  # the file's rows, with any names and places
    column_names: Sequence[str] = ()


def read_labelled_matrix(path: str, dialect: Dialect) -> LabelledMatrix:
    if (array := read_numpy(path)) is not None:
        return LabelledMatrix(array)
    table = read_table(path, dialect)
    labels = {*LABELS, *map(fold, NAME_COLUMNS)}
    columns = [k for k, name in enumerate(table.names) if fold(name) not in labels and table.is_numeric(k)]
    if not columns:
        raise ValueError(f"{table.source} has no column of numbers. Its columns are {table.listing()}")
    # pandas numbers the columns in a header, and R and PLINK number the rows too.
    matrix = table.matrix(columns)
    if _counts_up(matrix[0, 1:]):
        table = table.filtered(np.arange(len(matrix)) > 0)
        matrix = matrix[1:]
    first = int(_counts_up(matrix[:, 0]))
    return LabelledMatrix(matrix[:, first:], table, [table.names[k] for k in columns[first:]])


def read_matrix(path: str, dialect: Dialect | None = None) -> np.ndarray:
    return read_labelled_matrix(path, dialect or Dialect()).values
