import json

from hmmposthoc.plots.style import save
from hmmposthoc.plots.sweep import curves
from hmmposthoc.storage.files import read_parquet
from hmmposthoc.study.job import logged

with logged(snakemake):
    points, summary = json.loads(snakemake.params.points), read_parquet(*snakemake.input.summaries)
    save(curves(snakemake.wildcards.sweep, points, summary), *snakemake.output)
