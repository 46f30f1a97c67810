"""The tables from which an analysis is drawn, so that editing a plot needs no new fit."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hmmposthoc.selection.sets import Selections, runs_of
from hmmposthoc.storage.files import read_json, read_parquet, write_parquet

DRAWING_TABLES = ("positions", "runs", "densities", "regions", "top_lists", "loci", "gene_sets")


class Drawing(NamedTuple):
    summary: dict[str, Any]  # the content of analysis.json
    positions: pd.DataFrame
    runs: pd.DataFrame
    densities: pd.DataFrame
    regions: pd.DataFrame | None = None  # release 0.1 wrote none
    top_lists: pd.DataFrame | None = None  # nor did 0.2 write these
    loci: pd.DataFrame | None = None  # only where the page can bound any selection
    gene_sets: pd.DataFrame | None = None

    @property
    def bounds(self) -> pd.DataFrame:
        return pd.DataFrame(self.summary["bounds"])


def selected_runs(selections: Selections) -> pd.DataFrame:
    """Each selection's runs of neighbours, by the index of their first and last. None crosses chains."""
    series, names, parts = selections.series, [], [np.empty((0, 2), dtype=int)]
    for name, item in selections.items.items():
        start, mask = (item.start, series.observed[item.start : item.stop]) if isinstance(item, range) else (0, item)
        inner = series.edges[series.edges.searchsorted(start, "right") : series.edges.searchsorted(start + mask.size)]
        parts.append(
            start + runs_of(mask, np.concatenate([[0], inner - start, [mask.size]])) if mask.size else parts[0]
        )
        names += [name] * len(parts[-1])
    ends = np.concatenate(parts)
    return pd.DataFrame({"selection": pd.Series(names, dtype=str), "first": ends[:, 0], "last": ends[:, 1] - 1})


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
        table = getattr(drawing, name)
        write_parquet(folder / "drawing" / f"{name}.parquet", pd.DataFrame() if table is None else table)


def read_drawing(folder: Path) -> Drawing:
    paths = [folder / "drawing" / f"{name}.parquet" for name in DRAWING_TABLES]
    tables = (read_parquet(path) for path in paths if path.stem in DRAWING_TABLES[:3] or path.exists())
    return Drawing(read_json(folder / "analysis.json"), *(table if table.shape[1] else None for table in tables))
