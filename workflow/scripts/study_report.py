from hmmposthoc.reports.study_page import write_study_page
from hmmposthoc.study.stages.job import study_folder

write_study_page(study_folder(snakemake), snakemake.input.figures, snakemake.output[0])
