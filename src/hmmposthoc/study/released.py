"""Functions that earlier releases had, on top of today's stages. `moved.py` finds them under their old modules."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from hmmposthoc.fitting import Fit
from hmmposthoc.hmm.model import HMM
from hmmposthoc.permutation.envelope.permuted import Cohort
from hmmposthoc.statistics import Statistics
from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.study.generators.base import Arrays
from hmmposthoc.study.generators.chains import MarkovChain
from hmmposthoc.study.stages.batch import Batch
from hmmposthoc.study.stages.bound_stage import attempt_bounds
from hmmposthoc.study.stages.join_stage import batch_tables
from hmmposthoc.study.stages.select_stage import select_runs
from hmmposthoc.study.stages.stored_runs import statistics_of, with_permutations


def _source(scenario: Scenario) -> Any:
    """Each function below serves one kind of generator, as it always did."""
    return scenario.source


def nominal_model(scenario: Scenario) -> HMM:
    return scenario.part(MarkovChain).true_model()


def signal_probabilities(scenario: Scenario) -> np.ndarray:
    return _source(scenario).signal_probabilities()


def cohort_arrays(scenario: Scenario, data_files: Sequence[str]) -> Arrays:
    return scenario.source.shared_arrays(data_files)


def drawn_study(scenario: Scenario, data: Arrays, rng: np.random.Generator) -> tuple[np.ndarray, Cohort]:
    return _source(scenario).draw_cohort(data, rng)


def restored_fits(scenario: Scenario, data: Arrays, fits: Arrays) -> Iterator[tuple[int, Fit]]:
    """Each successful fit, with its row."""
    for index in np.flatnonzero(fits["n_iter"]).tolist():
        yield index, Fit.around(statistics_of(scenario, data, fits, index))


def with_noise_model(fitted: Fit, scenario: Scenario, data: Arrays, run: int, point: object = None) -> Statistics:
    return with_permutations(fitted, scenario, data, run)


def select_batch(scenario: Scenario, data: Arrays, fits: Arrays) -> np.ndarray:
    """The masks alone, of runs that are numbered from 0."""
    return select_runs(scenario, range(len(data["x"])), data, fits)["masks"]


def bound_batch(
    scenario: Scenario, runs: range, data: Arrays, fits: Arrays, masks: np.ndarray, threads: int = 1
) -> pd.DataFrame:
    """The first of `batch_tables` for all the bounds. A bound's own failure is raised."""
    batch = Batch(scenario, runs, data, fits, {"masks": masks, "errors": np.full(masks.shape[:2], "")})
    table, tried = batch_tables(batch, attempt_bounds(batch, threads))
    for failure in tried[(tried["stage"] == "bound") & (tried["message"] != "")].itertuples():
        raise ValueError(f"scenario {scenario.name}, run {failure.run}: {failure.message}")
    return table
