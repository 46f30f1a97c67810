"""The fit stage, and the way back from its arrays to fits."""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

from hmmposthoc.fitting import Fit, fit_series
from hmmposthoc.hmm.estimator import Estimator
from hmmposthoc.laws.distributions import build_distribution
from hmmposthoc.laws.empirical_null import empirical_null
from hmmposthoc.laws.normal import Normal
from hmmposthoc.laws.series import Series, as_series
from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.study.generators.spiking import drawn_study
from hmmposthoc.study.generators.streams import DATA, PERMUTATIONS, stream

Arrays = dict[str, np.ndarray]
DIAGNOSTICS = ["n_iter", "determinant", "density_distance", "independence_p", "residual_correlation", "residual_p"]


def _estimator(scenario: Scenario, start: np.ndarray) -> Estimator:
    null = Normal(*start) if scenario.null_start == "local_fdr" else build_distribution(scenario.f0)
    return Estimator(null, scenario.estimate_null, scenario.bandwidth, scenario.side, scenario.null_state)


def _series(scenario: Scenario, x: np.ndarray) -> Series:
    return as_series(x, allow_missing=bool(scenario.cohort))


def fit_batch(scenario: Scenario, runs: range, data: Arrays) -> tuple[Arrays, pd.DataFrame]:
    """The fits, and one row of diagnostics a run. A fit that fails is recorded, and has 0 steps."""
    count = len(runs)
    fits: Arrays = {
        "start": np.zeros((count, 2)),
        "transition": np.zeros((count, 2, 2)),
        "weights": np.zeros(data["x"].shape),
        "n_iter": np.zeros(count, dtype=int),
        "converged": np.zeros(count, dtype=bool),
    }
    rows = []
    for index, run in enumerate(runs):
        row = {"scenario": scenario.name, "run": run, "error": "", "converged": False, "warnings": ""}
        try:
            series = _series(scenario, data["x"][index])
            with warnings.catch_warnings(record=True, action="always") as start_failures:
                if scenario.null_start == "local_fdr":
                    fits["start"][index] = empirical_null(series).args
            fitted = fit_series(_estimator(scenario, fits["start"][index]), series)
            found = fitted.diagnostics
        except ValueError as error:
            rows.append(row | dict.fromkeys(DIAGNOSTICS, np.nan) | {"error": str(error)})
            continue
        for key in ("transition", "weights", "n_iter", "converged"):
            fits[key][index] = getattr(fitted, key)
        codes = [*found.warnings, *["start_failed"] * bool(start_failures)]
        measures = {key: float(getattr(found, key)) for key in DIAGNOSTICS}
        rows.append(row | measures | {"converged": found.converged, "warnings": " ".join(codes)})
    return fits, pd.DataFrame(rows)


def restored_fits(scenario: Scenario, data: Arrays, fits: Arrays) -> Iterator[tuple[int, Fit]]:
    """Each successful fit, with its row."""
    for index in np.flatnonzero(fits["n_iter"]).tolist():
        yield (
            index,
            Fit(
                _estimator(scenario, fits["start"][index]),
                _series(scenario, data["x"][index]),
                fits["transition"][index],
                fits["weights"][index],
                int(fits["n_iter"][index]),
                bool(fits["converged"][index]),
            ),
        )


def with_permutations(fitted: Fit, scenario: Scenario, data: Arrays, run: int) -> Fit:
    cohort = drawn_study(scenario, data, np.random.default_rng(stream(scenario, run, DATA)))[1]
    findings = cohort.findings(fitted.series.values) if scenario.design else {}
    settings = {"side": scenario.side, "findings": findings, "progress": False}
    seed = stream(scenario, run, PERMUTATIONS)
    return fitted.with_permuted(cohort.permutations(fitted.series, scenario.permutations, seed, **settings))


def with_noise_model(fitted: Fit, scenario: Scenario, data: Arrays, run: int, point: object = None) -> Fit:
    """The name that release 0.3 gave `with_permutations`."""
    return with_permutations(fitted, scenario, data, run)
