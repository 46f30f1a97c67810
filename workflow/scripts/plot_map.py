import json

from hmmposthoc.data.storage import read_parquet
from hmmposthoc.plots.calibration import map_figure
from hmmposthoc.plots.style import save
from hmmposthoc.study.job import logged

with logged(snakemake):
    points, summary = json.loads(snakemake.params.points), read_parquet(*snakemake.input.summaries)
    save(map_figure(points, summary), *snakemake.output)
