from pathlib import Path

from hmmposthoc.storage.files import read_arrays, write_parquet
from hmmposthoc.storage.origin import origin_of
from hmmposthoc.study.stages.batch import Batch, content_digest
from hmmposthoc.study.stages.job import logged, provenance_of, runs_of, scenario_of
from hmmposthoc.study.stages.kept_bounds import kept_tables

with logged(snakemake):
    provenance, inputs = provenance_of(snakemake), snakemake.input
    arrays = list(map(read_arrays, (inputs.data, inputs.fits, inputs.masks)))
    batch = Batch(scenario_of(snakemake), runs_of(snakemake), *arrays)
    source = origin_of(snakemake.params.code, snakemake.params.origins[1]["masks"], *map(content_digest, arrays))
    folder = Path(snakemake.output.bounds).with_name("by_bound")
    tables = kept_tables(batch, folder, source, provenance["origin"], snakemake.threads)
    for path, table in zip((snakemake.output.bounds, snakemake.output.attempts), tables, strict=True):
        write_parquet(path, table, provenance)
