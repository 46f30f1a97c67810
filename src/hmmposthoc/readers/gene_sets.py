"""Gene sets in the GMT format: on each line a name, a description and the genes, with tabs between them."""

import csv

from hmmposthoc.readers.encoding import detect_encoding
from hmmposthoc.readers.source import Source


def read_gene_sets(path: str, encoding: str | None = None) -> list[tuple[str, list[str]]]:
    """Each set's name, and its genes in upper case without repeats."""
    source = Source(path)
    content = source.content()
    text, sets = content.decode(detect_encoding(content, source.name, encoding)).lstrip("\ufeff"), []
    for number, line in enumerate(text.replace("\r\n", "\n").replace("\r", "\n").split("\n"), 1):
        # A spreadsheet quotes a cell that holds a comma.
        cells = [cell.strip() for cell in next(csv.reader([line.replace("\0", "")], delimiter="\t"), [])]
        if not any(cells) or cells[0].startswith("#"):
            continue
        if len(cells) < 2 or not cells[0]:
            raise ValueError(
                f"{source.name}, line {number}: a gene set needs a name, a description and its genes, with tabs "
                "between them. Save it in the GMT format"
            )
        sets.append((cells[0], list(dict.fromkeys(cell.upper() for cell in cells[2:] if cell))))
    if not any(genes for _, genes in sets):
        raise ValueError(f"{source.name} lists no gene. Each line needs a name, a description and then the genes")
    return sets
