import numpy as np

from hmmposthoc.storage.files import write_parquet
from hmmposthoc.study.copy_number import Pools, draw_cohort, illustration
from hmmposthoc.study.job import logged, scenario_of
from hmmposthoc.study.streams import DATA, stream

with logged(snakemake):
    scenario = scenario_of(snakemake)
    rng = np.random.default_rng(stream(scenario, 0, DATA))
    loci = illustration(draw_cohort(scenario, Pools(scenario, snakemake.input.files), rng))
    write_parquet(snakemake.output[0], loci, {"origin": snakemake.params.origin})
