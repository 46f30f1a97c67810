"""The calibrated bound: the most extreme posterior quantile over the models that the data allow."""

from hmmposthoc.bounds.calibration.search import LOWER, UPPER, Calibrator
from hmmposthoc.bounds.case import Case, Intervals
from hmmposthoc.bounds.registry import Bound
from hmmposthoc.support.threads import run_tasks


def calibrated(case: Case, _: Bound) -> Intervals:
    calibrator, selections, request = Calibrator(case.fitted), case.selections, case.request
    tasks = [(name, side) for name in selections.items for side in (LOWER, UPPER)]

    def limit(task: tuple[str, int]) -> float:
        return calibrator.limit(selections.mask(task[0]), case.beta, task[1])

    limits = run_tasks(limit, tasks, request.threads, "calibrating", request.progress)
    pairs = zip(limits[::2], limits[1::2], strict=True)
    # The sides come from different fits; sorting them can only widen the interval.
    return {name: (min(pair), max(pair)) for name, pair in zip(selections.items, pairs, strict=True)}
