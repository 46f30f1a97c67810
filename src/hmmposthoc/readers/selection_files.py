"""Files that name selections: BED regions, and gene sets."""

import re
from collections.abc import Iterator

from hmmposthoc.readers.encoding import detect_encoding
from hmmposthoc.readers.numbers import GROUPING_SPACES, MISSING
from hmmposthoc.readers.ranges import Region
from hmmposthoc.readers.rows import BED_ROW, SAMPLE_ROWS, Dialect, Row, is_comment, is_workbook, read_rows
from hmmposthoc.readers.source import Source, display_name, encoding_of, text_lines

# ----------------------------------------------------------------------------------------------------------------------
# Read BED files: chromosome, start and end, 0-based and half-open, then an optional name.


def _coordinate(cell: str) -> int | None:
    if cell.isdecimal():
        return int(cell)
    text = re.sub(GROUPING_SPACES, "", cell.strip())
    if re.fullmatch(r"\d{1,3}([,.]\d{3})+", text):
        return int(re.sub("[,.]", "", text))
    # R writes round numbers as 1e+05.
    if re.fullmatch(r"\d+([.,]\d+)?([eE]\+?\d{1,2})?", text) and (value := float(text.replace(",", "."))).is_integer():
        return int(value)
    return None


def _rows(path: str, dialect: Dialect) -> Iterator[Row]:
    """BED has no quoting, and any white space between fields. Other forms are what spreadsheets make of it."""
    name = display_name(path)
    content = Source(path).content()
    if not is_workbook(content, name):
        lines = list(text_lines(content, encoding_of(content, name, dialect.encoding)))
        if any(BED_ROW.match(line) and not re.search(r"\d \d{3}\t", line) for line in lines[:SAMPLE_ROWS]):
            return enumerate(map(_fields, lines), start=1)
    return read_rows(content, name, dialect)[0]


def _fields(line: str) -> list[str]:
    """Between tabs a name may hold spaces."""
    tabbed = line.rstrip("\n").split("\t")
    return tabbed if len(tabbed) > 3 and not any(" " in cell.strip() for cell in tabbed[:3]) else line.split()


def _holds_no_region(cells: list[str]) -> bool:
    return not any(cells) or is_comment(cells[0]) or bool(re.match(r"(track|browser)(\s|$)|sep=", cells[0]))


def read_bed(path: str, dialect: Dialect) -> list[Region]:
    name = display_name(path)
    regions: list[Region] = []
    for line, cells in _rows(path, dialect):
        cells = cells[0].split() if len(cells) == 1 else [cell.strip() for cell in cells]
        if _holds_no_region(cells):
            continue
        start, end = map(_coordinate, [*cells, "", ""][1:3])
        if not regions and not any(re.match(r"-?\d", cell) for cell in cells[1:3]):
            continue  # a title or a header
        if start is None or end is None or start > end:
            raise ValueError(
                f"{name}, row {line}: expected a chromosome, a start and an end, with 0 ≤ start ≤ end; "
                f"got {' '.join(cells[:3])!r}"
            )
        label = cells[3] if len(cells) > 3 and cells[3] not in ("", ".") else f"{cells[0]}:{start + 1}-{end}"
        regions.append(Region(label, cells[0], start + 1, end))
    if not regions:
        raise ValueError(f"{name} holds no region. Each row needs a chromosome, a start and an end")
    return regions


# ----------------------------------------------------------------------------------------------------------------------
# Gene sets in the GMT format, and the ways in which genes are written there and in tables.


NO_GENE = (*MISSING, "---", "antitarget", "background")
# GEO writes A///B for a probe of two genes, and Illumina A;B.
BETWEEN_GENES = re.compile(r"///|[;,|]")
# Ensembl's and RefSeq's names have versions, and pandas writes a number as 7157.0 if its column has gaps.
NEEDLESS_ENDING = re.compile(r"^(ENS[A-Z]*\d+|[NX][MRP]_\d+)\.\d+$|^(\d+)\.0$")
WEIGHT = re.compile(r",\s*[-+]?[\d.]+([eE][-+]?\d+)?$")


def gene_key(name: str) -> str:
    """The same for every spelling of a gene. scripts/loci.js does the same."""
    return NEEDLESS_ENDING.sub(r"\1\2", name.strip().upper())


def genes_in(cell: str) -> list[str]:
    genes = (gene.strip() for gene in BETWEEN_GENES.split(cell))
    return list(dict.fromkeys(gene for gene in genes if gene.lower() not in NO_GENE))


def _unquoted(cell: str) -> str:
    """GMT has no quoting, but a spreadsheet quotes a whole cell that holds a comma."""
    cell = cell.strip()
    if len(cell) > 1 and cell[0] == cell[-1] == '"':
        return cell[1:-1].replace('""', '"').strip()
    return cell


def _members(cells: list[str]) -> list[str]:
    """Without the weights that Enrichr adds, as in TP53,1.0."""
    keys = (gene_key(gene) for cell in cells for gene in WEIGHT.sub("", cell).split("///"))
    return list(dict.fromkeys(filter(None, keys)))


def read_gene_sets(path: str, encoding: str | None = None) -> list[tuple[str, list[str]]]:
    """Each set's name, and the keys of its genes. A line holds a name, a description and the genes, between tabs."""
    source = Source(path)
    content = source.content()
    text = content.decode(detect_encoding(content, source.name, encoding)).lstrip("\ufeff")
    sets = []
    for number, line in enumerate(text.replace("\r\n", "\n").replace("\r", "\n").split("\n"), 1):
        cells = list(map(_unquoted, line.replace("\0", "").split("\t")))
        if not any(cells) or cells[0].startswith("#"):
            continue
        if len(cells) < 2 or not cells[0]:
            raise ValueError(
                f"{source.name}, line {number}: a gene set needs a name, a description and its genes, with tabs "
                "between them. Save it in the GMT format"
            )
        sets.append((cells[0], _members(cells[2:])))
    if not any(genes for _, genes in sets):
        raise ValueError(f"{source.name} lists no gene. Each line needs a name, a description and then the genes")
    return sets
