"""The fit stage, and the way back from its arrays to fits."""

import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from hmmposthoc.fitting import Fit, fit_series
from hmmposthoc.hmm.estimator import Estimator
from hmmposthoc.laws.distributions import Emission, build_distribution
from hmmposthoc.laws.empirical_null import empirical_null
from hmmposthoc.laws.normal import Normal
from hmmposthoc.laws.series import Series, as_series
from hmmposthoc.permutation.permuted import Permuted
from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.study.generators.spiking import permuted_run
from hmmposthoc.waves.region_model import PARAMETERS, CorrelatedModel

Arrays = dict[str, np.ndarray]
DIAGNOSTICS = ["n_iter", "determinant", "density_distance", "independence_p", "residual_correlation", "residual_p"]


def _estimator(scenario: Scenario, start: np.ndarray) -> Estimator:
    null = Normal(*start) if scenario.null_start == "local_fdr" else build_distribution(scenario.f0)
    return Estimator(null, scenario.estimate_null, scenario.bandwidth, scenario.side, scenario.null_state)


def _permuted(scenario: Scenario, data: Arrays, run: int, series: Series) -> Permuted:
    return Permuted(permuted_run(scenario, data["cohort"], run), series, Emission(Normal(), "null"), scenario.side)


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
    if scenario.has_permutations:
        fits |= {"point": np.zeros((count, len(PARAMETERS))), "null_chain": np.zeros((count, 2, data["x"].shape[1]))}
    rows = []
    for index, run in enumerate(runs):
        row = {"scenario": scenario.name, "run": run, "error": "", "converged": False, "warnings": ""}
        try:
            series = as_series(data["x"][index])
            with warnings.catch_warnings(record=True, action="always") as start_failures:
                if scenario.null_start == "local_fdr":
                    fits["start"][index] = empirical_null(series).args
            fitted = fit_series(_estimator(scenario, fits["start"][index]), series)
            found = fitted.diagnostics
            if scenario.has_permutations:
                model = CorrelatedModel(_permuted(scenario, data, run, series))
                fits["point"][index], fits["null_chain"][index] = model.point, model.null_chain()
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
                as_series(data["x"][index]),
                fits["transition"][index],
                fits["weights"][index],
                int(fits["n_iter"][index]),
                bool(fits["converged"][index]),
                null_chain=fits["null_chain"][index] if scenario.has_permutations else None,
            ),
        )


def with_noise_model(fitted: Fit, scenario: Scenario, data: Arrays, run: int, point: np.ndarray) -> Fit:
    return replace(fitted, correlated=CorrelatedModel(_permuted(scenario, data, run, fitted.series), point))
