"""Columns of the sheet that go with the data: those that were not declared, and those that were fitted badly."""

import re
import shlex
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from hmmposthoc.permutation.design.covariates import BATCH_NAME, holds_categories, indicators
from hmmposthoc.permutation.design.declaration import Design
from hmmposthoc.permutation.design.inspection import Inspection, Variation
from hmmposthoc.permutation.design.noise_shape import standardised
from hmmposthoc.permutation.design.odd_numbers import looks_numbered
from hmmposthoc.permutation.statistics.least_squares import orthonormal, residuals
from hmmposthoc.support.text import first_few

# A column must go with the data at the first level. Those that do share the second, for going with the groups.
DATA_LEVEL = 0.01
GROUP_LEVEL = 0.07
SUBJECT_LEVEL = 0.001
SUBJECT_NAME = re.compile(r"subject|patient|person|individual|donor|animal|mouse|pair|(^|[\W_])id$", re.IGNORECASE)
# Subjects that explain this share of the variance account for whatever else goes with the data.
ALIKE = 0.15
MOST_NAMED_COLUMNS = 3
# What a covariate's fit leaves out does no harm if it goes with the groups less than it does in most permutations.
FIT_LEVEL = 0.004
HARMLESS_LEVEL = 0.5
DEGREES = (2, 3)
KNOTS = 4


class Link(NamedTuple):
    """How a column of the sheet goes with the study."""

    column: str
    with_outcome: float  # p-values
    with_data: float
    share: float  # of the data's variance, for each of its directions
    is_nested: bool  # each of its values has one outcome
    directions: int  # beyond the design's


def _flag(name: str, column: str) -> str:
    return f"--{name} {shlex.quote(column)}"


def _in_formula(column: str) -> str:
    return column if column.isidentifier() else f"`{column}`"


def _encoded(seen: Inspection, column: str) -> np.ndarray | None:
    """Samples × k, with gaps at the mean or as a category; None for names and constants."""
    sheet = seen.design.sheet
    if not holds_categories(sheet, column):
        return standardised(sheet.numbers[column][None]).T
    cells = sheet.cells[column]
    codes = sheet.codes(column)
    if codes.max() >= len(cells) / 3 and all(re.fullmatch(r"\d{4}-\d\d-\d\d|", cell) for cell in cells):
        days = (pd.to_datetime(cells, errors="coerce") - pd.Timestamp(0)).days
        return standardised(days.to_numpy(float)[None]).T
    return indicators(codes) if 0 < codes.max() < len(cells) - 2 else None


def _link(seen: Inspection, column: str, encoded: np.ndarray) -> Link:
    columns = seen.design.unit_columns(encoded).T
    variation = seen.variation
    own = orthonormal(residuals(columns, seen.nuisance)[None], np.linalg.norm(columns, axis=1)[None])[0]
    explained = float(((own @ seen.model[0, -1]) ** 2).sum())
    (variance, directions) = variation.along(columns)
    with_outcome = special.chdtrc(max(own.any(axis=1).sum(), 1), (seen.freedom + 1) * explained)
    with_data = variation.p_value(variance, directions)
    return Link(column, float(with_outcome), with_data, variance / max(directions, 1), explained > 1 - 1e-9, directions)


def _subject_share(seen: Inspection, link: Link) -> float:
    """The variance that the column's levels explain beyond chance, if they are like subjects; else 0."""
    sheet = seen.design.sheet
    codes = sheet.codes(link.column)
    is_label = holds_categories(sheet, link.column)
    levels = codes.max() + 1
    if levels < (4 if link.is_nested else max(min(10, len(codes) / 4), 4)) or levels > 0.8 * len(codes):
        return 0.0
    variance, directions = seen.variation.along(seen.design.unit_columns(indicators(codes)).T)
    if not is_label:
        # Subjects may be numbered, but so is an age, whose trend must not count.
        variance = variance - link.share
        directions = directions - 1
    is_clear = seen.variation.p_value(variance, directions) < SUBJECT_LEVEL
    return variance - directions / seen.variation.freedom if is_clear else 0.0


def _links(seen: Inspection) -> list[Link]:
    design = seen.design
    used = {
        design.outcome.column,
        design.subject,
        design.strata,
        *(s for c in design.covariates for s in c.sources),
    }
    encodings = {column: _encoded(seen, column) for column in design.sheet.cells if column not in used}
    return [_link(seen, column, encoded) for column, encoded in encodings.items() if encoded is not None]


def _confounders(links: list[Link], outcome: str) -> str | None:
    with_data = [link for link in links if link.with_data < DATA_LEVEL]
    with_both = [link for link in with_data if link.with_outcome < GROUP_LEVEL / len(with_data) and not link.is_nested]
    if not with_both:
        return None
    names = [link.column for link in sorted(with_both, key=lambda link: link.with_outcome)]
    flags = " ".join(_flag("adjust", column) for column in names[:MOST_NAMED_COLUMNS])
    subject = f"Column {names[0]!r} goes" if len(names) == 1 else f"Columns {first_few(map(repr, names))} go"
    return (
        f"{subject} with both {outcome!r} and the data, which can pass for signal. "
        f"Add {flags}, unless that is an effect of {outcome!r} or another measure of it."
    )


def _subject(shares: dict[str, float], design: Design) -> str | None:
    # A subject's age or weight may tell the subjects apart just as well as their names do.
    best = max(shares.values(), default=0.0)
    columns = [column for column, share in shares.items() if share > 0.8 * best]
    if not columns:
        return None
    column = min(columns, key=lambda name: (not SUBJECT_NAME.search(name), name in design.sheet.numbers))
    return (
        f"Column {column!r} looks like a subject or a cluster: samples that share it are alike, and so "
        f"not independent. Add {_flag('subject', column)}, or {_flag('adjust', column)} for a batch."
    )


def _coinciding_batch(links: list[Link], outcome: str) -> str | None:
    for link in links:
        if link.is_nested and link.directions < 2 and BATCH_NAME.search(link.column):
            return (
                f"Column {link.column!r} coincides with {outcome!r}. If it is a batch, neither --adjust nor any other "
                "flag can tell its effect from signal."
            )
    return None


def undeclared_columns(seen: Inspection) -> dict[str, str]:
    links = _links(seen)
    outcome = seen.design.outcome.column
    shares = {link.column: 0.0 if seen.design.subject else _subject_share(seen, link) for link in links}
    # While samples repeat, any column of their subjects seems to go with the data.
    samples_repeat = max(shares.values(), default=0.0) > ALIKE
    found = {
        "confounder": None if samples_repeat else _confounders(links, outcome),
        "subject": _subject(shares, seen.design),
        "confounded": _coinciding_batch(links, outcome),
    }
    return {code: message for code, message in found.items() if message}


def _richer_terms(values: np.ndarray, column: str) -> dict[str, np.ndarray]:
    """Ever more flexible fits of a quantity, each as its term and its columns."""
    name = _in_formula(column)
    x = standardised(values[None])[0]
    distinct = np.unique(values)
    terms = {f"poly({name}, {degree})": x[:, None] ** degree for degree in DEGREES}
    knots = np.quantile(x, np.arange(1, KNOTS + 1) / (KNOTS + 1))
    terms[f"bs({name}, df={KNOTS + 3})"] = np.maximum(x[:, None] - knots, 0) ** 3
    return terms | ({f"C({name})": indicators(values)} if distinct.size <= 0.8 * values.size else {})


def numbered_batches(design: Design) -> dict[str, str]:
    """Judged from the sheet alone, since the data may hide a batch effect that is small or lies at few loci."""
    labels = {design.subject, design.strata, *(name for each in design.covariates for name in each.categories)}
    for covariate in design.covariates:
        column = covariate.sources[0]
        is_bare_quantity = design.sheet.lookup(covariate.term) is not None and column not in labels
        if is_bare_quantity and looks_numbered(design.sheet, column):
            name = _in_formula(column)
            return {
                "numbered": f"Column {column!r} was fitted as a line, but its numbers share the samples evenly, as "
                f"those of batches do. If they are labels, give {_flag('adjust', f'C({name})')}. If they are a "
                f"quantity, write I({name}) to say so."
            }
    return {}


def badly_fitted_columns(seen: Inspection) -> dict[str, str]:
    """A quantity whose effect is not the line or curve that was fitted, or whose numbers are really labels."""
    design = seen.design
    advice = {}
    quantities = [name for each in design.covariates for name in each.sources if name not in each.categories]
    # Ranks would bend a strong straight line.
    variation = Variation(standardised(seen.unit_residuals).clip(-4, 4), seen.model) if quantities else seen.variation
    for column in dict.fromkeys(quantities):
        fitted = np.empty((len(design.sheet), 0))
        share = 0.0
        directions = 0
        for term, more in _richer_terms(design.sheet.numbers[column], column).items():
            fitted = np.column_stack([fitted, more])
            total, count = variation.along(design.unit_columns(fitted).T)
            gains = variation.p_value(total - share, count - directions) < FIT_LEVEL
            gains |= column not in advice and variation.p_value(total, count) < FIT_LEVEL
            if gains and _link(seen, column, fitted).with_outcome < HARMLESS_LEVEL:
                advice[column] = term
            share = total
            directions = count
    if not advice:
        return {}
    return {
        "badly_fitted": f"The data still vary with {' and '.join(map(repr, advice))} after the adjustment, as when an "
        "effect is curved or the numbers are labels, and that can pass for signal. "
        f"Add {' '.join(_flag('adjust', term) for term in advice.values())}."
    }
