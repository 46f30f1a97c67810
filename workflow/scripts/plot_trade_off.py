from hmmposthoc.plots.style import save
from hmmposthoc.plots.trade_off import trade_off_figure
from hmmposthoc.storage.files import read_json, read_parquet
from hmmposthoc.study.summaries.measures import with_oracles_named

summary, manifest = with_oracles_named(read_parquet(*snakemake.input.summaries)), read_json(snakemake.input.manifest)
save(trade_off_figure(summary, manifest), *snakemake.output)
