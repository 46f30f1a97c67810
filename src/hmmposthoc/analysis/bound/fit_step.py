"""From ordered statistics to their fit, with their permutations."""

import warnings
from dataclasses import replace

import numpy as np

from hmmposthoc.analysis.options import FitOptions
from hmmposthoc.analysis.read.inputs import Inputs
from hmmposthoc.bounds.case import Request
from hmmposthoc.bounds.doubts import unusable
from hmmposthoc.fitting import STANDARD_NULL, Fit, fit
from hmmposthoc.laws.distributions import build_distribution
from hmmposthoc.laws.series import Series, as_series
from hmmposthoc.permutation.envelope.permuted import Permutations
from hmmposthoc.support.arguments import HMMWarning
from hmmposthoc.support.choices import USUAL_PERMUTATIONS


def _permutations(
    inputs: Inputs, series: Series, options: FitOptions, request: Request
) -> Permutations | np.ndarray | None:
    cohort = inputs.statistics.cohort
    if cohort is None:
        return inputs.permuted
    findings = cohort.findings(series.values)
    if inputs.permuted is not None or options.permutations == 0:
        for message in findings.values():
            warnings.warn(message, HMMWarning, stacklevel=2)
        return inputs.permuted
    return cohort.permutations(
        series,
        options.permutations or USUAL_PERMUTATIONS,
        options.seed,
        side=options.side,
        findings=findings,
        threads=request.threads,
        progress=request.progress,
    )


def fit_inputs(inputs: Inputs, options: FitOptions, request: Request) -> Fit:
    statistics = inputs.statistics
    track = statistics.track
    series = as_series(track.values, track.chains(options.max_gap), allow_missing=True)
    series = replace(series, is_ordered=track.is_ordered, order_is_vouched=track.order_is_vouched)
    permuted = _permutations(inputs, series, options, request)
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
        files = " and ".join(filter(None, [inputs.source, inputs.permuted_source]))
        raise ValueError(f"{files}, {track.value_label!r}: {error}") from None
    return replace(fitted, effect_source=statistics.effect_source)
