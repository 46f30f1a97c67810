"""Selections that come without a policy: a column of the file, ranges, and BED regions."""

import warnings

import numpy as np

from hmmposthoc.analysis.inputs import Statistics
from hmmposthoc.analysis.options import AnalysisOptions
from hmmposthoc.readers.bed import read_bed
from hmmposthoc.readers.numbers import is_missing
from hmmposthoc.readers.regions import chromosome_key, parse_region
from hmmposthoc.readers.rows import Dialect
from hmmposthoc.readers.table import Table
from hmmposthoc.support.arguments import HMMWarning

YES = ("1", "1.0", "1,0", "true", "t", "yes", "y", "x", "vrai", "wahr", "oui", "ja")
NO = ("0", "0.0", "0,0", "false", "f", "no", "n", "faux", "falsch", "non", "nein")
# Every selection is a mask over all positions.
MOST_MASK_BYTES = 4 << 30


def _column_mask(table: Table, name: str) -> np.ndarray:
    column = table.find(name)
    levels, codes = table.levels(column)
    for index, level in enumerate(levels):
        if level.lower() not in YES + NO and not is_missing(level):
            place = table.place(column, int((codes == index).argmax()))
            raise ValueError(f"{place}: {level!r} is neither yes nor no. Write 1 or 0, TRUE or FALSE")
    return np.array([level.lower() in YES for level in levels])[codes]


def bare_selections(statistics: Statistics, options: AnalysisOptions) -> list[tuple[str, np.ndarray]]:
    track, table = statistics.track, statistics.table
    found = [(name, _column_mask(table, name)[track.rows]) for name in options.select_columns if table]
    regions = [parse_region(text) for text in options.ranges]
    if options.bed:
        regions += read_bed(options.bed, Dialect(options.encoding))
    if not track.chromosomes and len({chromosome_key(r.chromosome) for r in regions if r.chromosome}) > 1:
        raise ValueError(
            "the regions lie on several chromosomes, but the data name none. Give their column (--chromosome)"
        )
    if len(regions) * track.values.size > MOST_MASK_BYTES:
        most = MOST_MASK_BYTES // track.values.size
        raise ValueError(f"{len(regions):,} regions are too many for data this long. Give up to {most:,} at a time")
    covered = [(region.name, track.covers(region)) for region in regions]
    if empty := [name for name, mask in covered if not mask.any()]:
        message = (
            f"{len(empty)} of {len(regions)} regions hold no statistic, such as {empty[0]!r}. "
            "Check their chromosomes and coordinates."
        )
        warnings.warn(message, HMMWarning, stacklevel=2)
    if len(covered) > 1:
        union = np.zeros(track.values.size, dtype=bool)
        for _, mask in covered:
            union |= mask
        covered.append(("union", union))
    return found + covered
