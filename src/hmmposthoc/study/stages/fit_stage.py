"""The fit stage, and the way back from its arrays to fits."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from hmmposthoc.fitting import Fit, fit_series
from hmmposthoc.hmm.estimator import Estimator
from hmmposthoc.laws.distributions import build_distribution
from hmmposthoc.laws.normal import Normal
from hmmposthoc.laws.null_shape import empirical_null
from hmmposthoc.laws.series import Series, as_series
from hmmposthoc.permutation.envelope.permuted import Cohort
from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.study.generators.spiking import drawn_study
from hmmposthoc.study.generators.streams import DATA, PERMUTATIONS, stream
from hmmposthoc.study.supervision import FitError, failure_of

Arrays = dict[str, np.ndarray]
DIAGNOSTICS = ["n_iter", "determinant", "density_distance", "independence_p", "residual_correlation", "residual_p"]


def message_of(error: Exception) -> str:
    return failure_of(error).message


class _Unfitted:
    """Stands for a posterior that does not exist. All that it has is the layout of the series."""

    def __init__(self, layout: Series, failure: str | None) -> None:
        self.layout = layout
        self.rows = self
        self._failure = failure

    def __getattr__(self, _: str) -> Any:
        raise FitError(self._failure)


class FailedFit(Fit):
    """Gives the statistics and a known null's p-values. Whatever asks for the model fails with the fit's message."""

    @property
    def model(self) -> Any:
        raise FitError(self.failure)

    @property
    def hmm_posterior(self) -> Any:
        return _Unfitted(self.series, self.failure)


def _estimator(scenario: Scenario, start: np.ndarray) -> Estimator:
    null = Normal(*start) if scenario.null_start == "local_fdr" else build_distribution(scenario.f0)
    return Estimator(null, scenario.estimate_null, scenario.bandwidth, scenario.side, scenario.null_state)


def _series(scenario: Scenario, x: np.ndarray) -> Series:
    return as_series(x, allow_missing=bool(scenario.cohort))


def _cohort(scenario: Scenario, data: Arrays, run: int) -> Cohort:
    return drawn_study(scenario, data, np.random.default_rng(stream(scenario, run, DATA)))[1]


def _design_findings(scenario: Scenario, data: Arrays, index: int, run: int) -> str:
    """The codes of the warnings that a user would get about this run's design."""
    return " ".join(_cohort(scenario, data, run).findings(data["x"][index]))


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
            message = message_of(error)
            fits["errors"][index] = message
            rows.append(row | dict.fromkeys(DIAGNOSTICS, np.nan) | {"error": message})
            continue
        for key in ("transition", "weights", "n_iter", "converged"):
            fits[key][index] = getattr(fitted, key)
        codes = list(found.warnings)
        if start_failures:
            codes.append("start_failed")
        measures = {key: float(getattr(found, key)) for key in DIAGNOSTICS}
        rows.append(row | measures | {"converged": found.converged, "warnings": " ".join(codes)})
    if scenario.design:
        fits["design_findings"] = np.array([_design_findings(scenario, data, *each) for each in enumerate(runs)])
    return fits | {"errors": fits["errors"].astype(str)}, pd.DataFrame(rows)


def restored_fit(scenario: Scenario, data: Arrays, fits: Arrays, index: int) -> Fit:
    """Of a row that has statistics. It may be a `FailedFit`."""
    series = _series(scenario, data["x"][index])
    arrays = fits["transition"][index], fits["weights"][index]
    if steps := int(fits["n_iter"][index]):
        estimator = _estimator(scenario, fits["start"][index])
        return Fit(estimator, series, *arrays, steps, bool(fits["converged"][index]), independent=scenario.independent)
    estimator = Estimator(build_distribution(scenario.f0), scenario.estimate_null, side=scenario.side)
    failure = str(fits["errors"][index]) if "errors" in fits else "its message is in fits.parquet"
    return FailedFit(estimator, series, *arrays, 0, False, independent=scenario.independent, failure=failure)


def restored_fits(scenario: Scenario, data: Arrays, fits: Arrays) -> Iterator[tuple[int, Fit]]:
    """Each successful fit, with its row."""
    for index in np.flatnonzero(fits["n_iter"]).tolist():
        yield index, restored_fit(scenario, data, fits, index)


def runs_with_statistics(runs: range, data: Arrays) -> list[int]:
    return [run for run, x in zip(runs, data["x"], strict=True) if not np.isnan(x).all()]


def with_permutations(fitted: Fit, scenario: Scenario, data: Arrays, run: int, checked: bool = True) -> Fit:
    cohort = _cohort(scenario, data, run)
    findings = cohort.findings(fitted.series.values) if scenario.design and checked else {}
    settings = {"side": scenario.side, "findings": findings, "progress": False}
    seed = stream(scenario, run, PERMUTATIONS)
    return fitted.with_permuted(cohort.permutations(fitted.series, scenario.permutations, seed, **settings))


def with_noise_model(fitted: Fit, scenario: Scenario, data: Arrays, run: int, point: object = None) -> Fit:
    """The name that release 0.3 gave `with_permutations`."""
    return with_permutations(fitted, scenario, data, run)
