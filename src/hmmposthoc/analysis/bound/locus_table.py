"""All that a page needs to bound any selection by itself: each locus's labels, allowances and levels."""

import pandas as pd

from hmmposthoc.analysis.bound.gene_set_table import GeneSets, shown_genes
from hmmposthoc.analysis.read.ordered_statistics import Statistics
from hmmposthoc.bounds.case import Case
from hmmposthoc.bounds.recommendation import leading_bound
from hmmposthoc.bounds.registry import Bound
from hmmposthoc.masking.scan import Scan

MOST_LOCI = 1_000_000


def bound_for_any(case: Case) -> Bound | None:
    """Of the bounds that were asked for, the one that holds for all selections at once. The recommended one leads."""
    if case.declared:
        return None
    at_once = [bound for bound in case.request.bounds if bound.kind.at_once or bound.family == "recommended"]
    return leading_bound(case, at_once)


def _genes_in_sets(sets: GeneSets, m: int) -> list[str]:
    """Each locus's matched genes, joined by tabs, so that the page need not match them again."""
    genes: list[list[str]] = [[] for _ in range(m)]
    for gene, loci in sets.loci.items():
        for locus in loci:
            genes[locus].append(gene)
    return list(map("\t".join, genes))


def scan_of(case: Case, bound: Bound) -> Scan | None:
    return next((test for test in case.ordered_tests(bound) if isinstance(test, Scan)), None)


def locus_table(statistics: Statistics, case: Case, bound: Bound, sets: GeneSets | None = None) -> pd.DataFrame | None:
    track, allowances = statistics.track, case.allowances(bound)
    if track.values.size > MOST_LOCI or not allowances:
        return None
    columns = {"gene": shown_genes(statistics), "end": track.position if track.end is None else track.end}
    if sets:
        columns["genes_in_sets"] = _genes_in_sets(sets, track.values.size)
    if scan := scan_of(case, bound):
        columns |= {f"scan_{direction}": levels for direction, levels in scan.levels.items()}
    return pd.DataFrame(columns | {f"allowance_{k}": each for k, each in enumerate(allowances)})
