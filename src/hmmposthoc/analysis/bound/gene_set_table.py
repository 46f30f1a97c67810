"""Each gene set's loci and bound, the best first."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from hmmposthoc.analysis.bound.region_table import NO_GENE
from hmmposthoc.analysis.read.ordered_statistics import Statistics
from hmmposthoc.bounds.case import Case
from hmmposthoc.bounds.registry import Bound
from hmmposthoc.kernels.stretches import sure_signals
from hmmposthoc.readers.gene_sets import read_gene_sets
from hmmposthoc.support.text import first_few

# A file is refused if less than this share of its genes is in the data, and as little of the data is in its sets.
LEAST_MATCHED = 0.05
COLUMNS = ["name", "size", "true_discoveries", "upper", "bound", "genes", "genes_matched"]


class GeneSets(NamedTuple):
    names: list[str]
    listed: list[int]  # how many genes each has in the file
    matched: list[list[str]]
    loci: dict[str, list[int]]  # of each name in the data
    note: str


def labels_of(statistics: Statistics) -> tuple[list[str], list[str]]:
    """Each locus's name, and its genes joined by semicolons; empty where it has none."""
    rows = statistics.track.rows
    names, genes = (
        [""] * rows.size if c is None else c.take(rows).to_pylist() for c in (statistics.names, statistics.genes)
    )
    parts = {cell: (gene.strip() for gene in re.split("[;,]", cell)) for cell in set(genes)}
    joined = {
        cell: ";".join(dict.fromkeys(g for g in own if g and g.lower() not in NO_GENE)) for cell, own in parts.items()
    }
    return names, [joined[cell] for cell in genes]


def matched_sets(path: str, encoding: str | None, statistics: Statistics) -> GeneSets:
    """A gene stands for every locus that has it as its name or among its genes, in any letter case."""
    sets, (names, genes) = read_gene_sets(path, encoding), labels_of(statistics)
    loci: dict[str, list[int]] = {}
    for locus in np.flatnonzero(~np.isnan(statistics.track.values)).tolist():
        for key in {names[locus].upper(), *genes[locus].upper().split(";")} - {""}:
            loci.setdefault(key, []).append(locus)
    if not loci:
        raise ValueError(f"{path} needs names or genes to match, and the data have none. Add a column named gene")
    wanted = list(dict.fromkeys(gene for _, members in sets for gene in members))
    found = [gene for gene in wanted if gene in loci]
    covered = len({locus for gene in found for locus in loci[gene]}) / len(names)
    note = f"{len(found):,} of the {len(wanted):,} names in {path} match the data"
    if max(len(found) / len(wanted), covered) < LEAST_MATCHED:
        ours = first_few(map(repr, filter(None, genes if any(genes) else names)), 3)
        raise ValueError(
            f"only {note}. It has {first_few(map(repr, wanted), 3)}, and the data have {ours}. Use the same kind of "
            "name in both, or give the loci their genes (--manifest)"
        )
    matched = [[gene for gene in members if gene in loci] for _, members in sets]
    return GeneSets([name for name, _ in sets], [len(members) for _, members in sets], matched, loci, f"{note}.")


def gene_set_table(sets: GeneSets, case: Case, bound: Bound) -> pd.DataFrame:
    """With COLUMNS, and the matched `members`. The bound holds for all selections at once, and so for all sets."""
    allowances = case.allowances(bound)

    def counts(genes: Sequence[str]) -> tuple[int, int]:
        loci = np.unique(np.array([locus for gene in genes for locus in sets.loci[gene]], dtype=int))
        return loci.size, max(
            (sure_signals(each[loci], np.array([[0, loci.size]]))[0] for each in allowances), default=0
        )

    sizes, sure = np.array(list(map(counts, sets.matched))).T
    columns = (
        sets.names,
        sizes,
        sure,
        (sizes - sure) / np.maximum(sizes, 1),
        bound.name,
        sets.listed,
        list(map(len, sets.matched)),
    )
    table = pd.DataFrame(dict(zip(COLUMNS, columns, strict=True)) | {"members": list(map("\t".join, sets.matched))})
    return table.iloc[np.lexsort((table["upper"], sizes == 0, -sure))].reset_index(drop=True)
