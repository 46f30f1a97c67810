"""Fit, select and bound one data set."""

import sys
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from hmmposthoc import __version__
from hmmposthoc.analysis.bound.gene_set_table import gene_set_table, matched_sets
from hmmposthoc.analysis.bound.locus_table import bound_for_any, locus_table, scan_of
from hmmposthoc.analysis.bound.region_table import regions_table, signs_of
from hmmposthoc.analysis.bound.top_list_table import top_list_table
from hmmposthoc.analysis.options import AnalysisOptions
from hmmposthoc.analysis.read.given_selections import numbered_loci, region_stretches, regions_of, union_of
from hmmposthoc.analysis.read.inputs import read_statistics
from hmmposthoc.analysis.read.ordered_statistics import Statistics
from hmmposthoc.analysis.read.permuted_input import given_permutations
from hmmposthoc.bounds.case import Case, Request
from hmmposthoc.bounds.doubts import unusable
from hmmposthoc.bounds.recommendation import advice_for
from hmmposthoc.bounds.registry import DEFAULT_BOUNDS, Bound, parse_bounds
from hmmposthoc.bounds.results import Results, case_of, check_offered, results_of, with_defaults
from hmmposthoc.bounds.target import Target, with_designed_lists
from hmmposthoc.bounds.top_lists import USUAL_TARGET
from hmmposthoc.datasets.public import CREDITS
from hmmposthoc.fitting import STANDARD_NULL, Fit, fit
from hmmposthoc.laws.distributions import build_distribution
from hmmposthoc.laws.series import Series, as_series
from hmmposthoc.permutation.design.description import summary_of
from hmmposthoc.readers.source import display_name
from hmmposthoc.readers.track import Track
from hmmposthoc.selection.bridging import MOST_SAMPLED, bridged_runs, learnt_bridge
from hmmposthoc.selection.policies import build_policy
from hmmposthoc.selection.sets import Selections
from hmmposthoc.support.arguments import HMMWarning, ModelWarning
from hmmposthoc.support.choices import USUAL_PERMUTATIONS

# Past this many regions the terminal shows the best ones alone.
MOST_REGION_ROWS = 20
# From this length on, steps without a progress bar take long enough to be announced.
LONG_SERIES = 1_000_000


class Wanted(NamedTuple):
    """What the output will show. Nothing else is computed."""

    every_bound: bool = True
    regions: bool = True
    top_lists: bool = True  # and the rest of what only the files and the page show


@dataclass(frozen=True)
class Analysis:
    statistics: Statistics
    fitted: Fit
    selections: Selections
    bounds: pd.DataFrame
    regions: pd.DataFrame | None
    summary: dict[str, Any]  # everything a reader needs beside the bounds; fit for JSON
    top_lists: pd.DataFrame | None = None
    loci: pd.DataFrame | None = None
    gene_sets: pd.DataFrame | None = None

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


def _permutations(statistics: Statistics, series: Series, options: AnalysisOptions, request: Request) -> Any:
    cohort = statistics.cohort
    findings = cohort.findings(series.values) if cohort else {}
    if cohort and not options.permuted and options.permutations != 0:
        settings = {
            "side": options.side,
            "findings": findings,
            "threads": request.threads,
            "progress": request.progress,
        }
        return cohort.permutations(series, options.permutations or USUAL_PERMUTATIONS, options.seed, **settings)
    for message in findings.values():
        warnings.warn(message, HMMWarning, stacklevel=2)
    return given_permutations(statistics, options) if options.permuted else None


def _fit(statistics: Statistics, options: AnalysisOptions, request: Request, source: str) -> Fit:
    track = statistics.track
    series = as_series(track.values, track.chains(options.max_gap), allow_missing=True)
    series = replace(series, is_ordered=track.is_ordered, order_is_vouched=track.order_is_vouched)
    permuted = _permutations(statistics, series, options, request)
    try:
        fitted = fit(
            series,
            build_distribution(options.f0) if options.f0 else STANDARD_NULL,
            options.estimate_null or statistics.estimate_null,
            bandwidth=options.bandwidth,
            side="greater" if statistics.from_p_values else options.side,
            null_state="predominant" if statistics.estimate_null else options.null_state,
            permuted=permuted,
            same_scale=options.same_scale,
            independent=options.independent,
            noise_model=options.noise_model,
        )
        if statistics.written_p_values is not None:
            fitted = replace(fitted, written_p_values=statistics.written_p_values[track.rows])
        if problem := unusable(fitted):
            raise ValueError(problem)
    except ValueError as error:
        files = " and ".join(filter(None, [source, options.permuted]))
        raise ValueError(f"{files}, {track.value_label!r}: {error}") from None
    return replace(fitted, effect_source=statistics.effect_source)


def _summary(statistics: Statistics, fitted: Fit, results: Results, options: AnalysisOptions) -> dict[str, Any]:
    track, null = statistics.track, fitted.model.emissions[0]
    shape = f"mean {null.centre:.3g}, standard deviation {null.spread:.3g}"
    standard = "N(0, 1)" if (null.centre, null.spread) == (0, 1) else f"that of the permutations ({shape})"
    return {
        "version": __version__,
        "credit": CREDITS.get(options.dataset or "", ""),
        "recognised": statistics.recognised,
        **({"design": summary_of(statistics.cohort.design) | {"assumption": ""}} if statistics.cohort else {}),
        **results.verdict,
        "ordered": track.is_ordered,
        "statistic": track.value_label,
        "position": track.position_label,
        "chromosomes": track.chromosomes,
        "statistics": int(track.values.size),
        "missing": int(fitted.series.missing.size),
        "permutations": fitted.permuted.n if fitted.permuted else 0,
        "null": f"estimated ({shape})" if fitted.estimator.estimate_null else options.f0 or standard,
        "null_is_assumed": not (
            statistics.from_p_values or options.f0 or fitted.estimator.estimate_null or fitted.permuted
        ),
        "transition": fitted.transition.tolist(),
        "bootstrap_unconverged": int((~results.replicates.converged).sum()) if results.replicates else 0,
        "options": options.model_dump(),
    }


def _announce(step: str, track: Track, request: Request) -> None:
    if track.values.size >= LONG_SERIES and request.progress is not False:
        print(f"hmmposthoc: note: {track.values.size:,} statistics: {step}", file=sys.stderr)


def _target(options: AnalysisOptions) -> Target | None:
    """The user's; or the usual one, if neither a selection nor a bound was named."""
    if options.target:
        return Target(options.target)
    if options.policies or options.fdx or options.has_bare_selections or options.bounds:
        return None
    return Target(USUAL_TARGET)


def _source_of_regions(case: Case) -> str:
    """The designed selection, or else the first that holds anything."""
    filled = [name for name, size in zip(case.selections.items, case.selections.sizes, strict=True) if size]
    return next(iter([name for name in case.designed if name in filled] or filled or case.selections.items))


def _found_regions(statistics: Statistics, case: Case, name: str, bridge: int | None) -> tuple[pd.DataFrame, int]:
    fitted = case.fitted
    if bridge is None:
        bridge = learnt_bridge(special.ndtri(np.maximum(fitted.p_values[:MOST_SAMPLED], 1e-300) / 2) ** 2)
    mask = case.selections.mask(name) & fitted.series.is_ordered
    ends = bridged_runs(mask, fitted.series, bridge, signs_of(statistics, fitted))
    return regions_table(statistics, case, ends, name), bridge


def _compute(options: AnalysisOptions, public_files: Sequence[str], request: Request, wanted: Wanted) -> Analysis:
    source = options.dataset or display_name(str(options.file))
    statistics = read_statistics(options, public_files)
    track, regions = statistics.track, regions_of(options.ranges, options.bed, statistics.track, options)
    stretches = region_stretches(regions, track)
    items: list[tuple[str, Any]] = [(text, build_policy(text)) for text in options.policies_for(track.is_ordered)]
    items += [(name, flags[track.rows]) for name, flags in statistics.flags.items()]
    if wanted.every_bound or options.bounds or len(regions) <= MOST_REGION_ROWS:
        items += [(region.name, stretch) for region, stretch in zip(regions, stretches, strict=True)]
    if len(regions) > 1:
        items.append(("union", union_of(stretches, track.values.size)))
    items += [("selection", numbered_loci(options.loci, track))] if options.loci else []
    sets = None
    if options.gene_sets:
        sets = matched_sets(options.gene_sets, options.encoding, statistics, is_named=bool(options.genes))
    if designed_list := _target(options):
        items.append((designed_list.name, designed_list))
    _announce("fitting the model", track, request)
    fitted = _fit(statistics, options, request, source)
    _announce("checking it, and bounding", track, request)

    case = case_of(fitted, _named_uniquely(items), request, options.seed)
    if not options.bounds:
        advised = replace(request, bounds=[Bound(advice_for(case).bound)])
        case = with_defaults(case) if wanted.every_bound else replace(case, request=advised)
    check_offered(case)
    case = with_designed_lists(case)
    results, table = results_of(case), None
    designed, target = next(iter({**case.designed, **case.declared}.items()), (None, None))
    if case.declared:
        # Regions and top lists come from the bound for all selections, which does not hold together with this one.
        wanted = Wanted(regions=False, top_lists=False)
    summary = (
        {"source": source} | _summary(statistics, fitted, results, options) | {"target": target, "designed": designed}
    )
    if wanted.regions and regions:
        ends = np.array([(stretch.start, stretch.stop) for stretch in stretches])
        table = regions_table(statistics, case, ends, [region.name for region in regions], regions)
    elif wanted.regions and track.is_ordered:
        name = summary["regions_of"] = _source_of_regions(case)
        table, summary["bridge"] = _found_regions(statistics, case, name, options.bridge)
    top_lists = top_list_table(case) if wanted.top_lists else None
    followed, gene_sets = bound_for_any(case), None
    summary |= {"bound_for_any": followed and followed.name, "has_coordinates": not track.lacks_coordinates}
    loci = locus_table(statistics, case, followed, sets) if followed and wanted.top_lists else None
    if followed and loci is not None and (scan := scan_of(case, followed)):
        summary["scan_limits"] = [list(pair) for pair in scan.limits.items()]
    if sets:
        summary["gene_sets"] = sets.note
        gene_sets = gene_set_table(sets, case, followed or Bound(results.advice.bound))
    return Analysis(statistics, fitted, case.selections, results.table, table, summary, top_lists, loci, gene_sets)


def analyse(
    options: AnalysisOptions,
    warn: Callable[[str], None],
    public_files: Sequence[str] = (),
    threads: int = 1,
    progress: bool | None = None,
    wanted: Wanted | None = None,
) -> Analysis:
    """Warnings go to `warn` as they arise, and into the summary.

    Those about the paper's model are kept apart, unless a bound was named that rests on it.
    """
    heard: list[str] = []
    about_model: list[str] = []
    bounds = parse_bounds(options.bounds or DEFAULT_BOUNDS)
    request = Request(bounds, options.beta, options.n_boot, options.null_draws, threads, progress, em=options.em)
    names_the_model = bool(options.bounds) and any(bound.needs_the_fit for bound in bounds)

    def hear(message: Warning | str, *_: Any) -> None:
        if isinstance(message, ModelWarning) and not names_the_model:
            about_model.append(str(message))
        elif isinstance(message, HMMWarning) and str(message) not in heard:
            heard.append(str(message))
            warn(str(message))

    with warnings.catch_warnings(action="always"):
        warnings.showwarning = hear  # type: ignore[assignment]
        analysis = _compute(options, public_files, request, wanted or Wanted())
    analysis.summary["warnings"] = heard
    analysis.summary["model_warnings"] = list(dict.fromkeys(about_model))
    return analysis
