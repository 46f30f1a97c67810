"""The calibrated bound: the most extreme posterior quantile over the models that the data allow."""

from itertools import product

import numpy as np

from hmmposthoc.bounds.calibration.mixture_fit import FlexibleFit
from hmmposthoc.bounds.calibration.search import LOWER, UPPER, Calibrator
from hmmposthoc.bounds.case import Case, Intervals
from hmmposthoc.bounds.registry import Bound
from hmmposthoc.support.threads import run_tasks

# A search runs over the whole series. Past this many stretches, on a short series and on a long one, they share one.
MOST_SEARCHES = 20
MOST_LONG_SEARCHES = 3
SHORT_SERIES = 100_000


def calibrator_of(case: Case) -> Calibrator:
    return Calibrator(case.statistics)


def free_null(case: Case) -> tuple[FlexibleFit, float]:
    """The fit with the known null's location and scale set free, and the deviance that this gains."""
    return case.once_a_series(calibrator_of).unpenalised[UPPER].with_free_null()


def rescaled_calibrator(case: Case) -> Calibrator:
    if case.statistics.null.is_estimated:
        return case.once_a_series(calibrator_of)
    return Calibrator(case.statistics, case.once_a_series(free_null)[0])


def _intervals(case: Case, calibrator: Calibrator, upper_only: bool) -> Intervals:
    selections = case.selections
    request = case.request
    sides = (UPPER,) if upper_only else (LOWER, UPPER)
    stretches = len(selections.ends)
    shared = stretches > (MOST_SEARCHES if selections.series.values.size <= SHORT_SERIES else MOST_LONG_SEARCHES)
    names = list(selections.items)
    limits = np.zeros((len(selections.items), 2))

    def search(task: tuple[int | None, int]) -> None:
        place, side = task
        if place is None:
            limits[selections.is_stretch, side] = calibrator.stretch_limits(selections, case.beta, side)
        else:
            limits[place, side] = calibrator.limit(selections.mask(names[place]), case.beta, side)

    places = [*np.flatnonzero(~selections.is_stretch).tolist(), None] if shared else range(len(names))
    run_tasks(search, list(product(places, sides)), request.threads, "calibrating", request.progress)
    # The sides come from different fits; sorting them can only widen the interval.
    return np.sort(limits, axis=1)


def calibrated(case: Case, _: Bound) -> Intervals:
    return _intervals(case, case.once_a_series(calibrator_of), case.request.upper_only)


def calibrated_upper(case: Case, _: Bound) -> Intervals:
    return _intervals(case, case.once_a_series(calibrator_of), upper_only=True)


def rescaled(case: Case, _: Bound) -> Intervals:
    return _intervals(case, case.once_a_series(rescaled_calibrator), upper_only=True)
