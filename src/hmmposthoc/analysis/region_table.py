"""The table of regions: each with its place, its peak and its bound, the best first."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hmmposthoc.analysis.inputs import Statistics
from hmmposthoc.bounds.case import Case
from hmmposthoc.bounds.recommendation import recommend
from hmmposthoc.bounds.registry import Bound
from hmmposthoc.bounds.results import snapped
from hmmposthoc.kernels import stretches
from hmmposthoc.readers.ranges import Region
from hmmposthoc.readers.track import Track
from hmmposthoc.selection.sets import Selections

# A region has one direction when this share of its signs agree.
AGREEMENT = 0.8


def as_coordinates(values: np.ndarray) -> pd.Series:
    """Whole numbers where all are, and empty where there is none."""
    known = values[np.isfinite(values)]
    whole = (known == np.rint(known)).all() and np.abs(known).max(initial=0) < 2**53
    return pd.Series(np.where(np.isfinite(values), values, np.nan)).astype("Int64" if whole else float)


def _places(track: Track, ends: np.ndarray, given: Sequence[Region]) -> dict[str, object]:
    first, last = np.minimum(ends[:, 0], track.values.size - 1), np.maximum(ends[:, 1] - 1, 0)
    filled = ends[:, 1] > ends[:, 0]
    names = np.array(track.chromosomes or ["sequence"], dtype=object)[track.chain[first]]
    start, end = track.position[first], (track.position if track.end is None else track.end)[last]
    start, end = (np.where(filled & (not track.lacks_coordinates), side, np.nan) for side in (start, end))
    if given:
        names = np.where(filled, names, [region.chromosome or "sequence" for region in given])
        bounds = np.array([(region.first, region.last) for region in given], dtype=float)
        start, end = (np.where(np.isfinite(own), own, side) for own, side in zip(bounds.T, (start, end), strict=True))
    return {"chromosome": names, "start": as_coordinates(start), "end": as_coordinates(end)}


def _directions(statistics: Statistics, case: Case) -> np.ndarray:
    if statistics.from_p_values and statistics.signs is None:
        return np.full(len(case.selections.items), "", dtype=object)
    if statistics.signs is None:
        signs = np.sign(statistics.track.values - case.fitted.model.emissions[0].centre)
    else:
        signs = statistics.signs[statistics.track.rows].astype(float)
    balance = case.selections.means(signs)
    leans = 2 * AGREEMENT - 1 - 1e-9
    choice = np.select([case.selections.sizes == 0, balance >= leans, balance <= -leans], [0, 1, 2], 3)
    return np.array(["", "up", "down", "mixed"], dtype=object)[choice]


def simultaneous_bound(recommended: Bound, estimate_null: bool) -> Bound:
    """Where the calibrated bound's checks pass, Simes's assumptions hold too."""
    if recommended.kind.at_once:
        return recommended
    return Bound("rescaled_simes" if estimate_null or not recommended.kind.backs_estimate else "simes")


def regions_table(
    statistics: Statistics, whole: Case, ends: np.ndarray, names: Sequence[str] | str, given: Sequence[Region] = ()
) -> pd.DataFrame:
    """For the stretches `ends`, which are the user's regions or the runs of the selection called `names`."""
    fitted, track = whole.fitted, statistics.track
    selections = Selections(dict(enumerate(map(range, *ends.T.tolist()))), fitted.series)
    case = replace(
        whole, selections=selections, policies={}, request=replace(whole.request, upper_only=True), shared={}
    )
    bound, sizes = Bound(case.once_a_fit(recommend).bound), selections.sizes
    at_once = simultaneous_bound(bound, fitted.estimator.estimate_null)
    upper, joint = (snapped(case.intervals(each), sizes)[:, 1] for each in (bound, at_once))
    heights = track.values - fitted.model.emissions[0].centre
    peak = stretches.peaks(
        {"greater": np.positive, "less": np.negative}.get(fitted.side, np.abs)(heights), selections.ends
    )
    table = pd.DataFrame(
        {
            "name": names if isinstance(names, str) else pd.Series(names, dtype=object),
            **_places(track, selections.ends, given),
            "size": sizes,
            "direction": _directions(statistics, case),
            "peak": as_coordinates(np.where((peak >= 0) & (not track.lacks_coordinates), track.position[peak], np.nan)),
            "peak_statistic": np.where(peak >= 0, track.values[peak], np.nan),
            "fdr_estimate": selections.means(fitted.posterior.local_fdr),
            "bound": bound.name,
            "upper": upper,
            "true_discoveries": np.rint(sizes * (1 - upper)).astype(int),
            "at_once": bound.kind.at_once,
            "true_discoveries_at_once": np.rint(sizes * (1 - joint)).astype(int),
            "first_index": selections.ends[:, 0],
            "stop_index": selections.ends[:, 1],
        }
    )
    ranks = (table["fdr_estimate"], sizes == 0, -table["true_discoveries"], -table["true_discoveries_at_once"])
    return table.iloc[np.lexsort(ranks)].reset_index(drop=True)
