from hmmposthoc.storage.files import read_arrays, write_arrays, write_parquet
from hmmposthoc.study.stages.fit_stage import fit_batch
from hmmposthoc.study.stages.job import provenance_of, runs_of, scenario_of

provenance = provenance_of(snakemake)
fits, diagnostics = fit_batch(scenario_of(snakemake), runs_of(snakemake), read_arrays(snakemake.input.data))
write_arrays(snakemake.output.fits, provenance, **fits)
write_parquet(snakemake.output.diagnostics, diagnostics, provenance)
