from hmmposthoc.analysis.bound.warm_up import warm_up
from hmmposthoc.storage.files import write_text
from hmmposthoc.study.stages.job import logged

with logged(snakemake):
    warm_up()
    write_text(snakemake.output[0], f"{snakemake.params.code}\n")
