from hmmposthoc.storage.files import read_arrays, write_parquet
from hmmposthoc.study.stages.bound_stage import bound_batch
from hmmposthoc.study.stages.job import logged, provenance_of, runs_of, scenario_of

with logged(snakemake):
    provenance = provenance_of(snakemake)
    data, fits = read_arrays(snakemake.input.data), read_arrays(snakemake.input.fits)
    masks = read_arrays(snakemake.input.masks)["masks"]
    table = bound_batch(scenario_of(snakemake), runs_of(snakemake), data, fits, masks, snakemake.threads)
    write_parquet(snakemake.output[0], table, provenance)
