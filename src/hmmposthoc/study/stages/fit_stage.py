"""The fit stage, and the way back from its arrays to fits."""

import warnings
from collections.abc import Iterator
from typing import Any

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

FIT_FAILED = "the fit failed"
Arrays = dict[str, np.ndarray]
DIAGNOSTICS = ["n_iter", "determinant", "density_distance", "independence_p", "residual_correlation", "residual_p"]


def message_of(error: Exception) -> str:
    return " ".join((str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}").split())


class _Unfitted:
    """Stands for a posterior that does not exist. All that it has is the layout of the series."""

    def __init__(self, layout: Series, failure: str | None) -> None:
        self.layout, self.rows, self._failure = layout, self, failure

    def __getattr__(self, _: str) -> Any:
        raise ValueError(f"{FIT_FAILED}: {self._failure}")


class FailedFit(Fit):
    """Gives the statistics and a known null's p-values. Whatever asks for the model fails with the fit's message."""

    @property
    def model(self) -> Any:
        raise ValueError(f"{FIT_FAILED}: {self.failure}")

    @property
    def hmm_posterior(self) -> Any:
        return _Unfitted(self.series, self.failure)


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
        "errors": np.full(count, "", dtype=object),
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
        except Exception as error:
            fits["errors"][index] = message = message_of(error)
            rows.append(row | dict.fromkeys(DIAGNOSTICS, np.nan) | {"error": message})
            continue
        for key in ("transition", "weights", "n_iter", "converged"):
            fits[key][index] = getattr(fitted, key)
        codes = [*found.warnings, *["start_failed"] * bool(start_failures)]
        measures = {key: float(getattr(found, key)) for key in DIAGNOSTICS}
        rows.append(row | measures | {"converged": found.converged, "warnings": " ".join(codes)})
    return fits | {"errors": fits["errors"].astype(str)}, pd.DataFrame(rows)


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
                independent=scenario.independent,
            ),
        )


def every_fit(scenario: Scenario, data: Arrays, fits: Arrays) -> Iterator[tuple[int, Fit]]:
    """For each run that has statistics, its row and its fit, which may be a `FailedFit`."""
    fitted = dict(restored_fits(scenario, data, fits))
    for index, x in enumerate(data["x"]):
        if index in fitted:
            yield index, fitted.pop(index)
        elif not np.isnan(x).all():
            estimator = Estimator(build_distribution(scenario.f0), scenario.estimate_null, side=scenario.side)
            failure = str(fits["errors"][index]) if "errors" in fits else "its message is in fits.parquet"
            arrays = fits["transition"][index], fits["weights"][index]
            yield (
                index,
                FailedFit(
                    estimator,
                    _series(scenario, x),
                    *arrays,
                    0,
                    False,
                    independent=scenario.independent,
                    failure=failure,
                ),
            )


def with_permutations(fitted: Fit, scenario: Scenario, data: Arrays, run: int, checked: bool = True) -> Fit:
    cohort = drawn_study(scenario, data, np.random.default_rng(stream(scenario, run, DATA)))[1]
    findings = cohort.findings(fitted.series.values) if scenario.design and checked else {}
    settings = {"side": scenario.side, "findings": findings, "progress": False}
    seed = stream(scenario, run, PERMUTATIONS)
    return fitted.with_permuted(cohort.permutations(fitted.series, scenario.permutations, seed, **settings))


def with_noise_model(fitted: Fit, scenario: Scenario, data: Arrays, run: int, point: object = None) -> Fit:
    """The name that release 0.3 gave `with_permutations`."""
    return with_permutations(fitted, scenario, data, run)
