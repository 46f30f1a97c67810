"""The swept keys as columns of a table."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

Swept = dict[str, dict[str, str]]  # scenario → swept key → the label of its value


def as_number(label: str) -> Any:
    """The label itself if it is none."""
    for kind in (int, float):
        with suppress(ValueError):
            if "_" not in label and np.isfinite(float(label)):
                return kind(label)
    return label


def as_cell(label: str) -> Any:
    """As it was typed, but a negative number that stayed text would get a spreadsheet's apostrophe."""
    return as_number(label) if label.startswith("-") else label


def with_factors(table: pd.DataFrame, swept: Swept, convert: Callable[[str], Any] = as_cell) -> pd.DataFrame:
    """With a column for each swept key, at the end. Three keys would take another column's name."""
    values = {name: {key: convert(label) for key, label in labels.items()} for name, labels in swept.items()}
    factors = pd.DataFrame.from_dict(values, "index", object)
    factors = factors.rename(columns=lambda key: f"sweep.{key}" if key in ("side", "runs", "reference") else key)
    return table.join(factors, on="scenario") if swept else table
