"""Fit, select and bound one data set."""

import sys
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hmmposthoc import __version__
from hmmposthoc.analysis.given_selections import region_stretches, regions_of, union_of
from hmmposthoc.analysis.inputs import Statistics, permutations_of, read_statistics
from hmmposthoc.analysis.options import AnalysisOptions
from hmmposthoc.analysis.region_table import regions_table
from hmmposthoc.bounds.case import Case, Request
from hmmposthoc.bounds.recommendation import recommend, unusable
from hmmposthoc.bounds.registry import DEFAULT_BOUNDS, Bound, parse_bounds
from hmmposthoc.bounds.results import bounds_table, selections_of, with_defaults
from hmmposthoc.bounds.target import design_selection
from hmmposthoc.datasets.public import CREDITS
from hmmposthoc.fitting import STANDARD_NULL, Fit, fit
from hmmposthoc.laws.distributions import build_distribution
from hmmposthoc.readers.source import display_name
from hmmposthoc.readers.track import Track
from hmmposthoc.selection.policies import Policy, build_policy
from hmmposthoc.selection.sets import Selections, runs_of
from hmmposthoc.support.arguments import HMMWarning, as_seed

# Past this many regions the terminal shows the best ones alone.
MOST_REGION_ROWS = 20
# From this length on, steps without a progress bar take long enough to be announced.
LONG_SERIES = 1_000_000


class Wanted(NamedTuple):
    """What the output will show. Nothing else is computed."""

    every_bound: bool = True
    regions: bool = True


@dataclass(frozen=True)
class Analysis:
    statistics: Statistics
    fitted: Fit
    selections: Selections
    bounds: pd.DataFrame
    regions: pd.DataFrame | None
    summary: dict[str, Any]  # everything a reader needs beside the bounds; fit for JSON

    @property
    def track(self) -> Track:
        return self.statistics.track

    @property
    def masks(self) -> dict[str, np.ndarray]:
        return {name: self.selections.mask(name) for name in self.selections.items}


def _named_uniquely(items: list[tuple[str, Any]]) -> dict[str, Any]:
    named: dict[str, Any] = {}
    copies: dict[str, int] = {}
    for name, item in items:
        unique = name
        while unique in named:
            copies[name] = copies.get(name, 1) + 1
            unique = f"{name} ({copies[name]})"
        named[unique] = item
    return named


def _fit(statistics: Statistics, permuted: Any, options: AnalysisOptions, source: str) -> Fit:
    track = statistics.track
    try:
        fitted = fit(
            track.values,
            build_distribution(options.f0) if options.f0 else STANDARD_NULL,
            options.estimate_null or statistics.estimate_null,
            bandwidth=options.bandwidth,
            side="greater" if statistics.from_p_values else options.side,
            null_state="predominant" if statistics.estimate_null else options.null_state,
            chains=track.chains(options.max_gap),
            allow_missing=True,
            permuted=permuted,
            same_scale=options.same_scale,
        )
        if problem := unusable(fitted):
            raise ValueError(problem)
    except ValueError as error:
        files = " and ".join(filter(None, [source, options.permuted]))
        raise ValueError(f"{files}, {track.value_label!r}: {error}") from None
    return fitted


def _summary(statistics: Statistics, fitted: Fit, attrs: dict[str, Any], options: AnalysisOptions) -> dict[str, Any]:
    track, null = statistics.track, fitted.model.emissions[0]
    shape = f"mean {null.centre:.3g}, standard deviation {null.spread:.3g}"
    standard = "N(0, 1)" if (null.centre, null.spread) == (0, 1) else f"that of the permutations ({shape})"
    return {
        "version": __version__,
        "credit": CREDITS.get(options.dataset or "", ""),
        "recognised": statistics.recognised,
        **{key: attrs[key] for key in ("recommended", "reason", "supported", "at_once", "diagnostics")},
        "statistic": track.value_label,
        "position": track.position_label,
        "chromosomes": track.chromosomes,
        "statistics": int(track.values.size),
        "missing": int(fitted.series.missing.size),
        "permutations": fitted.correlated.permuted.n if fitted.correlated else 0,
        "null": f"estimated ({shape})" if fitted.estimator.estimate_null else options.f0 or standard,
        "null_is_assumed": not (
            statistics.from_p_values or options.f0 or fitted.estimator.estimate_null or fitted.correlated
        ),
        "transition": fitted.transition.tolist(),
        "bootstrap_unconverged": attrs.get("bootstrap_converged", []).count(False),
        "options": options.model_dump(),
    }


def _announce(step: str, track: Track, request: Request) -> None:
    if track.values.size >= LONG_SERIES and request.progress is not False:
        print(f"hmmposthoc: note: {track.values.size:,} statistics: {step}", file=sys.stderr)


def _source_of_regions(case: Case, recommended: str) -> str:
    """Sun-Cai where its model is supported, or else the first selection that holds anything."""
    filled = [name for name, size in zip(case.selections.items, case.selections.sizes, strict=True) if size]
    if "sun_cai" in filled and Bound(recommended).kind.backs_estimate:
        return "sun_cai"
    return next(iter(filled or case.selections.items))


def _compute(options: AnalysisOptions, public_files: Sequence[str], request: Request, wanted: Wanted) -> Analysis:
    source = options.dataset or display_name(str(options.file))
    statistics = read_statistics(options, public_files)
    track, regions = statistics.track, regions_of(options.ranges, options.bed, statistics.track, options)
    stretches = region_stretches(regions, track)
    items: list[tuple[str, Any]] = [(text, build_policy(text)) for text in options.chosen_policies]
    items += [(name, flags[track.rows]) for name, flags in statistics.flags.items()]
    if wanted.every_bound or options.bounds or len(regions) <= MOST_REGION_ROWS:
        items += [(region.name, stretch) for region, stretch in zip(regions, stretches, strict=True)]
    if len(regions) > 1:
        items.append(("union", union_of(stretches, track.values.size)))
    _announce("fitting the model", track, request)
    permuted, statistics = permutations_of(statistics, options), replace(statistics, groups=None)
    fitted = _fit(statistics, permuted, options, source)
    _announce("checking it, and bounding", track, request)
    if options.target:
        designed = design_selection(fitted, options.target, options.beta, "recommended", seed=options.seed)
        items.append((f"at most {100 * options.target:g}% false", designed))

    given = _named_uniquely(items)
    rules = {name: item for name, item in given.items() if isinstance(item, Policy)}
    case = Case(fitted, selections_of(fitted, given, rules), rules, request, as_seed(options.seed))
    if not options.bounds:
        advised = replace(request, bounds=[Bound(case.once_a_fit(recommend).bound)])
        case = with_defaults(case) if wanted.every_bound else replace(case, request=advised)
    bounds, table = bounds_table(case), None
    summary = {"source": source} | _summary(statistics, fitted, bounds.attrs, options)
    if wanted.regions and regions:
        ends = np.array([(stretch.start, stretch.stop) for stretch in stretches])
        table = regions_table(statistics, case, ends, [region.name for region in regions], regions)
    elif wanted.regions:
        name = [*given][-1] if options.target else _source_of_regions(case, bounds.attrs["recommended"])
        table = regions_table(statistics, case, runs_of(case.selections.mask(name), fitted.series.edges), name)
        summary["regions_of"] = name
    bounds.attrs = {}
    return Analysis(statistics, fitted, case.selections, bounds, table, summary)


def analyse(
    options: AnalysisOptions,
    warn: Callable[[str], None],
    public_files: Sequence[str] = (),
    threads: int = 1,
    progress: bool | None = None,
    wanted: Wanted | None = None,
) -> Analysis:
    """Warnings go to `warn` as they arise, and into the summary."""
    heard: list[str] = []
    bounds = parse_bounds(options.bounds or DEFAULT_BOUNDS)
    request = Request(bounds, options.beta, options.n_boot, options.null_draws, threads, progress)

    def hear(message: Warning | str, *_: Any) -> None:
        if isinstance(message, HMMWarning) and str(message) not in heard:
            heard.append(str(message))
            warn(str(message))

    with warnings.catch_warnings(action="always"):
        warnings.showwarning = hear  # type: ignore[assignment]
        analysis = _compute(options, public_files, request, wanted or Wanted())
    analysis.summary["warnings"] = heard
    return analysis
