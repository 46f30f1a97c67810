from hmmposthoc.storage.files import read_arrays, write_arrays
from hmmposthoc.study.stages.job import logged, provenance_of, runs_of, scenario_of
from hmmposthoc.study.stages.select_stage import select_runs

with logged(snakemake):
    provenance = provenance_of(snakemake)
    data, fits = read_arrays(snakemake.input.data), read_arrays(snakemake.input.fits)
    write_arrays(
        snakemake.output.masks, provenance, **select_runs(scenario_of(snakemake), runs_of(snakemake), data, fits)
    )
