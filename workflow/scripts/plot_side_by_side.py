import json

from hmmposthoc.plots.style import save
from hmmposthoc.plots.sweep import side_by_side
from hmmposthoc.storage.files import read_parquet
from hmmposthoc.storage.origin import origin_of
from hmmposthoc.study.summaries.measures import with_oracles_named

points, summary = json.loads(snakemake.params.points), with_oracles_named(read_parquet(*snakemake.input.summaries))
runs, origin = with_oracles_named(read_parquet(*snakemake.input.runs)), origin_of(snakemake.params.points)
for view, *paths in zip(snakemake.params.views, snakemake.output.png, snakemake.output.pdf, strict=True):
    save(side_by_side(points, summary, runs, view), *paths, origin=origin)
