"""Bounds on the best 1, 2, 3, … positions, and how much they owe to the seed."""

import math
from collections.abc import Sequence

import numpy as np

from hmmposthoc.bounds.case import Case
from hmmposthoc.bounds.families.permutation import permuted_counts
from hmmposthoc.kernels.stretches import sure_in_prefixes
from hmmposthoc.statistics import Statistics

USUAL_LEVEL = 0.05
USUAL_TARGET = 0.1
COMMON_TARGETS = (0.01, 0.05, 0.1, 0.2, 0.5)
# Results are called unstable if another seed may move them by this share, and by more than this many loci.
LARGEST_SWING = 0.15
LARGEST_STEP = 2


def ranking_by(values: np.ndarray, statistics: Statistics) -> np.ndarray:
    """The observed positions, from the smallest value up."""
    seen = np.flatnonzero(statistics.series.observed)
    return seen[np.argsort(values[seen], kind="stable")]


def sure_in_top_lists(allowances: Sequence[np.ndarray], ranking: np.ndarray) -> np.ndarray:
    """The least number of signals among the first 1, 2, … positions of the ranking."""
    curves = (sure_in_prefixes(np.fmin(each[ranking], ranking.size).astype(np.int32)) for each in allowances)
    return np.max([np.zeros(ranking.size, np.int32), *curves], axis=0)


def longest_list(sure: np.ndarray, target: float) -> int:
    """The size of the longest top list whose false share is at most `target`."""
    sizes = np.arange(1, sure.size + 1)
    return int(sizes[sizes - sure <= (target + 1e-12) * sizes].max(initial=0))


def seed_warning(case: Case) -> str | None:
    """Another draw of the permutations acts like another risk, within the binomial error of a quantile's rank."""
    permuted = case.permuted
    counts = permuted_counts(case)
    p_values = case.statistics.p_values
    if permuted.is_exhaustive:
        return None
    error = 2 * math.sqrt(case.beta * (1 - case.beta) * permuted.kinds_of_rows / permuted.n)
    ranking = ranking_by(p_values, case.statistics)
    under = int((p_values < USUAL_LEVEL).sum())
    curves = [
        sure_in_top_lists([counts.envelope(max(case.beta + step, 0)).allowances], ranking)
        for step in (-error, 0, error)
    ]
    measures = {
        f"the true discoveries among p < {USUAL_LEVEL}": [int(curve[:under].max(initial=0)) for curve in curves],
        f"the longest list with at most {USUAL_TARGET:.0%} false": [longest_list(c, USUAL_TARGET) for c in curves],
    }
    swings = [
        f"{name} between {low:,} and {high:,}"
        for name, (low, own, high) in measures.items()
        if max(own - low, high - own) > max(LARGEST_SWING * own, LARGEST_STEP)
    ]
    if not swings:
        return None
    return (
        f"With {permuted.n:,} permutations, another seed could move {', and '.join(swings)}. Do not choose among "
        f"seeds: use more permutations, such as {max(5 * permuted.n, 2000):,}."
    )
