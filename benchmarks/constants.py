"""What each margin of the calibrated bound does: ./run python benchmarks/constants.py [RUNS].

Each constant is switched off in turn, on the same runs. One that moves no bound would be idle.
"""

import sys
import warnings
from unittest.mock import patch

import numpy as np
from scipy import stats

import hmmposthoc as hp
from hmmposthoc.bounds.calibration import constants

SWITCHED_OFF = {
    "NARROW_SPACINGS": (),
    "NARROW_SIGNAL_SHARE": 0.0,
    "NARROW_DEVIANCE": 0.0,
    "NARROW_DEVIANCE_EACH": 0.0,
    "LONG_SERIES": 10**9,
    "FREE_NULL_LEVEL": 1.0,
    "FREE_NULL_DEVIANCES": (6.0, 6.0),
    "PENALTY": 0.0,
    "DEVIANCE_WEIGHTS": dict.fromkeys(constants.DEVIANCE_WEIGHTS, (1.0, 1.0)),
    "UPPER_RISK_SHARES": dict.fromkeys(constants.UPPER_RISK_SHARES, 1.0),
    "NO_SIGNAL_DEVIANCE": -1.0,
    "NULL_START_LOG_SCALE": 0.0,
}
# Determinant, null, alternative, length, and whether the null is estimated.
CASES = [
    (0.75, stats.norm(), stats.norm(3), 3200, False),
    (0.0, stats.norm(), stats.norm(1), 500, False),
    (0.75, stats.norm(), stats.norm(2, 0.4), 1000, False),
    (0.75, stats.norm(), stats.gamma(5, scale=0.6), 10_000, False),
    (0.0, stats.t(6), stats.t(6, 3.5), 2000, True),
    (0.75, stats.t(6), stats.t(6, 3.5), 2000, True),
]


def main(runs: int) -> None:
    warnings.simplefilter("ignore", hp.HMMWarning)
    fits = []
    for determinant, null, alternative, m, estimated in CASES:
        model = hp.HMM([[0.95, 0.05], [0.95 - determinant, 0.05 + determinant]], null, alternative)
        fits += [hp.fit(model.sample(m, seed)[1], estimate_null=estimated) for seed in range(runs)]

    def bounds() -> np.ndarray:
        tables = (hp.fdp_bounds(fitted, {"p": hp.PValue()}, bounds=["calibrated"]) for fitted in fits)
        return np.array([table.loc[0, ["lower", "upper"]].to_numpy(float) for table in tables])

    reference = bounds()
    for name, value in SWITCHED_OFF.items():
        with patch.object(constants, name, value):
            moves = 100 * np.abs(bounds() - reference).max(axis=1)
        print(f"{name}: moves {(moves > 0).sum()} of {moves.size} intervals, by up to {moves.max():.1f} points")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 15)
