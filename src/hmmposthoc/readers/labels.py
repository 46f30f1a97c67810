"""The columns that name a locus and its gene, and the places that names can hold."""

import re
from itertools import pairwise

import pyarrow as pa
import pyarrow.compute as pc

from hmmposthoc.readers.table import Table

NAME_COLUMNS = (
    *("IlmnID", "ID_REF", "TargetID", "probe", "probe_id", "ProbeID", "cpg", "SNP", "rsid", "rsids", "MarkerID"),
    *("MarkerName", "marker", "variant_id", "ID", "clone", "locus", "name"),
)
GENE_COLUMNS = (
    "gene",
    "genes",
    "gene_name",
    "gene_symbol",
    "symbol",
    "UCSC_RefGene_Name",
    "nearest_genes",
    "genesUniq",
)
# chr7:1000, 7_1000:A:G and chr7.1000, also with the X that R puts before a digit. A bare 7.1000 is a number.
PLACE = (
    r"^(?:(?P<named>(?i:chr)[^:]+):|(?P<plain>(?i:chr)[0-9A-Za-z]+)[_.-]|X(?P<rewritten>\d{1,2})[_.]"
    r"|(?P<bare>\d{1,2}[LR]?|[XYWZ]|XY|MT?)[:_]|(?P<letter>[XY])\.)(?P<position>\d+)(?:$|[:_.-])"
)
PROBE = re.compile(r"(cg|ch\.|rs|kgp|exm|AX-|ILMN_|ENS[A-Z]*|A_\d+_P)\d|.*_at$")
LOOKED_AT, MOST_MISFITS = 200, 0.2


def first_cells(table: Table, column: int) -> list[str]:
    return table.opening.columns[column][:LOOKED_AT].to_pylist()


def name_columns(table: Table) -> list[int]:
    """Those that may name the rows, the likeliest first: with a usual heading, or with text that does not repeat."""
    usual = [column for name in NAME_COLUMNS for column in table.candidates(name)]
    others = [k for k in range(min(len(table.names), 12)) if k not in usual and not table.is_numeric(k)]
    return [
        k
        for k in (*usual, *others)
        if len(set(cells := first_cells(table, k))) > (0.1 if k in usual else 0.9) * len(cells)
    ]


def places_in(names: pa.ChunkedArray) -> list[pa.ChunkedArray]:
    """The chromosome and the position in each name; empty where it has none."""
    parts = pc.extract_regex(names, PLACE)
    *spellings, position = (pc.fill_null(pc.struct_field(parts, field.name), "") for field in parts.type)
    return [pc.binary_join_element_wise(*spellings, ""), position]


def holds_places(table: Table, column: int) -> bool:
    cells = first_cells(table, column)
    return sum(re.match(PLACE, cell) is None for cell in cells) <= MOST_MISFITS * len(cells)


def tell_no_order(names: list[str], has_chromosomes: bool) -> bool:
    """Whether rows with these first names, and no positions, may be in any order."""
    is_probe = 2 * sum(bool(PROBE.match(name)) for name in names) > len(names)
    if has_chromosomes:
        return is_probe and names == sorted(names)
    if is_probe or all(re.fullmatch(r"[^\d]*\d*[^\d]*", name) for name in names):
        numbers = [int(re.sub(r"\D", "", name) or 0) for name in names]
        return is_probe or not all(first < second for first, second in pairwise(numbers))
    return not all(re.search(r"\d{4}[-/. ]?[WwSQ]?\d|\d[-/. ]\d{4}|\d:\d\d", name) for name in names)
