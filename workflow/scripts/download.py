from hmmposthoc.datasets.public import download
from hmmposthoc.study.stages.job import logged

with logged(snakemake):
    download(snakemake.output[0])
