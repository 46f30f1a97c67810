"""The calibrated bound: the most extreme posterior quantile over the models that the data allow."""

from hmmposthoc.bounds.calibration.search import LOWER, UPPER, Calibrator
from hmmposthoc.bounds.case import Case, Intervals
from hmmposthoc.bounds.registry import Bound
from hmmposthoc.support.threads import run_tasks


def _calibrator(case: Case) -> Calibrator:
    return Calibrator(case.fitted)


def _intervals(case: Case, calibrator: Calibrator, upper_only: bool) -> Intervals:
    selections, request = case.selections, case.request
    tasks = [(name, side) for name in selections.items for side in ((UPPER,) if upper_only else (LOWER, UPPER))]

    def limit(task: tuple[str, int]) -> float:
        return calibrator.limit(selections.mask(task[0]), case.beta, task[1])

    limits = dict(zip(tasks, run_tasks(limit, tasks, request.threads, "calibrating", request.progress), strict=True))
    pairs = {name: (limits.get((name, LOWER), 0.0), limits[name, UPPER]) for name in selections.items}
    # The sides come from different fits; sorting them can only widen the interval.
    return {name: (min(pair), max(pair)) for name, pair in pairs.items()}


def calibrated(case: Case, _: Bound) -> Intervals:
    return _intervals(case, case.once_a_fit(_calibrator), case.request.upper_only)
