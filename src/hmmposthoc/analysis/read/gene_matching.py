"""Which loci the genes of each set stand for."""

import shlex
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from hmmposthoc.analysis.read.ordered_statistics import Statistics
from hmmposthoc.readers.selection_files import gene_key, genes_in, read_gene_sets
from hmmposthoc.readers.track import ROW_NAMES
from hmmposthoc.support.text import first_few

# A file is refused if less than this share of its genes is in the data, and as little of the data is in its sets.
LEAST_MATCHED = 0.05
# A column of genes holds numbered genes if at least this share of its names are numbers.
LEAST_NUMBERS = 0.3


class GeneSets(NamedTuple):
    names: list[str]
    listed: list[int]  # how many genes each has in the file
    matched: list[list[str]]
    loci: dict[str, list[int]]  # of each matched gene
    note: str


def shown_genes(statistics: Statistics) -> list[str]:
    """Each locus's genes, joined by semicolons; empty where it has none."""
    rows = statistics.track.rows
    cells = [""] * rows.size if statistics.genes is None else statistics.genes.take(rows).to_pylist()
    joined = {cell: ";".join(genes_in(cell)) for cell in set(cells)}
    return [joined[cell] for cell in cells]


class Labels(NamedTuple):
    """A column that the sets may name."""

    heading: str
    loci: dict[str, list[int]]  # of each key in it
    numbers_are_genes: bool

    @property
    def title(self) -> str:
        return "the row names" if self.heading in ROW_NAMES else f"column {self.heading!r}"

    def found(self, keys: Sequence[str]) -> list[str]:
        return [key for key in keys if key in self.loci and (self.numbers_are_genes or not key.isdecimal())]


def _loci_by_key(statistics: Statistics, column: pa.ChunkedArray, holds_genes: bool) -> dict[str, list[int]]:
    cells = column.take(statistics.track.rows).to_pylist()
    parts = {cell: genes_in(cell) if holds_genes else cell.split("///") for cell in set(cells)}
    keys = {cell: sorted(set(map(gene_key, own)) - {""}) for cell, own in parts.items()}
    loci: dict[str, list[int]] = {}
    for locus in np.flatnonzero(~np.isnan(statistics.track.values)).tolist():
        for key in keys[cells[locus]]:
            loci.setdefault(key, []).append(locus)
    return loci


def _label_columns(statistics: Statistics, is_named: bool) -> list[Labels]:
    """The columns of genes; and the rows' names, unless the user has named the column."""
    columns = []
    for heading, cells in statistics.gene_columns.items():
        loci = _loci_by_key(statistics, cells, holds_genes=True)
        # A stray number among symbols is a fragment, or a date that a spreadsheet made of one.
        holds_numbers = sum(map(str.isdecimal, loci)) >= LEAST_NUMBERS * len(loci)
        columns.append(Labels(heading, loci, is_named or holds_numbers))
    if statistics.names is not None and not is_named and statistics.name_heading not in statistics.gene_columns:
        loci = _loci_by_key(statistics, statistics.names, holds_genes=False)
        columns.append(Labels(statistics.name_heading, loci, numbers_are_genes=False))
    return [column for column in columns if column.loci]


def _refuse_two_numberings(path: str, columns: list[Labels], wanted: list[str]) -> None:
    numbers = list(filter(str.isdecimal, wanted))
    numbered = [column for column in columns if column.found(numbers)]
    for first, second in combinations(numbered, 2):
        if any(first.loci.get(number) != second.loci.get(number) for number in numbers):
            raise ValueError(f"the numbers in {path} fit both {first.title} and {second.title}. Name one (--genes)")


def _unmatched(path: str, columns: list[Labels], wanted: list[str], count: int) -> ValueError:
    for column in columns:
        if sum(key in column.loci for key in wanted) > max(count, LEAST_MATCHED * len(wanted)):
            flag = "1" if column.heading in ROW_NAMES else shlex.quote(column.heading)
            return ValueError(
                f"{path} lists bare numbers. They fit {column.title}, whose numbers may be those of genes, of probes "
                f"or of rows. If they are the same genes, say so (--genes {flag}); otherwise name the right column"
            )
    ours = ", and ".join(f"{first_few(map(repr, list(column.loci)[:4]), 3)} in {column.title}" for column in columns)
    return ValueError(
        f"only {count:,} of the {len(wanted):,} names in {path} match the data. It has "
        f"{first_few(map(repr, wanted), 3)}, and the data have {ours}. Use the same kind of name in both, name the "
        "column of genes (--genes), or give the loci their genes (--manifest)"
    )


def matched_sets(path: str, encoding: str | None, statistics: Statistics, is_named: bool = False) -> GeneSets:
    """A gene stands for every locus that has it as its name or among its genes. `is_named` is true of their column."""
    sets = read_gene_sets(path, encoding)
    columns = _label_columns(statistics, is_named)
    if not columns:
        raise ValueError(f"{path} needs names or genes to match, and none were found. Name their column (--genes)")
    wanted = list(dict.fromkeys(gene for _, members in sets for gene in members))
    _refuse_two_numberings(path, columns, wanted)
    loci: dict[str, list[int]] = {}
    for column in columns:
        for gene in column.found(wanted):
            loci.setdefault(gene, []).extend(column.loci[gene])
    covered = len({locus for own in loci.values() for locus in own}) / statistics.track.values.size
    if max(len(loci) / len(wanted), covered) < LEAST_MATCHED:
        raise _unmatched(path, columns, wanted, len(loci))
    where = " and ".join(column.title for column in columns if column.found(wanted))
    note = f"{len(loci):,} of the {len(wanted):,} names in {path} match the data, in {where}."
    matched = [[gene for gene in members if gene in loci] for _, members in sets]
    return GeneSets([name for name, _ in sets], [len(members) for _, members in sets], matched, loci, note)
