from hmmposthoc.data.storage import write_text
from hmmposthoc.study.job import logged
from hmmposthoc.warm_up import warm_up

with logged(snakemake):
    warm_up()
    write_text(snakemake.output[0], f"{snakemake.params.code}\n")
