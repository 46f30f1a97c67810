"""Fit, select and bound one data set."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hmmposthoc import __version__
from hmmposthoc.analysis.inputs import read_statistics
from hmmposthoc.analysis.options import AnalysisOptions
from hmmposthoc.analysis.selections import bare_selections
from hmmposthoc.bounds.table import fdp_bounds
from hmmposthoc.bounds.target import design_selection
from hmmposthoc.datasets.public import CREDITS
from hmmposthoc.model.distributions import build_distribution
from hmmposthoc.model.fitting import Fit, fit
from hmmposthoc.readers.source import display_name
from hmmposthoc.readers.track import Track
from hmmposthoc.selection.policies import Policy, build_policy
from hmmposthoc.support.arguments import HMMWarning


@dataclass(frozen=True)
class Analysis:
    track: Track
    fitted: Fit
    masks: dict[str, np.ndarray]
    bounds: pd.DataFrame
    summary: dict[str, Any]  # everything a reader needs beside the bounds; fit for JSON


def _named_uniquely(items: list[tuple[str, Any]]) -> dict[str, Any]:
    named: dict[str, Any] = {}
    for name, item in items:
        unique, copies = name, 1
        while unique in named:
            copies += 1
            unique = f"{name} ({copies})"
        named[unique] = item
    return named


def _compute(options: AnalysisOptions, public_files: Sequence[str], threads: int, progress: bool | None) -> Analysis:
    statistics = read_statistics(options, public_files)
    track, source = statistics.track, options.dataset or display_name(str(options.file))
    items: list[tuple[str, Any]] = [(text, build_policy(text)) for text in options.chosen_policies]
    items += bare_selections(statistics, options)
    try:
        fitted = fit(
            track.values,
            None if options.estimate_null and not options.f0 else build_distribution(options.f0 or "norm"),
            options.estimate_null,
            bandwidth=options.bandwidth,
            side="greater" if statistics.from_p_values else options.side,
            null_state=options.null_state,
            chains=track.chain,
            allow_missing=True,
        )
    except ValueError as error:
        raise ValueError(f"{source}, {track.value_label!r}: {error}") from None
    if options.target:
        items.append(
            (f"at most {100 * options.target:g}% false", design_selection(fitted, options.target, options.beta))
        )
    selections = _named_uniquely(items)
    method = options.model_dump(include={"beta", "n_boot", "seed", "bounds", "null_draws"})
    bounds = fdp_bounds(fitted, selections, **method, threads=threads, progress=progress)
    masks = {
        name: item.select(fitted) if isinstance(item, Policy) else item & fitted.series.observed
        for name, item in selections.items()
    }
    null = fitted.model.emissions[0]
    estimated = f"estimated (mean {null.centre:.3g}, standard deviation {null.spread:.3g})"
    summary = {
        "version": __version__,
        "source": source,
        "credit": CREDITS.get(options.dataset or "", ""),
        "statistic": track.value_label,
        "position": track.position_label,
        "chromosomes": track.chromosomes,
        "statistics": int(track.values.size),
        "missing": int(fitted.series.missing.size),
        "null": estimated if options.estimate_null else options.f0 or "N(0, 1)",
        "transition": fitted.transition.tolist(),
        "diagnostics": bounds.attrs["diagnostics"],
        "bootstrap_unconverged": bounds.attrs.get("bootstrap_converged", []).count(False),
        "options": options.model_dump(),
    }
    bounds.attrs = {}
    return Analysis(track, fitted, masks, bounds, summary)


def analyse(
    options: AnalysisOptions,
    warn: Callable[[str], None],
    public_files: Sequence[str] = (),
    threads: int = 1,
    progress: bool | None = None,
) -> Analysis:
    """Warnings go to `warn` as they arise, and into the summary."""
    heard: list[str] = []

    def hear(message: Warning | str, *_: Any) -> None:
        if isinstance(message, HMMWarning) and str(message) not in heard:
            heard.append(str(message))
            warn(str(message))

    with warnings.catch_warnings(action="always"):
        warnings.showwarning = hear  # type: ignore[assignment]
        analysis = _compute(options, public_files, threads, progress)
    analysis.summary["warnings"] = heard
    return analysis
