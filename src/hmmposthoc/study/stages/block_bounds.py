"""The bounds that read nothing but a known null's p-values, on many runs together."""

import time
from collections.abc import Iterator, Sequence

import numpy as np

from hmmposthoc.bounds.case import registered, whole_allowances
from hmmposthoc.bounds.registry import Bound
from hmmposthoc.kernels.stretches import sure_signals
from hmmposthoc.selection.policy_inputs import Evidence
from hmmposthoc.study.stages.batch import Attempt, Batch
from hmmposthoc.study.stages.stored_runs import evidence_of_rows, in_blocks


def _upper_bounds(bound: Bound, evidence: Evidence, masks: np.ndarray, beta: float) -> np.ndarray:
    """[run, policy], from masks [run, policy, position]."""
    layout = evidence.layout
    allowances = registered(bound.kind.by_rows)(evidence.p_values, layout.count, beta)
    selected = np.broadcast_to(whole_allowances(allowances, layout.observed)[:, None], masks.shape)[masks]
    sizes = np.count_nonzero(masks, axis=2)
    stops = np.cumsum(sizes)
    sure = sure_signals(selected, np.column_stack([stops - sizes.ravel(), stops]))
    return (sizes - sure.reshape(sizes.shape)) / np.maximum(sizes, 1)


def block_attempts(batch: Batch, bounds: list[Bound], runs: Sequence[int]) -> Iterator[Attempt]:
    """Each run is charged an equal share of its block's time."""
    scenario = batch.scenario
    for rows in in_blocks(scenario, [batch.runs.index(run) for run in runs]):
        evidence = evidence_of_rows(scenario, batch.data, rows)
        _ = evidence.p_values  # timed for no bound
        masks = batch.selections["masks"][rows]
        errors = batch.selections["errors"][rows].tolist()
        for bound in bounds:
            started = time.perf_counter()
            upper_bounds = _upper_bounds(bound, evidence, masks, scenario.beta)
            seconds = (time.perf_counter() - started) / len(rows)
            for row, uppers, messages in zip(rows, upper_bounds.tolist(), errors, strict=True):
                outcomes = zip(scenario.policies, uppers, messages, strict=True)
                found = [(policy, np.nan, 0.0, upper) for policy, upper, message in outcomes if not message]
                yield Attempt(batch.runs[row], bound.name, seconds, rows=found)
