"""The tables from which an analysis is drawn, so that editing a plot needs no new fit."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hmmposthoc.storage.files import read_json, read_parquet, write_parquet

DRAWING_TABLES = ("positions", "runs", "densities")


class Drawing(NamedTuple):
    summary: dict[str, Any]  # the content of analysis.json
    positions: pd.DataFrame
    runs: pd.DataFrame
    densities: pd.DataFrame

    @property
    def bounds(self) -> pd.DataFrame:
        return pd.DataFrame(self.summary["bounds"])


def selected_runs(masks: Mapping[str, np.ndarray], chain: np.ndarray) -> pd.DataFrame:
    """Each selection's runs of neighbours, by the index of their first and last. None crosses chains."""
    joined = np.diff(chain) == 0
    tables = []
    for name, mask in masks.items():
        continues = mask[1:] & mask[:-1] & joined
        first, last = mask & ~np.append(False, continues), mask & ~np.append(continues, False)
        tables.append(pd.DataFrame({"selection": name, "first": np.flatnonzero(first), "last": np.flatnonzero(last)}))
    return pd.concat(tables, ignore_index=True)


def density_curves(fitted: Any) -> pd.DataFrame:
    """A fit's two densities, each scaled by its state's share, over the bulk of the data."""
    values = fitted.series.values[fitted.series.observed]
    low, high = np.quantile(values, [0.001, 0.999], method="closest_observation")
    margin = 0.05 * (high - low) + fitted.estimator.settings.bandwidth
    grid = np.linspace(low - margin, high + margin, 600)
    share = fitted.hmm_posterior.local_fdr[fitted.series.observed].mean()
    null, alternative = (np.exp(emission.log_density(grid)) for emission in fitted.model.emissions)
    return pd.DataFrame({"x": grid, "null": share * null, "alternative": (1 - share) * alternative})


def write_drawing(drawing: Drawing, folder: Path) -> None:
    for name in DRAWING_TABLES:
        write_parquet(folder / "drawing" / f"{name}.parquet", getattr(drawing, name))


def read_drawing(folder: Path) -> Drawing:
    tables = (read_parquet(folder / "drawing" / f"{name}.parquet") for name in DRAWING_TABLES)
    return Drawing(read_json(folder / "analysis.json"), *tables)
