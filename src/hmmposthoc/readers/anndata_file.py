"""AnnData files, whose observations are the samples and whose variables are the loci."""

from typing import Any

import numpy as np
import pandas as pd

from hmmposthoc.readers.sample_matrix import SampleMatrix
from hmmposthoc.readers.source import MOST_BYTES, MOST_ROWS, too_large
from hmmposthoc.readers.table import Table, text_table

HDF5_MARK = b"\x89HDF\r\n"


def is_anndata(path: str) -> bool:
    try:
        with open(path, "rb") as file:
            return file.seekable() and file.read(len(HDF5_MARK)) == HDF5_MARK
    except OSError:
        return False


def _stored_values(file: Any, path: str, layer: str | None) -> Any:
    has_x = "X" in file and file["X"].attrs.get("encoding-type") != "null"
    stored = ({"X": file["X"]} if has_x else {}) | dict(file.get("layers", {}))
    chosen = layer or ("X" if has_x or len(stored) != 1 else next(iter(stored)))
    if chosen not in stored:
        fix = f"Name one of {', '.join(map(repr, stored))} (--column)" if stored else "Write it again with its values"
        raise ValueError(f"{path} has no values in {chosen!r}. {fix}")
    return stored[chosen]


def _named(frame: pd.DataFrame, heading: str, source: str) -> Table:
    """Row names that only count the rows give way to a column of names."""
    columns = {str(name): frame[name] for name in frame}
    names = [
        name for name in columns if name.lower() in ("id", "name", "sample", "sample_id") and frame[name].is_unique
    ]
    counts_rows = list(frame.index) == list(map(str, range(len(frame))))
    first = {names[0]: frame[names[0]]} if counts_rows and names else {heading: frame.index}
    return text_table(source, first | columns)


def read_anndata(path: str, layer: str | None = None) -> SampleMatrix:
    """Reads one array and no other, once its shape is known to fit."""
    try:
        import h5py
        from anndata.io import read_elem
    except ImportError:
        raise ValueError(
            f"{path} needs the package anndata. Install the extra: pip install 'hmmposthoc[h5ad]'"
        ) from None
    try:
        with h5py.File(path, "r") as file:
            stored = _stored_values(file, path, layer)
            samples, loci = map(int, stored.attrs["shape"] if isinstance(stored, h5py.Group) else stored.shape)
            if loci > MOST_ROWS or 8 * loci * samples > MOST_BYTES:
                raise too_large(path)
            kind = "an AnnData file" + ("" if stored.name == "/X" else f", layer {stored.name.rpartition('/')[2]!r},")
            values, var, obs = map(read_elem, (stored, file["var"], file["obs"]))
    except Exception as error:  # h5py and anndata raise many kinds
        if str(error).startswith(path):
            raise
        raise ValueError(f"{path} is not a readable AnnData file ({error}). Write it again") from None
    sheet = _named(obs, "obs_names", f"{path}, obs")
    array = (values.toarray() if hasattr(values, "toarray") else np.asarray(values)).T
    return SampleMatrix.of_array(
        array, kind, _named(var, "ID_REF", f"{path}, var"), sheet.columns[0].to_pylist(), sheet
    )
