from hmmposthoc.storage.files import write_arrays
from hmmposthoc.study.generators import simulate
from hmmposthoc.study.job import logged, runs_of, scenario_of

with logged(snakemake):
    write_arrays(snakemake.output.data, **simulate(scenario_of(snakemake), runs_of(snakemake), snakemake.input.files))
