import json

import pandas as pd

from hmmposthoc.storage.files import read_parquet, write_parquet
from hmmposthoc.study.stages.job import provenance_of, scenario_of
from hmmposthoc.study.summaries.fit_columns import FIT_COLUMNS
from hmmposthoc.study.summaries.measures import summarise, summarise_fits, with_own_measures
from hmmposthoc.study.summaries.method_tables import as_number, with_factors

provenance = provenance_of(snakemake)
scenario = scenario_of(snakemake)
runs = with_own_measures(scenario, read_parquet(*snakemake.input.bounds))
fits = read_parquet(*snakemake.input.fits) if snakemake.input.fits else pd.DataFrame(columns=FIT_COLUMNS)
attempts = read_parquet(*snakemake.input.attempts)
swept = json.loads(snakemake.params.settings)["swept"]
write_parquet(snakemake.output.attempts, attempts, provenance)
write_parquet(snakemake.output.runs, with_factors(runs, swept, as_number), provenance)
write_parquet(snakemake.output.fits, fits, provenance)
write_parquet(snakemake.output.summary, summarise(scenario, runs, fits, attempts), provenance)
write_parquet(snakemake.output.fit_summary, summarise_fits(runs, fits), provenance)
