"""A small simulated file to try the command line on."""

import numpy as np
import pandas as pd
from scipy import stats

from hmmposthoc.model.hmm import HMM
from hmmposthoc.model.p_values import p_values

LOCI_PER_CHROMOSOME = 1000


def example_text() -> str:
    """Two chromosomes; `is_signal` is the truth, which real data do not come with."""
    chromosome = np.repeat(["chr1", "chr2"], LOCI_PER_CHROMOSOME)
    model = HMM([[0.98, 0.02], [0.1, 0.9]], stats.norm(), stats.norm(2.5))
    theta, z = model.sample(chromosome.size, seed=1, chains=chromosome)
    position = np.tile(1000 * np.arange(1, LOCI_PER_CHROMOSOME + 1), 2)
    columns = {"chrom": chromosome, "pos": position, "z": z, "p": p_values(z, model.null), "is_signal": theta}
    return pd.DataFrame(columns).to_csv(index=False, float_format="%.5g", lineterminator="\n")
