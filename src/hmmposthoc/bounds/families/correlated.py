"""The sharp bound under correlated noise, for all selections at once.

A reference set holds the positions under a cut of the local FDR and past a cut of the p-value. Replicates, which are
permutations with planted regions, show how far the nulls in these sets exceed the model's estimate. One margin covers
every set. A selection then holds at most a set's nulls, and whatever it has outside that set.
"""

import math

import numpy as np
from scipy import special

from hmmposthoc.bounds.case import Case, Intervals
from hmmposthoc.bounds.families.permutation import (
    MODEL_TEST_SHARE,
    envelope,
    full_envelope,
    permuted_counts,
    upper_quantile,
)
from hmmposthoc.bounds.registry import Bound
from hmmposthoc.kernels.switching import LANES
from hmmposthoc.kernels.tallies import tally
from hmmposthoc.support.threads import run_tasks

FDR_CUTS = special.expit(-np.concatenate([np.arange(-4, 4, 0.5), np.arange(4, 13)]))
P_CUTS = (0.05, 0.01, 0.001)
# The permutation bound gets this share of the risk, and the model the rest.
FALLBACK_SHARE = 0.2
# Replicates are drawn from the model, and cannot show its bias, which on a long series outgrows their margin. So the
# margin is at least what odds of a null 1.5 times the model's would add.
LEAST_MARGIN = 0.5
# A set that never errs in the replicates still gets a margin.
LEAST_SQUARED_ERROR = 0.05
MOST_SIGNAL = 0.5
# About 20 samples. The smallest cohort on which the bound was measured has 24.
FEWEST_DIRECTIONS = 16
# The fallback loses most of its risk, so the model must make up for that: in the replicates it must be sure of this
# many times the permutation bound's discoveries, or of nearly all that were planted.
LEAST_GAIN, NEARLY_ALL = 1.4, 0.85
NULLS, ESTIMATE, VARIANCE, SIZE = range(4)


def _nested(cells: np.ndarray) -> np.ndarray:
    """From sums over cells to sums over the sets, on the last two axes."""
    return cells[..., ::-1, ::-1].cumsum(-1).cumsum(-2)[..., ::-1, ::-1]


def _replicates(case: Case) -> tuple[np.ndarray, np.ndarray]:
    """sums[kind, replicate, cut, cut], and the signals that the permutation bound is sure of in each replicate."""
    model, full = case.noise_model, case.once_a_fit(full_envelope)
    permuted, _ = model.permuted, model.uncertainty

    def block(first: int) -> tuple[np.ndarray, np.ndarray]:
        count = min(LANES, model.noise.n - first)
        y, planted = model.replicates(slice(first, first + count), case.stream("correlated", first))
        evidence, seen = permuted.evidence(y), permuted.series.observed
        sums = tally(evidence, model.smooth(y)[0], planted, seen, permuted.cuts(P_CUTS), FDR_CUTS)
        return sums[:count], full.sure_discoveries(evidence[seen].T[:count])

    parts = run_tasks(block, range(0, model.noise.n, LANES), case.request.threads, "replicates", case.request.progress)
    sums, sure = map(np.concatenate, zip(*parts, strict=True))
    return _nested(np.moveaxis(sums, -1, 0)), sure


def _margins(sums: np.ndarray, risk: float) -> np.ndarray:
    """For each set, in units of the root of 1 + its variance."""
    errors = np.maximum(sums[NULLS] - sums[ESTIMATE], 0) / np.sqrt(1 + sums[VARIANCE])
    squares, n = (errors**2).sum(axis=0), len(errors)
    # Each replicate is measured against the others alone, as the data will be.
    worst = (errors / np.sqrt((squares - errors**2) / (n - 1) + LEAST_SQUARED_ERROR)).max(axis=(1, 2))
    return upper_quantile(worst, risk) * np.sqrt(squares / n + LEAST_SQUARED_ERROR)


def _most_nulls(estimate: np.ndarray, variance: np.ndarray, margins: np.ndarray) -> np.ndarray:
    most = np.floor(estimate + np.maximum(margins * np.sqrt(1 + variance), LEAST_MARGIN * variance) + 0.5)
    most[..., 0, 0] = np.inf  # the set of all positions is not tallied
    return most


def reference_sets(case: Case) -> list[np.ndarray] | str:
    """Allowances, for each cut of the p-value and for the fallback; or why the model is not supported."""
    model, level = case.noise_model, MODEL_TEST_SHARE * case.beta
    permuted, local_fdr = model.permuted, case.fitted.posterior.local_fdr
    if level * (model.noise.n + 1) < 1 - 1e-9:
        return f"{model.noise.n} permutations are too few to measure the error of a model of the noise"
    if model.noise.directions < FEWEST_DIRECTIONS:
        return "the samples or the permutations are too few to learn the noise from"
    if 1 - local_fdr[permuted.series.observed].mean() > MOST_SIGNAL:
        return "the model of the noise takes most positions for signal, and then cannot be told from its mirror image"
    if model.signal_p_value(math.ceil(2 / level) - 1) > level * (1 + 1e-9):
        return "the data show no more sharp-edged regions than the permutations do"
    sums, by_permutation = _replicates(case)
    margins = _margins(sums, (1 - FALLBACK_SHARE) * case.beta)
    by_model = (sums[SIZE] - _most_nulls(sums[ESTIMATE], sums[VARIANCE], margins)).max(axis=(1, 2))
    planted = (sums[SIZE] - sums[NULLS])[:, 0, 1].mean()
    if np.maximum(by_model, 0).mean() < min(LEAST_GAIN * by_permutation.mean(), NEARLY_ALL * planted):
        return "in the replicates a model of the noise finds too little more than the permutations alone"
    shape, seen = margins.shape, permuted.series.observed
    past = np.searchsorted(permuted.cuts(P_CUTS), permuted.evidence(permuted.own_scores))
    under = np.searchsorted(-FDR_CUTS, -local_fdr, side="right")
    cell = seen * (past * shape[1] + under)
    estimate, variance = (
        _nested(np.bincount(cell, weights, margins.size).reshape(shape))
        for weights in (local_fdr, local_fdr * (1 - local_fdr))
    )
    fallback = envelope(permuted, case.once_a_fit(permuted_counts), FALLBACK_SHARE * case.beta)
    # A set holds no more nulls than one that contains it.
    most = np.minimum.accumulate(_most_nulls(estimate, variance, margins), axis=1)
    return [*(np.where(past >= cut, row[under], np.inf) for cut, row in enumerate(most)), fallback.allowances]


def correlated(case: Case, _: Bound) -> Intervals:
    full, sets = case.once_a_fit(full_envelope), case.once_a_fit(reference_sets)
    return case.from_allowances(*([full.allowances] if isinstance(sets, str) else sets))
