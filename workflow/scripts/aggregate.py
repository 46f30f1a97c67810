from hmmposthoc.storage.files import read_parquet, write_parquet
from hmmposthoc.study.stages.job import provenance_of, scenario_of
from hmmposthoc.study.summaries.measures import summarise, summarise_fits

provenance = provenance_of(snakemake)
runs, fits = read_parquet(*snakemake.input.bounds), read_parquet(*snakemake.input.fits)
attempts = read_parquet(*snakemake.input.attempts)
write_parquet(snakemake.output.attempts, attempts, provenance)
write_parquet(snakemake.output.runs, runs, provenance)
write_parquet(snakemake.output.fits, fits, provenance)
write_parquet(snakemake.output.summary, summarise(scenario_of(snakemake), runs, fits, attempts), provenance)
write_parquet(snakemake.output.fit_summary, summarise_fits(runs, fits), provenance)
