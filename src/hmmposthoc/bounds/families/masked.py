"""The bound that a hidden Markov model guides, and that does not rest on it. It holds for all selections at once."""

import numpy as np
from scipy import special

from hmmposthoc.bounds.case import Allowances, Case, Tests
from hmmposthoc.bounds.registry import Bound
from hmmposthoc.hmm.guide import ChainGuide
from hmmposthoc.kernels.stretches import sure_signals
from hmmposthoc.laws.p_values import from_tails
from hmmposthoc.laws.series import Series
from hmmposthoc.masking.envelope import Grid, envelope_allowances
from hmmposthoc.masking.guessing import candidates_of, hide, play, tally
from hmmposthoc.masking.rounding import continuous_scores
from hmmposthoc.masking.scan import scan_of

# Each tally: the level that a locus's smaller possible p-value must be under, its share of the risk, and the odds down
# to which its guesses are usually worth counting.
TALLIES = ((0.05, 0.25, 1.35), (np.inf, 0.12, 2.2))
SCAN_SHARE = 0.07
ENVELOPE_SHARE = 1 - SCAN_SHARE - sum(share for _, share, _ in TALLIES)
# The tallies serve long lists, so the envelope favours the low ranks.
GRID = Grid(growth=1.2, top=0.4, first=4, hump=1.5)
FEWEST_TO_JUDGE = 20


def trusts_order(series: Series) -> bool:
    return series.is_ordered and series.order_is_vouched


def is_sorted(scores: np.ndarray) -> bool:
    """By their values or by their sizes."""
    seen = scores[~np.isnan(scores)]
    for steps in (np.sign(np.diff(values)) for values in (seen, np.abs(seen))):
        if np.count_nonzero(steps) >= FEWEST_TO_JUDGE and abs(steps.sum()) > 0.9 * np.count_nonzero(steps):
            return True
    return False


def unrounded(case: Case) -> np.ndarray:
    """Continuous normal scores, or a ValueError that says why there are none."""
    statistics = case.statistics
    if statistics.null.is_estimated:
        raise ValueError("the null is estimated")
    scores = continuous_scores(statistics.series.values, statistics.null, case.stream("masked"))
    if trusts_order(statistics.series) and is_sorted(scores):
        raise ValueError("the statistics are sorted, so that their order gives their hidden bits away")
    return scores


def _refusal(case: Case) -> str | None:
    try:
        case.once_a_series(unrounded)
    except ValueError as error:
        return str(error)
    return None


def why_not_masked(case: Case) -> str | None:
    """Kept with the statistics, since a refusal comes only after every rounding has been tried."""
    return case.once_a_series(_refusal)


def _tallies(case: Case, scores: np.ndarray) -> Allowances:
    series = case.statistics.series
    side = case.statistics.side
    order = np.arange(scores.size)
    if not trusts_order(series):
        # Such rows may be sorted by their statistics, so the guide gets them in an order that tells it nothing new.
        order = np.lexsort((case.stream("masked order").random(scores.size), hide(scores).shown))
    hidden = hide(scores[order])
    guide = ChainGuide(candidates_of(hidden.shown), series.edges, side, trusts_order(series))
    smaller_p = _p_values(hidden.shown, side)
    # Planned before any bit is revealed.
    plans = [
        (smaller_p < level, share * case.beta, guide.expected_wrong(smaller_p < level, odds))
        for level, share, odds in TALLIES
    ]
    record = play(hidden, guide)
    back = np.argsort(order)
    return [tally(record, hidden, *plan)[back] for plan in plans]


def _p_values(scores: np.ndarray, side: str) -> np.ndarray:
    return from_tails(special.ndtr(scores), special.ndtr(-scores), side)


def _sure_in_all(allowances: np.ndarray) -> int:
    m = allowances.size
    return int(sure_signals(np.fmin(allowances, m).astype(np.int32), np.array([[0, m]]))[0])


def _directions(scores: np.ndarray, side: str) -> dict[str, np.ndarray]:
    if side == "greater":
        return {"up": scores}
    if side == "less":
        return {"down": -scores}
    return {"up": scores, "down": -scores, "either": -special.ndtri(_p_values(scores, side))}


def _tests(case: Case) -> Tests:
    if problem := why_not_masked(case):
        raise ValueError(f"the bound masked needs a known, continuous null, and {problem}. Use the recommended one")
    scores = case.once_a_series(unrounded)
    side = case.statistics.side
    has_scan = trusts_order(case.statistics.series)
    tallies = _tallies(case, scores)
    envelope_share = ENVELOPE_SHARE if has_scan else ENVELOPE_SHARE + SCAN_SHARE
    known_signals = max(map(_sure_in_all, tallies))
    envelope = envelope_allowances(_p_values(scores, side), envelope_share * case.beta, GRID, known_signals)
    # Where all the tests hold, these loci are no nulls, and so use up none of another test's allowance.
    certain = (envelope == 0) & ~np.isnan(scores)
    tests: Tests = [*(np.where(certain, 0, each) for each in tallies), envelope]
    if has_scan:
        tests.append(scan_of(_directions(scores, side), certain, SCAN_SHARE * case.beta))
    return tests


def masked(case: Case, _: Bound) -> Tests:
    return case.once_a_series(_tests)
