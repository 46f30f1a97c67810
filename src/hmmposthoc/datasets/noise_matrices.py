"""Cohorts as loci × samples matrices: five public ones, and a synthetic one that needs no download."""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hmmposthoc.datasets import public
from hmmposthoc.readers.rows import Dialect
from hmmposthoc.readers.table import read_table


class Methylation(NamedTuple):
    values: np.ndarray
    position: np.ndarray
    group: np.ndarray


def r_objects(path: str) -> dict[str, Any]:
    import rdata

    with warnings.catch_warnings(action="ignore"):
        return rdata.read_rda(public.verified(path))


def read_methylation(paths: Sequence[str]) -> Methylation:
    matrix = r_objects(paths[0])["DMRScan.methylationData"]
    position = np.array([float(name.split(".")[1]) for name in matrix["dim_0"].to_numpy()])
    return Methylation(matrix.to_numpy(), position, r_objects(paths[1])["DMRScan.phenotypes"].to_numpy())


def public_cohort(name: str, paths: Sequence[str]) -> np.ndarray:
    if name == "horlings":
        table = read_table(public.verified(paths[0]), Dialect(), header_required=True)
        return table.matrix([k for k, sample in enumerate(table.names) if sample.startswith("X")])
    if name == "methylation":
        return read_methylation(paths).values
    objects = r_objects(paths[0])
    if name == "bladder":
        return objects["ACGH"]["data"].to_numpy()
    if name == "mice":
        return objects["mice.X"].to_numpy().T
    curves = objects["impulsivity"].groupby("Subject", observed=True)
    return np.column_stack([rows.filter(regex="^T_").to_numpy(float).ravel() for _, rows in curves])


def segment_cohort(loci: int, samples: int, rng: np.random.Generator) -> np.ndarray:
    """Each sample has its own gains and losses, 60 loci long on average, under white noise."""
    segment = np.cumsum(rng.random((loci, samples)) < 1 / 60, axis=0).astype(int)
    levels = rng.choice([-1.0, 0.0, 1.0, 2.0], (segment.max() + 1, samples), p=[0.25, 0.45, 0.25, 0.05])
    return np.take_along_axis(levels, segment, axis=0) + rng.normal(0, 0.7, (loci, samples))
