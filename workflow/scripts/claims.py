from hmmposthoc.storage.files import write_csv
from hmmposthoc.study.stages.job import study_folder
from hmmposthoc.study.summaries.claims import check_claims
from hmmposthoc.study.summaries.verdicts import Outcomes

for name, table in check_claims(Outcomes(study_folder(snakemake))).items():
    write_csv(snakemake.output[name], table)
