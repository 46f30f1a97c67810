"""The bound stage: each bound on each run of a batch. A failure is recorded, and costs that bound that run."""

import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hmmposthoc.bounds.case import Case, Request
from hmmposthoc.bounds.recommendation import recommend
from hmmposthoc.bounds.registry import Bound
from hmmposthoc.bounds.results import COLUMNS, bound_rows, replicates_of, snapped
from hmmposthoc.selection.policies import build_policy
from hmmposthoc.selection.sets import Selections
from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.study.generators.simulation import nominal_model
from hmmposthoc.study.generators.streams import BOOTSTRAP, stream
from hmmposthoc.study.stages.batch import Attempt, Batch, Run
from hmmposthoc.study.stages.command_bound import command_attempts
from hmmposthoc.study.stages.fit_stage import FIT_FAILED, Arrays, message_of, with_permutations

EFFORT = ["replicates", "replicate_steps", "replicates_unconverged"]
RUN_COLUMNS = ["scenario", "run", *COLUMNS, "nulls", "fdp", *EFFORT, "recommended", "signals", "design_findings"]
ATTEMPT_COLUMNS = ["scenario", "run", "bound", "policy", "stage", "message", "seconds"]
Attempts = dict[str, list[Attempt]]  # by the bound's name
Findings = dict[int, str]  # the codes of each run's warnings about its design


def _attempt(case: Case, bound: Bound, run: int) -> Attempt:
    attempt, started = Attempt(run), time.perf_counter()
    try:
        if case.fitted.failure and bound.needs_the_fit:
            raise ValueError(f"{FIT_FAILED}: {case.fitted.failure}")
        attempt.rows = [(row[0], *row[3:]) for row in bound_rows(case, [bound])]
        if bound.needs("replicates") and (refits := replicates_of(case)):
            attempt.replicates = refits.n_iter.size, int(refits.n_iter.sum()), int((~refits.converged).sum())
        attempt.recommended = case.once_a_fit(recommend).bound if bound.family == "recommended" else ""
    except Exception as error:
        attempt.rows, attempt.message = [], message_of(error)
    attempt.seconds = time.perf_counter() - started
    return attempt


def _run_attempts(case: Case, run: int) -> Iterator[tuple[str, Attempt]]:
    """The bootstrap's bounds share their replicates, and each is charged their time. The others share nothing."""

    def afresh(bounds: list[Bound]) -> Case:
        case.fitted.forget()
        return replace(case, request=replace(case.request, bounds=bounds), shared={})

    with suppress(ValueError):  # what every bound reads is timed for none
        _ = case.fitted.p_values, case.fitted.posterior.local_fdr
    resampled = [bound for bound in case.request.bounds if bound.needs("replicates") and not case.fitted.failure]
    together, started = afresh(resampled), time.perf_counter()
    try:
        replicates_of(together)
    except Exception:  # a policy that fails in a replicate must not cost the bounds that apply no policy
        resampled = []
    shared_seconds = time.perf_counter() - started
    for bound in case.request.bounds:
        attempt = _attempt(together if bound in resampled else afresh([bound]), bound, run)
        attempt.seconds += shared_seconds * (bound in resampled)
        yield bound.name, attempt


def attempt_bounds(
    batch: Batch, bounds: Sequence[Bound], threads: int = 1, check_design: bool = True
) -> tuple[Attempts, Findings]:
    scenario, inside = batch.scenario, [bound for bound in bounds if not bound.command]
    policies = {text: build_policy(text) for text in scenario.policies}
    request = Request(inside, scenario.beta, scenario.n_boot, scenario.null_draws, threads, False, em=scenario.em)
    oracle, checked = nominal_model(scenario) if scenario.has_oracle else None, check_design and bool(scenario.design)
    attempts: Attempts = {bound.name: command_attempts(batch, bound) if bound.command else [] for bound in bounds}
    findings = {}
    with warnings.catch_warnings(record=True, action="always") as heard:
        for number, fitted, selected in batch if inside or checked else list[Run]():
            if scenario.has_permutations:
                fitted = with_permutations(fitted, scenario, batch.data, number, checked)
                findings[number] = " ".join(fitted.permuted.findings if fitted.permuted else ())
            rules, seed = {name: policies[name] for name in selected}, stream(scenario, number, BOOTSTRAP)
            case = Case(fitted, Selections(selected, fitted.series), rules, request, seed, oracle)
            for name, attempt in _run_attempts(case, number):
                attempts[name].append(attempt)
    for message in dict.fromkeys(str(warning.message) for warning in heard):
        print(f"Warning: {message}")
    return attempts, findings


def _stage(message: str, otherwise: str) -> str:
    return "fit" if FIT_FAILED in message else otherwise


def _earlier_failures(batch: Batch, index: int) -> list[tuple[str, str, str]]:
    """The policy, the stage and the message of what failed before any bound. No policy means all of them."""
    if "errors" in batch.data and batch.data["errors"][index]:
        return [("", "simulate", str(batch.data["errors"][index]))]
    errors = zip(batch.scenario.policies, batch.selections["errors"][index].tolist(), strict=True)
    return [(policy, _stage(error, "select"), error) for policy, error in errors if error]


def batch_tables(batch: Batch, attempts: Attempts, findings: Findings) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each run, policy and bound, with the truth beside it; and each attempt's time or failure."""
    scenario, names = batch.scenario, [bound.name for bound in batch.scenario.all_bounds]
    by_run = {name: {attempt.run: attempt for attempt in attempts[name]} for name in names}
    rows, tried = list[tuple[Any, ...]](), list[tuple[Any, ...]]()
    for index, run in enumerate(batch.runs):
        theta, own = batch.data["theta"][index], {name: by_run[name][run] for name in names if run in by_run[name]}
        # A run that a bound lost whole is listed once for it.
        spared = [name for name in names if name not in own or not own[name].message]
        tried += [(run, name, *failure, np.nan) for failure in _earlier_failures(batch, index) for name in spared]
        tried += [(run, name, "", _stage(one.message, "bound"), one.message, one.seconds) for name, one in own.items()]
        effort = max((tuple(attempt.replicates) for attempt in own.values()), default=())
        about = *effort, "".join(each.recommended for each in own.values()), int(theta.sum()), findings.get(run, "")
        found = {(row[0], name): row[1:] for name, attempt in own.items() for row in attempt.rows}
        for policy, mask in zip(scenario.policies, batch.selections["masks"][index], strict=True):
            size, nulls = int(mask.sum()), int((mask & ~theta).sum())
            truth, served = (nulls, nulls / max(size, 1), *about), (name for name in names if (policy, name) in found)
            rows += [(run, policy, name, size, *found[policy, name], *truth) for name in served]
    table = pd.DataFrame([(scenario.name, *row) for row in rows], columns=RUN_COLUMNS)
    table[["lower", "upper"]] = snapped(table[["lower", "upper"]].to_numpy(float), table["size"].to_numpy(int))
    return table, pd.DataFrame([(scenario.name, *row) for row in tried], columns=ATTEMPT_COLUMNS)


def bound_batch(
    scenario: Scenario, runs: range, data: Arrays, fits: Arrays, masks: np.ndarray, threads: int = 1
) -> pd.DataFrame:
    """The first of `batch_tables` for all the bounds. A bound's own failure is raised."""
    batch = Batch(scenario, runs, data, fits, {"masks": masks, "errors": np.full(masks.shape[:2], "")})
    table, tried = batch_tables(batch, *attempt_bounds(batch, scenario.all_bounds, threads))
    for failure in tried[(tried["stage"] == "bound") & (tried["message"] != "")].itertuples():
        raise ValueError(f"scenario {scenario.name}, run {failure.run}: {failure.message}")
    return table
