import json

from hmmposthoc.reports.latex_table import latex_summary
from hmmposthoc.reports.study_content import StudyContent
from hmmposthoc.storage.files import write_text
from hmmposthoc.storage.origin import origin_of
from hmmposthoc.study.appearance import Appearance
from hmmposthoc.study.stages.job import study_folder

settings = snakemake.params.presentation
content = StudyContent(study_folder(snakemake), Appearance(**json.loads(settings)["appearance"]))
write_text(snakemake.output[0], latex_summary(content, origin_of(settings)))
