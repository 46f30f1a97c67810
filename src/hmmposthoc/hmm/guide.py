"""The model that guides the masked bound. If it is wrong, the bound is wider, and still holds."""

import numpy as np

from hmmposthoc.hmm.three_states import ThreeStates, bins_of

FIRST_STEPS = 10
WEAKEST = 1.0


class ChainGuide:
    """Sees both possible scores of each locus, and its true one once that has been revealed."""

    def __init__(self, candidates: np.ndarray, edges: np.ndarray, side: str, is_ordered: bool) -> None:
        self.model = ThreeStates(edges, side, WEAKEST, is_ordered)
        self.bins = bins_of(candidates)
        # A one-sided test always guesses its own side, which keeps the bound valid for conservative nulls.
        self.own_side = {"greater": 1, "less": 0}.get(side)
        for _ in range(FIRST_STEPS):
            self.smoothed = self.model.step(self.bins)

    def guesses(self) -> tuple[np.ndarray, np.ndarray]:
        best, odds, _ = self.smoothed
        return best if self.own_side is None else np.full(best.size, self.own_side), odds

    def learn(self, loci: np.ndarray, bits: np.ndarray) -> None:
        self.bins[loci] = self.bins[loci, bits, None]
        self.smoothed = self.model.step(self.bins)

    def expected_wrong(self, counted: np.ndarray, least_odds: float) -> float:
        """Among the counted loci whose guesses now have better odds than these."""
        odds = self.smoothed.odds[counted]
        return float((1 / (1 + odds[odds > least_odds])).sum())
