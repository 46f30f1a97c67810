from pathlib import Path

from hmmposthoc.reports.manual import refresh_manual
from hmmposthoc.study.job import logged

with logged(snakemake):
    refresh_manual(Path(snakemake.params.folder), Path(snakemake.params.docs))
