import json

from hmmposthoc.plots.style import save
from hmmposthoc.plots.sweep import side_by_side
from hmmposthoc.storage.files import read_parquet
from hmmposthoc.study.job import logged

with logged(snakemake):
    points, summary = json.loads(snakemake.params.points), read_parquet(*snakemake.input.summaries)
    for view, *paths in zip(snakemake.params.views, snakemake.output.png, snakemake.output.pdf, strict=True):
        save(side_by_side(snakemake.wildcards.sweep, points, summary, view), *paths)
