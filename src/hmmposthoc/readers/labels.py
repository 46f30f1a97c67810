"""The columns that name a locus and its gene, and the places that names can hold."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from hmmposthoc.readers.table import Table

NAME_COLUMNS = (
    *("IlmnID", "ID_REF", "TargetID", "probe", "probe_id", "ProbeID", "cpg", "SNP", "rsid", "rsids", "MarkerID"),
    *("MarkerName", "marker", "variant_id", "ID", "clone", "locus", "name"),
)
# In lower case and without punctuation. The first that a table has is the one that is shown.
SYMBOL_COLUMNS = (
    *("gene", "genes", "genesymbol", "genesymbols", "symbol", "hgncsymbol", "mgisymbol", "hugosymbol", "genename"),
    *("genenames", "externalgenename", "geneshortname", "ucscrefgenename", "nearestgenes", "genesuniq"),
)
GENE_ID_COLUMNS = (
    *("geneid", "entrez", "entrezid", "entrezgene", "entrezgeneid", "ncbigeneid", "ensembl", "ensemblid"),
    *("ensemblgene", "ensemblgeneid", "ensemblgeneidversion", "ensgene", "genestableid"),
)
# What a table's reader calls a first column without a heading.
ROW_NAMES = ("column 1", "row names")
# chr7:1000, 7_1000:A:G and chr7.1000, also with the X that R puts before a digit. A bare 7.1000 is a number.
PLACE = (
    r"^(?:(?P<named>(?i:chr)[^:]+):|(?P<plain>(?i:chr)[0-9A-Za-z]+)[_.-]|X(?P<rewritten>\d{1,2})[_.]"
    r"|(?P<bare>\d{1,2}[LR]?|[XYWZ]|XY|MT?)[:_]|(?P<letter>[XY])\.)(?P<position>\d+)(?:$|[:_.-])"
)
PROBE = re.compile(r"(cg|ch\.|rs|kgp|exm|AX-|ILMN_|ENS[A-Z]*|A_\d+_P)\d|.*_at$")
TIME = re.compile(
    r"\d{4}[-/. ]?[WSQM]\d\d?|(\d{4}[-/.]\d\d?([-/.]\d\d?)?|(\d\d?[-/.])?\d\d?[-/.]\d{4})([ T]\d\d?:\d\d\S*)?"
    r"|\d\d?:\d\d(:\d\d)?|(time|hour|day|week|month|year)[ _]?\d+",
    re.IGNORECASE,
)
LOOKED_AT = 200
MOST_MISFITS = 0.2


def first_cells(table: Table, column: int) -> list[str]:
    return table.opening.columns[column][:LOOKED_AT].to_pylist()


def columns_headed(table: Table, headings: tuple[str, ...]) -> list[int]:
    plain = [re.sub(r"[\W_]", "", name.lower()) for name in table.names]
    return [column for heading in headings for column, name in enumerate(plain) if name == heading]


def gene_columns(table: Table) -> list[int]:
    return columns_headed(table, SYMBOL_COLUMNS + GENE_ID_COLUMNS)


def _has_numbers_for_names(table: Table) -> bool:
    """Whether its first column has no heading, and holds whole numbers that do more than count the rows."""
    cells = first_cells(table, 0)
    if table.names[0] not in ROW_NAMES or "column 2" in table.names or not all(map(str.isdecimal, cells)):
        return False
    numbers = list(map(int, cells))
    # A data frame keeps its rows' numbers when some rows are dropped.
    return not (_rises(numbers) and numbers[-1] <= 2 * len(numbers))


def name_columns(table: Table) -> list[int]:
    """Those that may name the rows, the likeliest first: with a usual heading, or with labels that do not repeat."""
    usual = [column for name in NAME_COLUMNS for column in table.candidates(name)]
    texts = [k for k in range(min(len(table.names), 12)) if not table.is_numeric(k)]
    numbers = [0] if _has_numbers_for_names(table) else []
    return [
        k
        for k in dict.fromkeys([*usual, *texts, *gene_columns(table), *numbers])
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


def _rises(values: Sequence[Any]) -> bool:
    return all(first < second for first, second in pairwise(values))


def are_times(names: list[str]) -> bool:
    """Whether these first names are dates or times, each later than the last, or each earlier."""
    if not all(map(TIME.fullmatch, names)):
        return False
    fields = [list(map(int, re.findall(r"\d+", name))) for name in names]
    year_first = fields
    day_first = [[*reversed(each[:3]), *each[3:]] for each in fields]
    month_first = [[*each[2:3], *each[:2], *each[3:]] for each in fields]
    return any(_rises(times) or _rises(times[::-1]) for times in (year_first, day_first, month_first))


def tell_no_order(names: list[str], has_chromosomes: bool) -> bool:
    """Whether rows with these first names, and no positions, give no sign of being in any order."""
    is_probe = 2 * sum(bool(PROBE.match(name)) for name in names) > len(names)
    if has_chromosomes:
        return is_probe and names == sorted(names)
    numbers = [list(map(int, re.findall(r"\d+", name))) for name in names]
    return is_probe or not (_rises(numbers) or are_times(names))
