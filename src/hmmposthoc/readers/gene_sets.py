"""Gene sets in the GMT format, and the ways in which genes are written there and in tables."""

import re

from hmmposthoc.readers.encoding import detect_encoding
from hmmposthoc.readers.numbers import MISSING
from hmmposthoc.readers.source import Source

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
