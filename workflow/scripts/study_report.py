from hmmposthoc.reports.study_page import write_study_page
from hmmposthoc.study.stages.job import logged, study_folder

with logged(snakemake):
    write_study_page(study_folder(snakemake), snakemake.input.figures, snakemake.output[0])
