import json

from hmmposthoc.plots.calibration import map_figure
from hmmposthoc.plots.style import save
from hmmposthoc.storage.files import read_parquet
from hmmposthoc.storage.origin import origin_of
from hmmposthoc.study.summaries.measures import with_oracles_named

points, summary = json.loads(snakemake.params.points), with_oracles_named(read_parquet(*snakemake.input.summaries))
save(map_figure(points, summary), *snakemake.output, origin=origin_of(snakemake.params.points))
