"""Design a selection from its bound."""

from typing import Any

import numpy as np

from hmmposthoc.bounds.case import Case, Request
from hmmposthoc.bounds.recommendation import recommend
from hmmposthoc.bounds.registry import FAMILIES, Bound
from hmmposthoc.fitting import Fit
from hmmposthoc.selection.sets import Selections
from hmmposthoc.support.arguments import as_seed, check_choice, check_level

CHOICES = [name for name, family in FAMILIES.items() if set(family.needs) <= {"permuted"}]


def design_selection(
    fitted: Fit, target: float, beta: float = 0.1, bound: str | None = None, *, seed: Any = 1
) -> np.ndarray:
    """The largest set of best positions whose upper bound is at most `target`, as a mask; empty if none qualifies.

    `bound` defaults to calibrated, or to the recommended one if the fit has permuted statistics. Positions are ranked
    by their local FDR, or by their p-value for a bound that reads nothing else.
    """
    target, stream = check_level(target, "target"), as_seed(seed)
    name = check_choice(bound or ("recommended" if fitted.correlated else "calibrated"), "bound", CHOICES)
    request = Request([Bound(name)], beta, progress=False, upper_only=True)

    def case(**masks: np.ndarray) -> Case:
        return Case(fitted, Selections(masks, fitted.series), {}, request, stream)

    chosen = Bound(case().once_a_fit(recommend).bound if name == "recommended" else name)
    seen, ranks = np.flatnonzero(fitted.series.observed), fitted.posterior.local_fdr
    ranking = seen[np.argsort((fitted.p_values if chosen.kind.reads_p_values else ranks)[seen], kind="stable")]
    size = ranking.size
    while True:
        mask = np.zeros(fitted.series.values.size, dtype=bool)
        mask[ranking[:size]] = True
        upper = case(top=mask).intervals(chosen)[0, 1] if size else 0.0
        if upper <= target + 1e-12:
            return mask
        # No smaller set is sure of more true discoveries than this one, which rules out the sizes between.
        size = min(int(size * (1 - upper) / (1 - target) + 1e-7), size - 1)
