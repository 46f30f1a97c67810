from hmmposthoc.plots.style import save
from hmmposthoc.plots.trade_off import trade_off_figure
from hmmposthoc.storage.files import read_json, read_parquet

summary, manifest = read_parquet(*snakemake.input.summaries), read_json(snakemake.input.manifest)
save(trade_off_figure(summary, manifest), *snakemake.output)
