from hmmposthoc.analysis.bound.warm_up import warm_up
from hmmposthoc.storage.files import write_text

warm_up()
write_text(snakemake.output[0], f"{snakemake.params.code}\n")
