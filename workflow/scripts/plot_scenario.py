from hmmposthoc.plots.scenario_figure import scenario_figure
from hmmposthoc.plots.style import save
from hmmposthoc.storage.files import read_parquet
from hmmposthoc.study.stages.job import scenario_of
from hmmposthoc.study.summaries.measures import with_oracles_named

scenario = scenario_of(snakemake)
summary = with_oracles_named(read_parquet(snakemake.input.summary))
runs = with_oracles_named(read_parquet(snakemake.input.runs))
save(scenario_figure(summary, runs, scenario.beta, scenario.pools), *snakemake.output)
