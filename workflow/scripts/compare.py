import json

from hmmposthoc.storage.files import write_parquet
from hmmposthoc.study.config.benchmark import Benchmark
from hmmposthoc.study.stages.compare_stage import compare

benchmark = Benchmark(**json.loads(snakemake.params.settings)["benchmark"])
write_parquet(snakemake.output[0], compare(benchmark, snakemake.input.files), {"origin": snakemake.params.origin})
