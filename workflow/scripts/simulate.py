from hmmposthoc.storage.files import write_arrays
from hmmposthoc.study.generators.simulation import simulate
from hmmposthoc.study.stages.job import logged, provenance_of, runs_of, scenario_of

with logged(snakemake):
    provenance = provenance_of(snakemake)
    write_arrays(
        snakemake.output.data,
        provenance,
        **simulate(scenario_of(snakemake), runs_of(snakemake), snakemake.input.files, survive=True),
    )
