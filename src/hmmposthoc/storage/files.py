"""Write files whole or not at all, with a format version, and with users' text kept as text."""

import json
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

FORMAT_VERSION = 1
PathLike = str | os.PathLike[str]
Provenance = dict[str, str]  # the `origin`, and the `settings` behind it


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A scratch path that takes the place of `path` once the block has succeeded."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=target.parent) as folder:
        yield Path(folder, target.name)
        Path(folder, target.name).replace(target)


def check_version(version: Any, path: PathLike) -> None:
    if version != FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {version!r}, and this release reads version {FORMAT_VERSION}. "
            "Upgrade hmmposthoc, or check that hmmposthoc wrote the file"
        )


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="replace", newline="\n")


def json_text(content: dict[str, Any]) -> str:
    return json.dumps({"format_version": FORMAT_VERSION} | content, indent=1, allow_nan=False) + "\n"


def read_json(path: PathLike) -> dict[str, Any]:
    try:
        content = json.loads(Path(path).read_bytes())
    except ValueError as error:
        raise ValueError(f"{path} is not valid JSON ({error}). Write it again") from None
    check_version(content.get("format_version") if isinstance(content, dict) else None, path)
    return content


def as_text(cell: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running a cell as a formula."""
    return f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[=+\-@]|[\t\r]", cell) else cell


def for_spreadsheets(table: pd.DataFrame) -> pd.DataFrame:
    text = {name: table[name].map(as_text) for name in table if not pd.api.types.is_numeric_dtype(table[name])}
    return table.assign(**text).rename(columns=as_text)


def write_csv(path: PathLike, table: pd.DataFrame) -> None:
    with replacing(path) as scratch:
        for_spreadsheets(table).to_csv(scratch, index=False, lineterminator="\n")


def write_parquet(path: PathLike, table: pd.DataFrame, provenance: Provenance | None = None) -> None:
    versioned = table.copy(deep=False)
    versioned.attrs = {"format_version": FORMAT_VERSION, **(provenance or {})}
    with replacing(path) as scratch:
        versioned.to_parquet(scratch, index=False)


def read_parquet(*paths: PathLike) -> pd.DataFrame:
    """The tables, one below the other."""
    tables = [pd.read_parquet(path) for path in paths]
    for path, table in zip(paths, tables, strict=True):
        check_version(table.attrs.get("format_version"), path)
    return pd.concat([table for table in tables if len(table)] or tables, ignore_index=True)


def write_arrays(path: PathLike, provenance: Provenance | None = None, **arrays: Any) -> None:
    notes: dict[str, Any] = {key: np.bytes_(text.encode()) for key, text in (provenance or {}).items()}
    with replacing(path) as scratch:
        np.savez(scratch, **notes, format_version=FORMAT_VERSION, **arrays)


def read_arrays(path: PathLike) -> dict[str, np.ndarray]:
    with np.load(path) as stored:
        arrays = {key: stored[key] for key in stored if key not in ("origin", "settings")}
    check_version(int(arrays.pop("format_version", 0)), path)
    return arrays
