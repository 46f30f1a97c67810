from pathlib import Path

from hmmposthoc.study.job import logged
from hmmposthoc.study.tables import write_study_tables

with logged(snakemake):
    write_study_tables(Path(snakemake.params.folder), snakemake.params.manifest)
