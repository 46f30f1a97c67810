"""Target lists: the longest list whose bound is at most a given share."""

from dataclasses import dataclass, replace

import numpy as np

from hmmposthoc.bounds.case import Case, Request
from hmmposthoc.bounds.doubts import doubts_of, warn_of_doubts
from hmmposthoc.bounds.recommendation import leading_bound, recommend
from hmmposthoc.bounds.registry import FAMILIES, Bound, Need
from hmmposthoc.bounds.top_lists import longest_list, ranking_by, sure_in_top_lists
from hmmposthoc.fitting import Fit
from hmmposthoc.selection.sets import Selections
from hmmposthoc.support.arguments import Seed, as_mask, as_seed, check_choice, check_level

UNMET = {Need.REPLICATES, Need.TRUE_MODEL, Need.DECLARED_LIST}
CHOICES = [name for name, family in FAMILIES.items() if UNMET.isdisjoint(family.needs)]


@dataclass(frozen=True)
class Target:
    """Stands, among the selections, for the longest list whose bound is at most this share."""

    share: float

    @property
    def name(self) -> str:
        return f"at most {100 * self.share:g}% false"


def _longest(case: Case, bound: Bound, ranking: np.ndarray, target: float, to_beat: int) -> int:
    if bound.kind.at_once and (allowances := case.allowances(bound)):
        return longest_list(sure_in_top_lists(allowances, ranking), target)
    series = case.statistics.series
    size = ranking.size
    request = replace(case.request, bounds=[bound], progress=False)
    while size > to_beat:
        top = Selections({"top": as_mask(ranking[:size], series.values.size)}, series)
        upper = replace(case, selections=top, policies={}, request=request, shared={}).intervals(bound)[0, 1]
        if upper <= target + 1e-12:
            break
        # No smaller set is sure of more true discoveries than this one, which rules out the sizes between.
        size = min(int(size * (1 - upper) / (1 - target) + 1e-7), size - 1)
    return size


def _target_list(case: Case, bound: Bound, target: float) -> np.ndarray:
    statistics = case.statistics
    criteria = [statistics.p_values]
    if not statistics.estimate.failure:
        criteria.append(case.posterior_behind(bound).local_fdr)
    if not bound.kind.reads_p_values:
        criteria.reverse()
    best = np.empty(0, dtype=int)
    for values in criteria:
        ranking = ranking_by(values, statistics)
        best = max(best, ranking[: _longest(case, bound, ranking, target, best.size)], key=len)
    return as_mask(best, statistics.series.values.size)


def with_target_lists(case: Case) -> Case:
    """Fill in the selections that were given as a `Target`, by the bound that will be shown beside them."""
    if not case.targets:
        return case
    bound = leading_bound(case, [each for each in case.request.bounds if not each.needs(Need.POLICY)])
    if bound is None:
        raise ValueError("a list is found under a bound that needs no policy. Add one, such as the recommended one")
    lists = {name: _target_list(case, bound, target) for name, target in case.targets.items()}
    return replace(case, selections=Selections({**case.selections.items, **lists}, case.statistics.series), shared={})


def design_selection(
    fitted: Fit, target: float, beta: float = 0.1, bound: str | None = None, *, seed: Seed = 1
) -> np.ndarray:
    """Find the largest set of best positions whose upper bound is at most `target`.

    Positions are ranked by their p-value and by their local FDR, and the larger of the two sets is returned.
    An `HMMWarning` comes if the data speak against the bound's assumptions.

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
        statistics, and otherwise ``"calibrated"``, which rests on the paper's model and has no proof.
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
    target = check_level(target, "target")
    name = check_choice(bound or ("recommended" if fitted.permuted else "calibrated"), "bound", CHOICES)
    request = Request([Bound(name)], beta, progress=False, upper_only=True)
    nothing = Selections({"list": range(0)}, fitted.series)
    case = Case(fitted, nothing, {}, request, as_seed(seed), targets={"list": target})
    chosen = Bound(case.once_a_series(recommend).bound if FAMILIES[name].stands_in else name)
    mask = _target_list(case, chosen, target)
    warn_of_doubts(case, doubts_of(case))
    return mask
