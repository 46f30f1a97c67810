"""The bound that a hidden Markov model guides, and that does not rest on it. It holds for all selections at once."""

import numpy as np
from scipy import special

from hmmposthoc.bounds.case import Allowances, Case
from hmmposthoc.bounds.families.structure_free import simes_allowances
from hmmposthoc.bounds.registry import Bound
from hmmposthoc.hmm.guide import ChainGuide
from hmmposthoc.laws.series import Series
from hmmposthoc.masking.hiding import candidates_of, hide
from hmmposthoc.masking.revealing import play, tally
from hmmposthoc.masking.rounding import continuous_scores

# Each tally: the level that a locus's smaller possible p-value must be under, its share of the risk, and the odds down
# to which its guesses are usually worth counting. Simes's bound gets the rest of the risk, for sparse signal.
TALLIES = ((0.05, 0.5, 1.35), (np.inf, 0.4, 2.2))
SIMES_SHARE = 1 - sum(share for _, share, _ in TALLIES)
FEWEST_TO_JUDGE = 20


def _trusts_order(series: Series) -> bool:
    return series.is_ordered and series.order_is_vouched


def _refuse_sorted(scores: np.ndarray) -> None:
    seen = scores[~np.isnan(scores)]
    for steps in (np.sign(np.diff(values)) for values in (seen, np.abs(seen))):
        if np.count_nonzero(steps) >= FEWEST_TO_JUDGE and abs(steps.sum()) > 0.9 * np.count_nonzero(steps):
            raise ValueError("the statistics are sorted, so that their order gives their hidden bits away")


def unrounded(case: Case) -> np.ndarray:
    """Continuous normal scores, or a ValueError that says why there are none."""
    fitted = case.fitted
    if fitted.estimator.estimate_null:
        raise ValueError("the null is estimated")
    scores = continuous_scores(fitted.series.values, fitted.estimator.null, case.stream("masked"))
    if _trusts_order(fitted.series):
        _refuse_sorted(scores)
    return scores


def _refusal(case: Case) -> str | None:
    try:
        case.once_a_fit(unrounded)
    except ValueError as error:
        return str(error)
    return None


def why_not_masked(case: Case) -> str | None:
    """Kept with the fit, since a refusal comes only after every rounding has been tried."""
    return case.once_a_fit(_refusal)


def _allowances(case: Case) -> Allowances:
    fitted, series = case.fitted, case.fitted.series
    if problem := why_not_masked(case):
        raise ValueError(f"the bound masked needs a known, continuous null, and {problem}. Use the recommended one")
    scores = case.once_a_fit(unrounded)
    order = np.arange(scores.size)
    if not _trusts_order(series):
        # Such rows may be sorted by their statistics, so the guide gets them in an order that tells it nothing new.
        order = np.lexsort((case.stream("masked order").random(scores.size), hide(scores).shown))
    hidden, back = hide(scores[order]), np.argsort(order)
    guide = ChainGuide(candidates_of(hidden.shown), series.edges, fitted.side, _trusts_order(series))
    evidence = {"greater": hidden.shown, "less": -hidden.shown}.get(fitted.side, np.abs(hidden.shown))
    smaller_p = special.ndtr(-evidence) * (1 + (fitted.side == "two-sided"))
    # Planned before any bit is revealed.
    plans = [
        (smaller_p < level, share * case.beta, guide.expected_wrong(smaller_p < level, odds))
        for level, share, odds in TALLIES
    ]
    record = play(hidden, guide)
    simes = simes_allowances(fitted.p_values, series.count, SIMES_SHARE * case.beta)
    return [*(tally(record, hidden, *plan)[back] for plan in plans), simes]


def masked(case: Case, _: Bound) -> Allowances:
    return case.once_a_fit(_allowances)
