"""Whether the data support the model of correlated noise."""

import math

import numpy as np
from scipy import special

from hmmposthoc.kernels.chain import chain_marginals
from hmmposthoc.permutation.envelope.curves import Counts, quantile_rank
from hmmposthoc.permutation.envelope.permuted import CohortPermutations, Permutations, Permuted
from hmmposthoc.waves.kept_rows import KeptRows
from hmmposthoc.waves.region_model import RegionModel

# The model's test for any signal has this share of the risk as its level.
TEST_SHARE = 0.2
# A fit has no risk of its own, so it is judged at this one.
USUAL_RISK = 0.1
# About 20 samples. The smallest cohort on which the bound was measured has 24.
FEWEST_DIRECTIONS = 16
MOST_SIGNAL = 0.5
# The model must find this share of the signals that the permutations are sure of.
LEAST_FOUND = 0.7
# The model treats a locus as either there or missing, and was not measured where permutations disagree more on that.
MOST_UNDEFINED = 0.001


def _undefined(permuted: Permutations) -> float:
    """How many loci a permutation is expected to leave without a statistic."""
    if isinstance(permuted, Permuted):
        return float(permuted.gaps[permuted.gaps < permuted.n].sum() / permuted.n)
    assert isinstance(permuted, CohortPermutations)
    # That happens when the smaller group falls wholly among the locus's gaps.
    n = permuted.design.units.count
    smaller = min(np.bincount(permuted.design.unit_outcome.astype(int)))
    gaps = n - permuted.sample_counts[n - permuted.sample_counts >= smaller]
    return float(np.exp(special.betaln(n + 1 - smaller, smaller) - special.betaln(gaps + 1 - smaller, smaller)).sum())


def not_offered(permuted: Permutations, risk: float) -> str | None:
    """What rules the model out before any statistic is seen, as a clause."""
    if not permuted.series.is_ordered:
        return "the rows are in no known order"
    if isinstance(permuted, CohortPermutations) and not permuted.design.is_plain:
        return "it is offered for two plain groups under Wilcoxon's test alone"
    if permuted.is_exhaustive or not quantile_rank(TEST_SHARE * risk, KeptRows(permuted).n):
        return "the permutations are too few for a model of the noise"
    return "the gaps are too many for it" if _undefined(permuted) > MOST_UNDEFINED * permuted.tested else None


def shows_no_regions(model: RegionModel, risk: float) -> str | None:
    level = TEST_SHARE * risk
    is_plain = model.signal_p_value(math.ceil(2 / level) - 1) > level * (1 + 1e-9)
    return "the data show no more sharp-edged regions than the permutations do" if is_plain else None


def _judged(model: RegionModel, counts: Counts | None) -> tuple[np.ndarray | None, str | None]:
    if model.noise.directions < FEWEST_DIRECTIONS:
        return None, "the samples or the permutations are too few to learn the noise from"
    if problem := shows_no_regions(model, USUAL_RISK):
        return None, problem
    chain = model.null_chain()
    seen = model.permuted.series.observed
    if not np.isfinite(chain).all():
        raise FloatingPointError("its posterior is not finite")
    signal = 1 - chain_marginals(chain)
    if signal[seen].mean() > MOST_SIGNAL:
        return None, "the model of the noise takes most positions for signal, and cannot be told from its mirror image"
    allowances = (counts or Counts(model.permuted)).envelope(USUAL_RISK).allowances
    order = np.argsort(allowances)
    sure = np.arange(1, order.size + 1) - allowances[order]
    if (signal[order].cumsum() < LEAST_FOUND * sure - 1).any():
        return None, "the model of the noise misses signal that the permutations are sure of"
    return chain, None


def supported_posterior(model: RegionModel, counts: Counts | None = None) -> tuple[np.ndarray | None, str | None]:
    """The model's posterior as a chain, or else why it is set aside."""
    if problem := not_offered(model.permuted, USUAL_RISK):
        return None, problem
    try:
        return _judged(model, counts)
    except MemoryError:
        raise
    except Exception as error:  # whatever else stops the model, the envelope does not need it
        return None, f"the model of the noise could not be fitted ({error})"
