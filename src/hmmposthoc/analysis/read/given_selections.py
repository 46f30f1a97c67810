"""Selections that come without a policy: a column of the file, ranges, and BED regions."""

import warnings
from collections.abc import Sequence

import numpy as np

from hmmposthoc.analysis.options import LOCUS_NUMBERS, AnalysisOptions
from hmmposthoc.readers.bed import read_bed
from hmmposthoc.readers.numbers import is_missing
from hmmposthoc.readers.ranges import Region, chromosome_key, parse_region
from hmmposthoc.readers.rows import Dialect
from hmmposthoc.readers.table import Table, read_table
from hmmposthoc.readers.track import Track
from hmmposthoc.support.arguments import HMMWarning

YES = ("1", "1.0", "1,0", "true", "t", "yes", "y", "x", "vrai", "wahr", "oui", "ja")
NO = ("0", "0.0", "0,0", "false", "f", "no", "n", "faux", "falsch", "non", "nein")


def column_mask(table: Table, name: str) -> np.ndarray:
    column = table.find(name)
    levels, codes = table.levels(column)
    for index, level in enumerate(levels):
        if level.lower() not in YES + NO and not is_missing(level):
            place = table.place(column, int((codes == index).argmax()))
            raise ValueError(f"{place}: {level!r} is neither yes nor no. Write 1 or 0, TRUE or FALSE")
    return np.array([level.lower() in YES for level in levels])[codes]


def regions_of(ranges: Sequence[str], bed: str | None, track: Track, options: AnalysisOptions) -> list[Region]:
    regions = [*map(parse_region, ranges), *(read_bed(bed, Dialect(options.encoding)) if bed else ())]
    if not track.chromosomes and len(set(map(chromosome_key, {r.chromosome for r in regions if r.chromosome}))) > 1:
        raise ValueError(
            "the regions lie on several chromosomes, but the data name none. Give their column (--chromosome)"
        )
    if not track.has_positions and not options.counts_rows:
        # Our own BED files call a series without chromosomes "sequence", and do count its rows.
        has_coordinates = any(
            region.chromosome not in (None, "sequence") and region.last < np.inf for region in regions
        )
        is_whole = all(region.last == np.inf for region in regions) and track.chromosomes
        if regions and not is_whole and (has_coordinates or track.lacks_coordinates):
            raise ValueError(
                "the regions need places, but no positions were recognised in the data. Name their column "
                "(--position), look them up by name (--manifest FILE), or count rows on purpose with --position none"
            )
    return regions


def region_stretches(regions: Sequence[Region], track: Track) -> list[range]:
    stretches = track.stretches(regions)
    if empty := [region.name for region, stretch in zip(regions, stretches, strict=True) if not stretch]:
        message = (
            f"{len(empty)} of {len(regions)} regions hold no statistic, such as {empty[0]!r}. "
            "Check their chromosomes and coordinates."
        )
        warnings.warn(message, HMMWarning, stacklevel=2)
    return stretches


def union_of(stretches: Sequence[range], m: int) -> np.ndarray:
    union = np.zeros(m, dtype=bool)
    for stretch in stretches:
        union[stretch.start : stretch.stop] = True
    return union


def numbered_loci(given: str, track: Track) -> np.ndarray:
    """A mask, from numbers that count the loci in their order from 1, or from a file's column `locus`."""
    m, saved = track.values.size, None
    if LOCUS_NUMBERS.fullmatch(given):
        ends = np.array([[float(part.partition("-")[0]), float(part.rpartition("-")[2])] for part in given.split(",")])
    else:
        saved = read_table(given, Dialect(), ["locus"], True)
        ends = np.tile(saved.numbers(saved.find("locus"), whole=True)[:, None], 2)
    if (bad := ~((ends[:, 0] >= 1) & (ends[:, 0] <= ends[:, 1]) & (ends[:, 1] <= m) & (ends[:, 0] % 1 == 0))).any():
        place = (
            saved.place(saved.find("locus"), int(bad.argmax())) if saved else f"--loci {given.split(',')[bad.argmax()]}"
        )
        raise ValueError(f"{place}: the loci are numbered from 1 to {m:,}, and a range starts at its lower end")
    rows = ends.astype(np.int64)
    for column in saved.candidates("position") if saved else ():
        if saved and not np.allclose(saved.numbers(column, whole=True), track.position[rows[:, 0] - 1], rtol=1e-12):
            raise ValueError(f"{given} lists other positions than these data have. Use the flags that made its page")
    return union_of([range(first - 1, last) for first, last in rows.tolist()], m)
