"""Signs, in the sheet and the matrix, that a study is not what its flags say.

The levels are low, so that all checks together seldom fire on a sound cohort. None of them changes a bound.
"""

import numpy as np
from scipy import special

from hmmposthoc.permutation.design.column_checks import badly_fitted_columns, numbered_batches, undeclared_columns
from hmmposthoc.permutation.design.declaration import Design
from hmmposthoc.permutation.design.inspection import Inspection
from hmmposthoc.permutation.design.noise_shape import is_skewed, standardised
from hmmposthoc.permutation.design.odd_numbers import INSTEAD_OF_COUNTS, looks_censored, looks_like_counts
from hmmposthoc.permutation.statistics.arrangements import Shuffles
from hmmposthoc.permutation.statistics.least_squares import centred, residuals, span
from hmmposthoc.support.text import first_few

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
