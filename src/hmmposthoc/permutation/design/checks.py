"""The checks of a design. Each gives a warning, and changes no number.

The levels are low, so that all checks together seldom fire on a sound cohort. None of them changes a bound.
"""

import re
import shlex
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from hmmposthoc.permutation.design.covariates import BATCH_NAME, holds_categories, indicators
from hmmposthoc.permutation.design.declaration import Design
from hmmposthoc.permutation.design.noise_shape import is_skewed, robust_residuals, some_loci, standardised
from hmmposthoc.permutation.design.sheet import INSTEAD_OF_COUNTS, looks_censored, looks_like_counts, looks_numbered
from hmmposthoc.permutation.statistics.arrangements import Shuffles
from hmmposthoc.permutation.statistics.linear import centred, orthonormal, residuals, span
from hmmposthoc.permutation.statistics.wilcoxon import ranks_of
from hmmposthoc.support.text import first_few

# ----------------------------------------------------------------------------------------------------------------------
# What the checks of a design share: a sample of the loci, their residuals, and how those vary.


MOST_UNITS = 600
ROTATIONS = 4000


class Variation:
    """How the units' ranks vary once the design is fitted, and how much of that chance would explain."""

    def __init__(self, ranks: np.ndarray, model: np.ndarray) -> None:
        self.every = ranks.shape[1] // MOST_UNITS + 1
        self.model = orthonormal(model[:, :, :: self.every])
        rest = residuals(ranks[:, :: self.every], self.model)
        self.products = rest.T @ rest / max((rest**2).sum(), 1e-12)
        self.freedom = max(rest.shape[1] - int(self.model.any(axis=2).sum()), 1)
        squares = np.random.default_rng(0).standard_normal((ROTATIONS, self.freedom), np.float32) ** 2
        self._by_chance = squares @ np.linalg.eigvalsh(self.products)[::-1][: self.freedom] / squares.sum(axis=1)

    def along(self, columns: np.ndarray) -> tuple[float, int]:
        """The share that k × units columns explain, and how many directions they add."""
        rest = residuals(columns[:, :: self.every], self.model)
        _, sizes, basis = np.linalg.svd(rest, full_matrices=False)
        basis = basis[sizes > 1e-7 * np.linalg.norm(columns)]
        return float(((basis @ self.products) * basis).sum()), len(basis)

    def p_value(self, share: float, directions: int) -> float:
        """Against as many random directions, which vary less together for being at right angles."""
        if not 0 < directions < self.freedom:
            return 1.0
        usual = directions / self.freedom
        sums = np.random.default_rng(1).choice(self._by_chance, (ROTATIONS, directions)).sum(axis=1)
        return float(
            (usual + (sums - usual) * np.sqrt((self.freedom - directions) / (self.freedom - 1)) >= share).mean()
        )


class Inspection:
    def __init__(self, design: Design, matrix: np.ndarray) -> None:
        self.design = design
        values = np.asarray(some_loci(matrix)[:, design.outcome.samples], dtype=float)
        self.absent = np.isnan(values)
        self.values = np.where(np.isinf(values), np.nan, values)
        self.scaled = standardised(self.values)
        self.nuisance = span(design.nuisance)[None]
        self.model = design.model_basis
        self.freedom = design.units.count - self.model.shape[1]
        by_unit = design.units.combine(np.where(np.isnan(self.values), np.nan, self.scaled))
        # Each locus is fitted on the units that it has: a gap filled with the mean would miss a covariate's line.
        present = ~np.isnan(by_unit)
        own_models = self.model if present.all() else orthonormal(self.model * present[:, None])
        self.unit_residuals = residuals(np.nan_to_num(by_unit), own_models)
        self.robust_residuals = robust_residuals(self.unit_residuals, self.model)
        self.ranks = design.units.combine(standardised(ranks_of(self.values)))
        self.variation = Variation(self.ranks, self.model)

    def slope_p(self, by_unit: np.ndarray) -> float:
        """The two-sided p-value of a quantity's slope on the outcome."""
        rest = np.linalg.norm(residuals(by_unit[None], self.model))
        if np.linalg.norm(residuals(by_unit[None], self.nuisance)) < 1e-9:
            return 1.0
        t = by_unit @ self.model[0, -1] / max(rest, 1e-12) * np.sqrt(self.freedom)
        return float(2 * special.stdtr(self.freedom, -abs(t)))


# ----------------------------------------------------------------------------------------------------------------------
# Columns of the sheet that go with the data: those that were not declared, and those that were fitted badly.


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
    variance, directions = variation.along(columns)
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


# ----------------------------------------------------------------------------------------------------------------------
# Signs, in the sheet and the matrix, that a study is not what its flags say.


FEWEST_LOCI = 20
MOST_FOR_DUPLICATES = 4000
SAMPLE_LEVEL = 0.005
WEIGHT_LEVEL = 0.015
DUPLICATE_CORRELATION = 0.85
UNEQUAL_SPREAD = 1.2
INFLATED = 1.08
SHIFTED_SCORE = 0.5
# Where the loci are few in effect, unrelated samples can agree too. A duplicate lies this many spreads above the rest.
DUPLICATE_DISTANCE = 6.0
# So can relatives. Unless this share of the samples has a twin, twins must be this many times nearer than is usual.
MANY_DUPLICATES = 0.2
NEARER = 6.0
# The asymptotic bounds were measured down to this many samples, and Welch's to this many in a group.
FEWEST_FOR_ASYMPTOTIC = 12
FEWEST_IN_A_GROUP = 6


def duplicates(seen: Inspection) -> dict[str, str]:
    """Two units whose residuals agree, which neither signal nor a declared covariate can cause."""
    rest = residuals(seen.ranks, seen.model)[:, :MOST_FOR_DUPLICATES]
    if seen.freedom < 6 or seen.design.is_paired:
        return {}
    rest = standardised(np.clip(rest, -3, 3).T)
    correlations = np.triu(rest @ rest.T / rest.shape[1], 1)
    usual = np.arctanh(np.median(np.abs(correlations[np.triu_indices(len(rest), 1)])).clip(max=0.99)) / 0.6745
    pairs = np.argwhere(correlations > max(DUPLICATE_CORRELATION, min(np.tanh(DUPLICATE_DISTANCE * usual), 0.995)))
    distances = 1 - np.maximum(correlations.max(axis=0), correlations.max(axis=1))
    if np.unique(pairs).size < max(MANY_DUPLICATES * len(rest), 5):
        pairs = pairs[NEARER * (1 - correlations[tuple(pairs.T)]) < np.median(distances)]
    if not len(pairs):
        return {}
    names = seen.design.sheet.samples[seen.design.units.first_samples]
    shown = first_few((f"{names[a]} and {names[b]}" for a, b in pairs[:4]), 3)
    return {
        "duplicates": f"Some samples are near duplicates ({shown}). If they come from one subject, name it in a "
        "column of the sheet and add --subject COLUMN."
    }


def _spread_with_outcome(seen: Inspection, spreads: np.ndarray) -> str | None:
    design = seen.design
    outcome = _within_cells(design, design.unit_outcome)
    span_of_outcome = 1.0 if design.outcome.groups else 2 * design.unit_outcome.std()
    ratio = np.exp(abs(outcome @ spreads / max(outcome @ outcome, 1e-12)) * span_of_outcome)
    if ratio < UNEQUAL_SPREAD or seen.slope_p(spreads) >= SAMPLE_LEVEL:
        return None
    return f"The samples' spread differs with {design.outcome.column!r}, by a factor of {ratio:.2g}"


def _spread_with_weight(seen: Inspection, spreads: np.ndarray) -> str | None:
    """The statistic weighs some units more. If those are the noisy ones, it varies more than its permutations."""
    weights = seen.model[0, -1] ** 2
    variances = np.exp(2 * spreads)
    uneven = _within_cells(seen.design, weights)
    if weights @ variances < INFLATED * ((weights - uneven) @ variances):
        return None
    rng = np.random.default_rng(0)
    cells = seen.design.cells
    by_chance = variances[Shuffles(cells, cells).draw(1000, rng)] @ uneven
    # Where a covariate is known to set the spread, chance is no longer the likely cause.
    covariates = span(_within_cells(seen.design, seen.design.unit_covariates.T).T)
    explained = ((covariates @ spreads) ** 2).sum() / max(spreads @ spreads, 1e-12)
    k = max(len(covariates), 1)
    is_explained = special.betainc(seen.freedom / 2, k / 2, max(1 - explained, 0)) < SAMPLE_LEVEL
    if not is_explained and (by_chance >= variances @ uneven).mean() >= WEIGHT_LEVEL:
        return None
    return "The samples that weigh most in the test vary more than the others"


def _within_cells(design: Design, by_unit: np.ndarray) -> np.ndarray:
    return centred(by_unit, np.ones(design.cells.size, dtype=bool), design.cells)


def spread(seen: Inspection) -> dict[str, str]:
    design = seen.design
    if design.is_flipped or design.test == "welch":
        return {}
    left = np.maximum(1 - (seen.model[0] ** 2).sum(axis=0), 1e-9)
    present = np.maximum(design.units.combine(1.0 * ~seen.absent).mean(axis=0), 1e-9)
    spreads = _within_cells(design, np.log(np.abs(seen.robust_residuals).mean(axis=0) / np.sqrt(left) / present + 1e-9))
    problem = _spread_with_outcome(seen, spreads) or _spread_with_weight(seen, spreads)
    return {"spread": f"{problem}, and this test can take that for a shift. Add --test welch."} if problem else {}


def gaps(seen: Inspection) -> dict[str, str]:
    shares = seen.design.units.combine(seen.absent.mean(axis=0)[None])[0]
    if seen.design.outcome.is_one_sample or seen.slope_p(shares) >= SAMPLE_LEVEL:
        return {}
    return {
        "gaps": f"The share of missing values differs with {seen.design.outcome.column!r}, so values may be "
        "missing for a reason that also shifts the others. If a batch causes it, add --strata COLUMN; otherwise "
        "drop the samples or the loci with many gaps."
    }


def level(seen: Inspection, statistics: np.ndarray) -> dict[str, str]:
    """Signal moves some loci, and leaves the densest half of the statistics around 0."""
    ascending = np.sort(statistics[~np.isnan(statistics)])
    half = ascending.size // 2
    start = int((ascending[half:] - ascending[: ascending.size - half]).argmin()) if half else 0
    levels = np.ma.median(np.ma.array(seen.scaled, mask=seen.absent), axis=0).filled(0)
    is_shifted = half and abs(ascending[start : start + half].mean()) > SHIFTED_SCORE
    if is_shifted and seen.design.outcome.is_one_sample:
        return {
            "level": "Most loci lie on one side of 0. Unless that is the effect you study, give differences or "
            "logarithms of ratios, each sample centred on 0."
        }
    if not is_shifted or seen.slope_p(seen.design.units.combine(levels[None])[0]) >= SAMPLE_LEVEL:
        return {}
    return {
        "level": f"The samples' overall level differs with {seen.design.outcome.column!r}, as from library size or "
        "normalisation, so most loci differ a little. Unless that is the effect you study, normalise the "
        "samples, or put each one's level in a column of the sheet and add --adjust COLUMN."
    }


def skewness(seen: Inspection) -> dict[str, str]:
    design = seen.design
    if not (design.is_flipped or design.test == "welch") or not is_skewed(seen.robust_residuals):
        return {}
    what = "The differences are" if design.is_paired else "The noise is"
    return {
        "skewed": f"{what} skewed, and this test needs symmetry, so the bound may be too narrow. "
        "Transform the values first, for example to logarithms or M-values."
    }


def raw_counts(seen: Inspection) -> dict[str, str]:
    if not looks_like_counts(seen.values):
        return {}
    return {
        "counts": "The values look like raw read counts. These tests do not allow for library size, and with few "
        f"samples they find little. Bring {INSTEAD_OF_COUNTS}; or, for a large cohort, normalised logarithms."
    }


def weak_spots(design: Design) -> dict[str, str]:
    """Where the sheet alone shows that no valid test is at hand."""
    found = {}
    outcome = design.outcome
    smaller = min(design.unit_outcome.sum(), (1 - design.unit_outcome).sum())
    if design.test == "welch" and outcome.groups and smaller < FEWEST_IN_A_GROUP:
        found["few_samples"] = (
            f"With {smaller:.0f} {design.unit_name} in a group, Welch's test is unreliable, and the bound may "
            "be too narrow. Other tests need groups of the same spread."
        )
    elif not design.is_exact and design.units.count < FEWEST_FOR_ASYMPTOTIC:
        found["few_samples"] = f"With {design.units.count} {design.unit_name} an asymptotic bound may be too narrow."
    if not outcome.groups and outcome.column and looks_censored(design.sheet, outcome.column):
        found["censored"] = (
            f"{outcome.column!r} looks like a censored time, and is tested as a plain number. A locus that goes with "
            "the length of follow-up then counts as true. Fit a survival model, and give its statistics (--permuted)."
        )
    return found


def design_findings(design: Design, matrix: np.ndarray, statistics: np.ndarray) -> dict[str, str]:
    """Each finding's code, and its advice in plain words."""
    seen = Inspection(design, matrix)
    found = dict[str, str]()
    if seen.scaled.any(axis=1).sum() >= FEWEST_LOCI:
        for check in (undeclared_columns, badly_fitted_columns, duplicates, spread, gaps, skewness, raw_counts):
            found |= check(seen)
        found |= level(seen, statistics)
    return found | numbered_batches(design) | weak_spots(design)
