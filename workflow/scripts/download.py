from hmmposthoc.datasets.public import download

download(snakemake.output[0])
