from pathlib import Path

from hmmposthoc.reports.manual import refresh_manual

from hmmposthoc.study.stages.job import study_folder

refresh_manual(study_folder(snakemake), Path(snakemake.params.docs))
