"""The bound stage: each bound on each run of a batch. A failure is recorded, and costs that bound that run."""

import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from hmmposthoc.bounds.case import Case, Request
from hmmposthoc.bounds.families.own import loaded_function, reads_the_truth
from hmmposthoc.bounds.recommendation import recommend
from hmmposthoc.bounds.registry import Bound, Need
from hmmposthoc.bounds.results import bound_rows, replicates_of
from hmmposthoc.selection.policies import build_policy
from hmmposthoc.selection.sets import Selections
from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.study.generators.simulation import nominal_model
from hmmposthoc.study.generators.streams import BOOTSTRAP, stream
from hmmposthoc.study.stages.batch import Attempt, Batch, batch_tables
from hmmposthoc.study.stages.command_bound import command_attempts
from hmmposthoc.study.stages.fit_stage import Arrays, with_permutations
from hmmposthoc.study.supervision import IN_THIS_PROCESS, Failure, FitError, Supervisor, failure_of


def _attempt(case: Case, bound: Bound, run: int) -> Attempt:
    attempt = Attempt(run, bound.name, oracle=reads_the_truth(bound))
    started = time.perf_counter()
    try:
        if case.fitted.failure and bound.needs_the_fit:
            raise FitError(case.fitted.failure)
        attempt.rows = [(row[0], *row[3:]) for row in bound_rows(case, [bound])]
        if bound.needs(Need.REPLICATES) and (refits := replicates_of(case)):
            attempt.effort = refits.n_iter.size, int(refits.n_iter.sum()), int((~refits.converged).sum())
        attempt.recommended = case.once_a_fit(recommend).bound if bound.family == "recommended" else ""
    except Exception as error:
        attempt.rows = []
        attempt.failure = failure_of(error)
    attempt.seconds = time.perf_counter() - started
    return attempt


def _run_attempts(case: Case, run: int) -> tuple[list[Attempt], list[str]]:
    """And their warnings. The bootstrap's bounds share their replicates, and each is charged their time."""

    def afresh(bounds: list[Bound]) -> Case:
        case.fitted.forget()
        return replace(case, request=replace(case.request, bounds=bounds), shared={})

    resampled = [bound for bound in case.request.bounds if bound.needs(Need.REPLICATES) and not case.fitted.failure]
    together = afresh(resampled)
    attempts = []
    with warnings.catch_warnings(record=True, action="always") as raised:
        started = time.perf_counter()
        try:
            replicates_of(together)
        except Exception:  # a policy that fails in a replicate must not cost the bounds that apply no policy
            resampled = []
        shared_seconds = time.perf_counter() - started
        for bound in case.request.bounds:
            attempts.append(_attempt(together if bound in resampled else afresh([bound]), bound, run))
            if bound in resampled:
                attempts[-1].seconds += shared_seconds
    return attempts, [str(warning.message) for warning in raised]


def _apart(bounds: list[Bound]) -> list[list[Bound]]:
    """The groups that a crash cannot pass between. Those that apply the policies to replicates fall together."""
    reapplying = [bound for bound in bounds if bound.needs(Need.POLICY)]
    groups = [reapplying, *([bound] for bound in bounds if bound not in reapplying)]
    return [group for group in groups if group]


def _collected(outcomes: dict[int, Any]) -> tuple[list[Attempt], dict[int, Failure]]:
    """The attempts, and the failure of each run that crashed. Each warning goes to the log once."""
    attempts = []
    crashed = {}
    warned = []
    for run, outcome in outcomes.items():
        if isinstance(outcome, Failure):
            crashed[run] = outcome
        else:
            attempts += outcome[0]
            warned += outcome[1]
    for message in dict.fromkeys(warned):
        print(f"Warning: {message}")
    return attempts, crashed


def _supervised_attempts(
    batch: Batch, bounds: list[Bound], runs: list[int], threads: int, supervisor: Supervisor
) -> list[Attempt]:
    scenario = batch.scenario
    request = Request(bounds, scenario.beta, scenario.n_boot, scenario.null_draws, threads, False, em=scenario.em)
    oracle = nominal_model(scenario) if scenario.has_oracle else None
    policy_of = cache(build_policy)

    def prepare(run: int) -> Callable[[], tuple[list[Attempt], list[str]]]:
        _, fitted, selected = batch.run(run)
        if scenario.has_permutations:
            fitted = with_permutations(fitted, scenario, batch.data, run, checked=False)
        # What every bound reads, and the import of a user's module, is timed for none.
        with suppress(ValueError):
            _ = fitted.p_values, fitted.posterior.local_fdr
        for bound in bounds:
            if bound.kind.is_own:
                loaded_function(bound)
        rules = {name: policy_of(name) for name in selected}
        seed = stream(scenario, run, BOOTSTRAP)
        theta = batch.data["theta"][batch.runs.index(run)]
        case = Case(fitted, Selections(selected, fitted.series), rules, request, seed, oracle, theta=theta)
        return partial(_run_attempts, case, run)

    method = f"the bound {', '.join(bound.name for bound in bounds)}"
    attempts, crashed = _collected(supervisor.each_run(method, runs, prepare))
    if crashed and len(groups := _apart(bounds)) > 1:
        for group in groups:
            attempts += _supervised_attempts(batch, group, list(crashed), threads, supervisor)
        return attempts
    for run, failure in crashed.items():
        attempts += [Attempt(run, bound.name, np.nan, failure) for bound in bounds]
    return attempts


def attempt_bounds(batch: Batch, threads: int = 1, supervisor: Supervisor = IN_THIS_PROCESS) -> list[Attempt]:
    """Of all the bounds of the batch's scenario."""
    bounds = batch.scenario.all_bounds
    attempts = []
    if functions := [bound for bound in bounds if not bound.command]:
        attempts += _supervised_attempts(batch, functions, batch.usable_runs(), threads, supervisor)
    for bound in bounds:
        if bound.command:
            attempts += command_attempts(batch, bound, supervisor)
    return attempts


def bound_batch(
    scenario: Scenario, runs: range, data: Arrays, fits: Arrays, masks: np.ndarray, threads: int = 1
) -> pd.DataFrame:
    """The first of `batch_tables` for all the bounds. A bound's own failure is raised."""
    batch = Batch(scenario, runs, data, fits, {"masks": masks, "errors": np.full(masks.shape[:2], "")})
    table, tried = batch_tables(batch, attempt_bounds(batch, threads))
    for failure in tried[(tried["stage"] == "bound") & (tried["message"] != "")].itertuples():
        raise ValueError(f"scenario {scenario.name}, run {failure.run}: {failure.message}")
    return table
