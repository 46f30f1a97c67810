"""Matrices as featureCounts and PLINK write them, brought to the plain form."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hmmposthoc.readers.table import Table

FEATURE_COUNTS = ["Geneid", "Chr", "Start", "End", "Strand", "Length"]
PLINK_FIELDS = ["FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE"]
PLINK_VARIANT_FIELDS = ["CHR", "SNP", "(C)M", "POS", "COUNTED", "ALT"]
COUNTED_ALLELE = r"_([ACGTDIN]+|[0-4.])(\(/[^()]*\))?$"


def is_plink_transposed(table: Table) -> bool:
    return table.names[:6] == PLINK_VARIANT_FIELDS


def first_listed(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """featureCounts lists a place for each exon. A gene lies where its first one does."""
    return pc.replace_substring_regex(cells, ";.*", "")


def _without_family(name: str, listed: Collection[str]) -> str:
    """PLINK names a sample FID_IID, and either part may hold an underscore. The sheet shows where to split."""
    endings = [name[underscore.end() :] for underscore in re.finditer("_", name)]
    return next((ending for ending in (name, *endings) if ending in listed), name)


def plain_matrix(table: Table, listed: Collection[str] = ()) -> Table:
    """`listed` holds the names that the sample sheet may give its samples."""
    if is_plink_transposed(table):
        samples = [_without_family(name, listed) for name in table.names[6:]]
        return replace(table, names=[*PLINK_VARIANT_FIELDS, *samples])
    if table.names[:6] == FEATURE_COUNTS:
        # The other three columns are no samples.
        places = [first_listed(cells) for cells in table.columns[1:3]]
        names = [*table.names[:3], *table.names[6:]]
        columns = [table.columns[0], *places, *table.columns[6:]]
        return replace(table, names=names, columns=columns, head=None)
    if table.is_turned and {*PLINK_FIELDS[2:]} <= {*table.columns[0][:6].to_pylist()}:
        table = table.filtered(np.logical_not(pc.is_in(table.columns[0], pa.array(PLINK_FIELDS))))
        names = pc.replace_substring_regex(table.columns[0], COUNTED_ALLELE, "")
        return replace(table, columns=[names, *table.columns[1:]], head=None)
    return table
