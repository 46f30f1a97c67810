from hmmposthoc.storage.files import read_arrays, write_arrays
from hmmposthoc.study.stages.job import logged, provenance_of, scenario_of
from hmmposthoc.study.stages.select_stage import select_batch

with logged(snakemake):
    provenance = provenance_of(snakemake)
    data, fits = read_arrays(snakemake.input.data), read_arrays(snakemake.input.fits)
    write_arrays(snakemake.output.masks, provenance, masks=select_batch(scenario_of(snakemake), data, fits))
