from pathlib import Path

from hmmposthoc.reports.study_page import write_study_page
from hmmposthoc.study.job import logged

with logged(snakemake):
    write_study_page(Path(snakemake.params.folder), snakemake.input.figures, snakemake.output[0])
