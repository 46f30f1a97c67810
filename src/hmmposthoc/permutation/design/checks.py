"""Signs, in the sheet and the matrix, that a study is not what its flags say.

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
from hmmposthoc.permutation.design.noise_shape import lopsidedness, robust_residuals, some_loci, standardised
from hmmposthoc.permutation.statistics.least_squares import orthonormal, residuals, span
from hmmposthoc.permutation.statistics.wilcoxon import ranks_of
from hmmposthoc.support.text import first_few

FEWEST_LOCI, MOST_UNITS, MOST_FOR_DUPLICATES = 20, 600, 4000
# A column must go with the data at the first level. Those that do share the second, for going with the groups.
DATA_LEVEL, GROUP_LEVEL, SUBJECT_LEVEL, SAMPLE_LEVEL = 0.01, 0.07, 0.001, 0.005
SUBJECT_NAME = re.compile(r"subject|patient|person|individual|donor|animal|mouse|pair|(^|[\W_])id$", re.IGNORECASE)
# Subjects that explain this share of the variance account for whatever else goes with the data.
ALIKE = 0.15
ROTATIONS = 4000
DUPLICATE_CORRELATION, UNEQUAL_SPREAD, SHIFTED_SCORE, SKEWED = 0.85, 1.2, 0.5, 1.3
# Where the loci are few in effect, unrelated samples can agree too. A duplicate lies this many spreads above the rest.
DUPLICATE_DISTANCE = 6.0
# The asymptotic bounds were measured down to this many samples, and Welch's to this many in a group.
FEWEST_FOR_ASYMPTOTIC, FEWEST_IN_A_GROUP = 12, 6
MOST_NAMED_COLUMNS = 3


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
        self.unit_residuals = residuals(design.units.combine(self.scaled), self.model)
        self.robust_residuals = robust_residuals(self.unit_residuals, self.model)
        self.variation = Variation(design.units.combine(standardised(ranks_of(self.values))), self.model)

    def _slope_p(self, by_unit: np.ndarray) -> float:
        """The two-sided p-value of a quantity's slope on the outcome."""
        rest = np.linalg.norm(residuals(by_unit[None], self.model))
        if np.linalg.norm(residuals(by_unit[None], self.nuisance)) < 1e-9:
            return 1.0
        t = by_unit @ self.model[0, -1] / max(rest, 1e-12) * np.sqrt(self.freedom)
        return float(2 * special.stdtr(self.freedom, -abs(t)))

    def _encoded(self, column: str) -> np.ndarray | None:
        """Samples × k, with gaps at the mean or as a category; None for names and constants."""
        sheet = self.design.sheet
        if not holds_categories(sheet, column):
            return standardised(sheet.numbers[column][None]).T
        cells, codes = sheet.cells[column], sheet.codes(column)
        if codes.max() >= len(cells) / 3 and all(re.fullmatch(r"\d{4}-\d\d-\d\d|", cell) for cell in cells):
            days = (pd.to_datetime(cells, errors="coerce") - pd.Timestamp(0)).days
            return standardised(days.to_numpy(float)[None]).T
        return indicators(codes) if 0 < codes.max() < len(cells) - 2 else None

    def _link(self, column: str, encoded: np.ndarray) -> Link:
        columns, variation = self.design.unit_columns(encoded).T, self.variation
        own = orthonormal(residuals(columns, self.nuisance)[None], np.linalg.norm(columns, axis=1)[None])[0]
        explained, (variance, directions) = float(((own @ self.model[0, -1]) ** 2).sum()), variation.along(columns)
        with_outcome = special.chdtrc(max(own.any(axis=1).sum(), 1), (self.freedom + 1) * explained)
        with_data = variation.p_value(variance, directions)
        return Link(
            column, float(with_outcome), with_data, variance / max(directions, 1), explained > 1 - 1e-9, directions
        )

    def _subject_share(self, link: Link) -> float:
        """The variance that the column's levels explain beyond chance, if they are like subjects; else 0."""
        sheet = self.design.sheet
        codes, is_label = sheet.codes(link.column), holds_categories(sheet, link.column)
        levels = codes.max() + 1
        if levels < (4 if link.is_nested else max(min(10, len(codes) / 4), 4)) or levels > 0.8 * len(codes):
            return 0.0
        variance, directions = self.variation.along(self.design.unit_columns(indicators(codes)).T)
        if not is_label:
            # Subjects may be numbered, but so is an age, whose trend must not count.
            variance, directions = variance - link.share, directions - 1
        is_clear = self.variation.p_value(variance, directions) < SUBJECT_LEVEL
        return variance - directions / self.variation.freedom if is_clear else 0.0

    def _links(self) -> list[Link]:
        design = self.design
        used = {
            design.outcome.column,
            design.subject,
            design.strata,
            *(s for c in design.covariates for s in c.sources),
        }
        encodings = {column: self._encoded(column) for column in design.sheet.cells if column not in used}
        return [self._link(column, encoded) for column, encoded in encodings.items() if encoded is not None]

    def columns(self) -> dict[str, str]:
        links, name, found = self._links(), self.design.outcome.column, {}
        shares = {link.column: 0.0 if self.design.subject else self._subject_share(link) for link in links}
        # A subject's age or weight may tell the subjects apart just as well as their names do.
        best = max(shares.values(), default=0.0)
        subjects = [column for column, share in shares.items() if share > 0.8 * best]
        subjects.sort(key=lambda column: (not SUBJECT_NAME.search(column), column in self.design.sheet.numbers))
        coinciding = [link.column for link in links if link.is_nested and link.directions < 2]
        links = [link for link in links if link.with_data < DATA_LEVEL]
        linked = [link for link in links if link.with_outcome < GROUP_LEVEL / len(links) and not link.is_nested]
        # While samples repeat, any column of their subjects seems to go with the data.
        if best > ALIKE:
            linked = []
        if linked:
            names = [link.column for link in sorted(linked, key=lambda link: link.with_outcome)]
            flags = " ".join(_flag("adjust", column) for column in names[:MOST_NAMED_COLUMNS])
            subject = f"Column {names[0]!r} goes" if len(names) == 1 else f"Columns {first_few(map(repr, names))} go"
            found["confounder"] = (
                f"{subject} with both {name!r} and the data, which can pass for signal. "
                f"Add {flags}, unless that is an effect of {name!r} or another measure of it."
            )
        if subjects:
            found["subject"] = (
                f"Column {subjects[0]!r} looks like a subject or a cluster: samples that share it are alike, and so "
                f"not independent. Add {_flag('subject', subjects[0])}, or {_flag('adjust', subjects[0])} for a batch."
            )
        if batches := [column for column in coinciding if BATCH_NAME.search(column)]:
            found["confounded"] = (
                f"Column {batches[0]!r} coincides with {name!r}. If it is a batch, neither --adjust nor any other "
                "flag can tell its effect from signal."
            )
        return found

    def duplicates(self) -> dict[str, str]:
        """Two units whose residuals agree, which neither signal nor a declared covariate can cause."""
        rest = self.unit_residuals[:, :MOST_FOR_DUPLICATES]
        if self.freedom < 6 or self.design.is_paired:
            return {}
        rest = standardised(np.clip(rest, -3, 3).T)
        correlations = np.triu(rest @ rest.T / rest.shape[1], 1)
        usual = np.arctanh(np.median(np.abs(correlations[np.triu_indices(len(rest), 1)])).clip(max=0.99)) / 0.6745
        pairs = np.argwhere(correlations > max(DUPLICATE_CORRELATION, min(np.tanh(DUPLICATE_DISTANCE * usual), 0.995)))
        if not len(pairs):
            return {}
        names = self.design.sheet.samples[self.design.units.first_samples]
        shown = first_few((f"{names[a]} and {names[b]}" for a, b in pairs[:4]), 3)
        return {
            "duplicates": f"Some samples are near duplicates ({shown}). If they come from one subject, name it in a "
            "column of the sheet and add --subject COLUMN."
        }

    def spread(self) -> dict[str, str]:
        design = self.design
        if design.is_paired or design.test == "welch":
            return {}
        left = np.maximum(1 - (self.model[0] ** 2).sum(axis=0), 1e-9)
        present = np.maximum(design.units.combine(1.0 * ~self.absent).mean(axis=0), 1e-9)
        spreads = np.log(np.abs(self.robust_residuals).mean(axis=0) / np.sqrt(left) / present + 1e-9)
        span_of_outcome = 1.0 if design.outcome.groups else 2 * design.unit_outcome.std()
        ratio = np.exp(abs(np.polyfit(design.unit_outcome, spreads, 1)[0]) * span_of_outcome)
        if ratio < UNEQUAL_SPREAD or self._slope_p(spreads) >= SAMPLE_LEVEL:
            return {}
        return {
            "spread": f"The samples' spread differs with {design.outcome.column!r}, by a factor of {ratio:.2g}, and "
            "this test can take that for a shift. Add --test welch."
        }

    def gaps(self) -> dict[str, str]:
        shares = self.design.units.combine(self.absent.mean(axis=0)[None])[0]
        if self._slope_p(shares) >= SAMPLE_LEVEL:
            return {}
        return {
            "gaps": f"The share of missing values differs with {self.design.outcome.column!r}, so values may be "
            "missing for a reason that also shifts the others. If a batch causes it, add --strata COLUMN; otherwise "
            "drop the samples or the loci with many gaps."
        }

    def level(self, statistics: np.ndarray) -> dict[str, str]:
        """Signal moves some loci, and leaves the densest half of the statistics around 0."""
        ascending = np.sort(statistics[~np.isnan(statistics)])
        half = ascending.size // 2
        start = int((ascending[half:] - ascending[: ascending.size - half]).argmin()) if half else 0
        levels = np.ma.median(np.ma.array(self.scaled, mask=self.absent), axis=0).filled(0)
        is_shifted = half and abs(ascending[start : start + half].mean()) > SHIFTED_SCORE
        if not is_shifted or self._slope_p(self.design.units.combine(levels[None])[0]) >= SAMPLE_LEVEL:
            return {}
        return {
            "level": f"The samples' overall level differs with {self.design.outcome.column!r}, as from library size or "
            "normalisation, so most loci differ a little. Unless that is the effect you study, normalise the "
            "samples, or put each one's level in a column of the sheet and add --adjust COLUMN."
        }

    def weak_spots(self) -> dict[str, str]:
        """Where the declared design's own test was seen to fail."""
        design, found = self.design, {}
        needs_symmetry = design.test == "welch" or (design.is_paired and not design.units.are_symmetric)
        if needs_symmetry and lopsidedness(self.robust_residuals) > SKEWED:
            found["skewed"] = (
                "The noise is skewed, and this test is then only approximate, so the bound may be too narrow. "
                "Transform the values first, for example to logarithms or M-values."
            )
        smaller = min(design.unit_outcome.sum(), (1 - design.unit_outcome).sum())
        if design.test == "welch" and design.outcome.groups and smaller < FEWEST_IN_A_GROUP:
            found["few_samples"] = (
                f"With {smaller:.0f} {design.unit_name} in a group, Welch's test is unreliable, and the bound may "
                "be too narrow. If the groups have the same spread, --test t is exact."
            )
        elif not design.is_exact and design.units.count < FEWEST_FOR_ASYMPTOTIC:
            found["few_samples"] = (
                f"With {design.units.count} {design.unit_name} an asymptotic bound may be too narrow. For a covariate "
                "with categories, --strata in place of --adjust is exact."
            )
        return found


def design_findings(design: Design, matrix: np.ndarray, statistics: np.ndarray) -> dict[str, str]:
    """Each finding's code, and its advice in plain words."""
    seen = Inspection(design, matrix)
    if seen.scaled.any(axis=1).sum() < FEWEST_LOCI:
        return {}
    return seen.columns() | seen.duplicates() | seen.spread() | seen.gaps() | seen.level(statistics) | seen.weak_spots()
