"""Design a selection from its bound."""

import numpy as np

from hmmposthoc.bounds.calibration.search import UPPER, Calibrator
from hmmposthoc.model.fitting import Fit
from hmmposthoc.support.arguments import check_choice, check_level


def design_selection(fitted: Fit, target: float, beta: float = 0.1, bound: str = "calibrated") -> np.ndarray:
    """The largest set of smallest local FDRs whose upper bound is at most `target`, as a mask.

    `bound` is calibrated or plugin. The set is empty when none qualifies.
    """
    target, beta = check_level(target, "target"), check_level(beta, "beta")
    calibrator = Calibrator(fitted) if check_choice(bound, "bound", ("calibrated", "plugin")) == "calibrated" else None
    seen = np.flatnonzero(fitted.series.observed)
    ranking = seen[np.argsort(fitted.posterior.local_fdr[seen], kind="stable")]
    size = ranking.size
    while True:
        mask = np.zeros(fitted.series.values.size, dtype=bool)
        mask[ranking[:size]] = True
        upper = calibrator.limit(mask, beta, UPPER) if calibrator else fitted.posterior.fdp_interval(mask, beta)[1]
        if upper <= target:
            return mask
        # No smaller set is sure of more true discoveries than this one, which rules out the sizes between.
        size = min(int(size * (1 - upper) / (1 - target) + 1e-7), size - 1)
