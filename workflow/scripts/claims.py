from pathlib import Path

from hmmposthoc.storage.files import write_csv
from hmmposthoc.study.claims import check_claims
from hmmposthoc.study.job import logged
from hmmposthoc.study.outcomes import Outcomes

with logged(snakemake):
    write_csv(snakemake.output[0], check_claims(Outcomes(Path(snakemake.params.folder))))
