"""What every script that draws a figure of a study starts from."""

import json
from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from hmmposthoc.plots.style import save
from hmmposthoc.storage.files import read_parquet
from hmmposthoc.storage.origin import origin_of
from hmmposthoc.study.appearance import Appearance
from hmmposthoc.study.summaries.measures import with_oracles_named
from hmmposthoc.support.settings import as_list


class FigureJob:
    def __init__(self, snakemake: Any) -> None:
        self._snakemake = snakemake
        self.settings = json.loads(snakemake.params.figure)
        self.points = self.settings["points"]
        self.appearance = Appearance(**self.settings["appearance"])
        self.origin = origin_of(snakemake.params.figure)

    def table(self, name: str) -> pd.DataFrame:
        """The files of one of the rule's inputs, as one table."""
        return with_oracles_named(read_parquet(*as_list(self._snakemake.input[name])))

    def save(self, pages: Figure | Sequence[Figure], paths: Sequence[str] = ()) -> None:
        save(pages, *(paths or self._snakemake.output), origin=self.origin)
