"""Matrices as featureCounts and PLINK write them, brought to the plain form."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hmmposthoc.readers.table import Table

FEATURE_COUNTS = ["Geneid", "Chr", "Start", "End", "Strand", "Length"]
PLINK_FIELDS = ["FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE"]
COUNTED_ALLELE = r"_([ACGTDIN]+|[0-4.])(\(/[^()]*\))?$"


def plain_matrix(table: Table) -> Table:
    if table.names[:6] == FEATURE_COUNTS:
        # A gene lies where its first listed exon does. The other three columns are no samples.
        places = [pc.replace_substring_regex(cells, ";.*", "") for cells in table.columns[1:3]]
        names, columns = [*table.names[:3], *table.names[6:]], [table.columns[0], *places, *table.columns[6:]]
        return replace(table, names=names, columns=columns, head=None)
    if table.is_turned and {*PLINK_FIELDS[2:]} <= {*table.columns[0][:6].to_pylist()}:
        table = table.filtered(np.logical_not(pc.is_in(table.columns[0], pa.array(PLINK_FIELDS))))
        names = pc.replace_substring_regex(table.columns[0], COUNTED_ALLELE, "")
        return replace(table, columns=[names, *table.columns[1:]], head=None)
    return table
