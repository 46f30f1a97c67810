"""Functions of earlier releases that nothing here calls any more. They take the record as a dictionary."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import pandas as pd

from hmmposthoc.analysis.record import Record
from hmmposthoc.analysis.write import sentences, shown_tables
from hmmposthoc.analysis.write.drawing import upgraded_regions

# A released function read only the keys that it needed, so its callers may leave the others out.
UNSTATED: dict[str, Any] = {
    **dict.fromkeys(("source", "version", "credit", "statistic", "position", "null"), ""),
    **dict.fromkeys(("statistics", "missing", "bootstrap_unconverged"), 0),
    "chromosomes": [],
    "transition": [],
    "diagnostics": {},
    "options": {},
}


def _record(summary: dict[str, Any]) -> Record:
    return Record.model_validate(UNSTATED | summary)


def _taking_a_summary(function: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(function)
    def call(*arguments: Any, summary: dict[str, Any] | None = None, **keywords: Any) -> Any:
        if summary is not None:
            keywords["record"] = _record(summary)
        typed = [_record(each) if isinstance(each, dict) else each for each in arguments]
        return function(*typed, **keywords)

    return call


about_empty = _taking_a_summary(sentences.about_empty)
about_gene_sets = _taking_a_summary(sentences.about_gene_sets)
about_regions = _taking_a_summary(sentences.about_regions)
describe = _taking_a_summary(sentences.describe)
headline = _taking_a_summary(sentences.headline)
how_to_read = _taking_a_summary(sentences.how_to_read)
recognised = _taking_a_summary(sentences.recognised)
readable = _taking_a_summary(shown_tables.readable)
shown_rows = _taking_a_summary(shown_tables.shown_rows)
shows_estimate = _taking_a_summary(shown_tables.shows_estimate)


def readable_regions(regions: pd.DataFrame, summary: dict[str, Any]) -> pd.DataFrame:
    return shown_tables.readable_regions(upgraded_regions(regions), _record(summary))


def findings_of(summary: dict[str, Any]) -> list[str]:
    return _record(summary).findings


def has_confidence(name: str, summary: dict[str, Any]) -> bool:
    return _record(summary).has_confidence(name)
