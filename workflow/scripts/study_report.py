import json

from hmmposthoc.reports.study_page import write_study_page
from hmmposthoc.study.appearance import Appearance
from hmmposthoc.study.stages.job import study_folder

settings = json.loads(snakemake.params.presentation)
appearance = Appearance(**settings["appearance"])
write_study_page(study_folder(snakemake), snakemake.input.figures, snakemake.output[0], appearance, settings["config"])
