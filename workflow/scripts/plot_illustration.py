from hmmposthoc.plots.copy_number import illustration_figure
from hmmposthoc.plots.style import save
from hmmposthoc.storage.files import read_parquet
from hmmposthoc.study.stages.job import scenario_of

scenario, loci = scenario_of(snakemake), read_parquet(snakemake.input[0])
save(illustration_figure(loci, scenario.pools, scenario.tumour_fraction, scenario.group_size), *snakemake.output)
