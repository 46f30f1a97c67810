"""Read BED files: chromosome, start and end, 0-based and half-open, then an optional name."""

import re

from hmmposthoc.readers.numbers import GROUPING_SPACES
from hmmposthoc.readers.regions import Region
from hmmposthoc.readers.rows import Dialect, is_comment, read_rows
from hmmposthoc.readers.source import display_name


def _coordinate(cell: str) -> int | None:
    text = re.sub(GROUPING_SPACES, "", cell.strip())
    if re.fullmatch(r"\d{1,3}([,.]\d{3})+", text):
        return int(re.sub("[,.]", "", text))
    # R writes round numbers as 1e+05.
    if re.fullmatch(r"\d+([.,]\d+)?([eE]\+?\d{1,2})?", text) and (value := float(text.replace(",", "."))).is_integer():
        return int(value)
    return None


def read_bed(path: str, dialect: Dialect) -> list[Region]:
    name = display_name(path)
    regions: list[Region] = []
    for line, cells in read_rows(path, dialect)[0]:
        cells = cells[0].split() if len(cells) == 1 else [cell.strip() for cell in cells]
        if not any(cells) or is_comment(cells[0]) or re.match(r"(track|browser)\b|sep=", cells[0]):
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
