from hmmposthoc.study.job import logged, study_folder
from hmmposthoc.study.tables import write_study_tables

with logged(snakemake):
    write_study_tables(study_folder(snakemake), snakemake.params.manifest)
