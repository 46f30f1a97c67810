"""Design a selection from its bound."""

import numpy as np

from hmmposthoc.bounds.case import Case, Request
from hmmposthoc.bounds.recommendation import recommend
from hmmposthoc.bounds.registry import FAMILIES, Bound
from hmmposthoc.bounds.top_lists import longest_list, ranking_by, sure_in_top_lists
from hmmposthoc.fitting import Fit
from hmmposthoc.selection.sets import Selections
from hmmposthoc.support.arguments import Seed, as_mask, as_seed, check_choice, check_level

CHOICES = [name for name, family in FAMILIES.items() if set(family.needs) <= {"permuted"}]


def design_selection(
    fitted: Fit, target: float, beta: float = 0.1, bound: str | None = None, *, seed: Seed = 1
) -> np.ndarray:
    """Find the largest set of best positions whose upper bound is at most `target`.

    Positions are ranked by their p-value and by their local FDR, and the larger of the two sets is returned.

    Parameters
    ----------
    fitted : Fit
        From `fit`.
    target : float
        The largest acceptable share of false discoveries, between 0 and 1.
    beta : float, default 0.1
        The risk of the bound.
    bound : str, optional
        A bound that needs no policy, or ``"recommended"``. Default: the recommended one if the fit has permuted
        statistics, and ``"calibrated"`` otherwise.
    seed : int, default 1
        The seed of any replicates.

    Returns
    -------
    ndarray of bool, of shape (m,)
        The selection, which is empty if no set qualifies.

    Examples
    --------
    >>> x = np.r_[np.full(20, 6.0), np.random.default_rng(1).normal(size=200)]
    >>> int(hp.design_selection(hp.fit(x), 0.1, bound="simes").sum())
    22
    """
    target, stream, m = check_level(target, "target"), as_seed(seed), fitted.series.values.size
    name = check_choice(bound or ("recommended" if fitted.permuted else "calibrated"), "bound", CHOICES)
    request = Request([Bound(name)], beta, progress=False, upper_only=True)

    def case(**masks: np.ndarray) -> Case:
        return Case(fitted, Selections(masks, fitted.series), {}, request, stream)

    chosen = Bound(case().once_a_fit(recommend).bound if name == "recommended" else name)

    def longest(ranking: np.ndarray, to_beat: int) -> int:
        if chosen.kind.at_once:
            return longest_list(sure_in_top_lists(case().allowances(chosen), ranking), target)
        size = ranking.size
        while (
            size > to_beat and (upper := case(top=as_mask(ranking[:size], m)).intervals(chosen)[0, 1]) > target + 1e-12
        ):
            # No smaller set is sure of more true discoveries than this one, which rules out the sizes between.
            size = min(int(size * (1 - upper) / (1 - target) + 1e-7), size - 1)
        return size

    posterior = fitted.region_posterior if chosen.family == "correlated" else fitted.posterior
    best, values = np.empty(0, dtype=int), [posterior.local_fdr, fitted.p_values]
    for ranking in (ranking_by(each, fitted) for each in values[:: -1 if chosen.kind.reads_p_values else 1]):
        best = max(best, ranking[: longest(ranking, best.size)], key=len)
    return as_mask(best, m)
