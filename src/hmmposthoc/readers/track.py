"""Statistics in order along a genome or in time."""

import re
from dataclasses import dataclass, replace

import numpy as np

from hmmposthoc.readers.numbers import is_missing
from hmmposthoc.readers.regions import Region, chromosome_key
from hmmposthoc.readers.table import Table

CHROMOSOME_NAMES = ("chromosome", "chrom", "chr", "seqnames")
POSITION_NAMES = ("position", "pos", "bp")


@dataclass(frozen=True)
class Track:
    values: np.ndarray
    position: np.ndarray
    chain: np.ndarray  # each value's index in `chromosomes`
    chromosomes: list[str]  # empty when the data name none
    rows: np.ndarray  # each value's index in the table it came from
    value_label: str
    position_label: str

    def covers(self, region: Region) -> np.ndarray:
        inside = (self.position >= region.first) & (self.position <= region.last)
        if region.chromosome is None and len(self.chromosomes) > 1:
            raise ValueError(
                f"the data have several chromosomes: write the range as {self.chromosomes[0]}:{region.name}"
            )
        if not self.chromosomes and np.isinf(region.last):
            raise ValueError(f"{region.name!r} would be a chromosome, but the data name none. Write a range as 100-200")
        if region.chromosome is None or not self.chromosomes:
            return inside
        wanted = chromosome_key(region.chromosome)
        return inside & np.array([chromosome_key(name) == wanted for name in self.chromosomes])[self.chain]

    def restricted(self, region: Region) -> "Track":
        keep = self.covers(region)
        if not keep.any():
            known = f" Its chromosomes are {', '.join(self.chromosomes[:30])}" if self.chromosomes else ""
            raise ValueError(f"no statistic lies in the region {region.name!r}.{known}")
        used, chain = np.unique(self.chain[keep], return_inverse=True)
        names = [self.chromosomes[index] for index in used] if self.chromosomes else []
        values, position, rows = self.values[keep], self.position[keep], self.rows[keep]
        return replace(self, values=values, position=position, chain=chain, chromosomes=names, rows=rows)


def order_column(table: Table, given: str | None, usual_names: tuple[str, ...]) -> int | None:
    """The named column, or the one with a usual name. `none` turns the search off."""
    if given is not None:
        return None if given.lower() == "none" else table.find(given)
    found = table.candidates(*usual_names)
    if len(found) > 1:
        names = " and ".join(repr(table.names[index]) for index in found)
        raise ValueError(f"{table.source}: both {names} could give the {usual_names[0]}. Name one (--{usual_names[0]})")
    return found[0] if found else None


def _natural(key: str) -> list[tuple[int, int | str]]:
    return [(0, int(part)) if part.isdecimal() else (1, part) for part in re.findall(r"\d+|\D+", key)]


def _chains(table: Table, column: int) -> tuple[list[str], np.ndarray]:
    labels, codes = table.levels(column)
    spelling: dict[str, str] = {}
    for index, label in enumerate(labels):
        if is_missing(label):
            row = int((codes == index).argmax())
            raise ValueError(f"{table.place(column, row)}: the chromosome is missing. Fill it in, or remove the row")
        spelling.setdefault(chromosome_key(label), label)
    rank = {key: index for index, key in enumerate(sorted(spelling, key=_natural))}
    return [spelling[key] for key in rank], np.array([rank[chromosome_key(label)] for label in labels])[codes]


def ordered_track(table: Table, values: np.ndarray, label: str, chromosome: int | None, position: int | None) -> Track:
    """Sort by chromosome, then by position. Without positions, rows are counted from 1 in each chromosome."""
    names, chain = ([], np.zeros(values.size, dtype=int)) if chromosome is None else _chains(table, chromosome)
    if position is None:
        rows = np.argsort(chain, kind="stable")
        places = np.arange(1.0, values.size + 1) - np.searchsorted(chain[rows], chain[rows])
        return Track(values[rows], places, chain[rows], names, rows, label, "row")
    places = table.numbers(position, whole=True)
    if np.isnan(places).any():
        row = int(np.isnan(places).argmax())
        raise ValueError(f"{table.place(position, row)}: the position is missing. Fill it in, or remove the row")
    rows = np.lexsort((places, chain))
    return Track(values[rows], places[rows], chain[rows], names, rows, label, table.names[position])
