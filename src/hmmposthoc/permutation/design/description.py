"""A design in plain words."""

from typing import Any

from hmmposthoc.permutation.design.covariates import Covariate
from hmmposthoc.permutation.design.declaration import Design

GIVEN_ASSUMPTION = (
    "It assumes that your statistics at all the loci with no true effect, taken together, are exchangeable with your "
    "permuted ones: each row must come from one relabelling of whole samples that respects the study's design."
)


def label_of(design: Design) -> str:
    """Of the statistic, for an axis or a message."""
    outcome = design.outcome
    names = {"t": "t", "welch": "Welch's t"}
    test = "Wilcoxon statistic" if design.test == "wilcoxon" else f"normal score of {names[design.test]}"
    if not outcome.groups:
        return f"{test}, {outcome.column or 'against 0'} ({design.units.count} {design.unit_name})"
    if design.is_paired:
        return f"{test}, {outcome.column} {' against '.join(outcome.groups)} ({design.units.count} pairs)"
    sizes = int(design.unit_outcome.sum()), int((1 - design.unit_outcome).sum())
    unit = " subjects" if design.subject else ""
    sides = " against ".join(f"{name} (n = {size}{unit})" for name, size in zip(outcome.groups, sizes, strict=True))
    return f"{test}, {outcome.column} {sides}"


def _reading_of(covariate: Covariate, design: Design) -> str:
    if design.unit_columns(covariate.columns).any():
        return f"Adjusted for {covariate.reading}."
    within = " within pairs" if design.is_paired else ""
    return f"{covariate.term} does not vary{within}, and has no effect."


def readings_of(design: Design) -> list[str]:
    """How each flag was understood, as sentences."""
    sentences = []
    if design.keep:
        sentences.append(f"Only samples with {', '.join(design.keep)} are kept.")
    sentences += [_reading_of(covariate, design) for covariate in design.covariates]
    if design.is_paired:
        sentences.append(f"Paired by {design.subject}: each subject gives one difference, whose sign is flipped.")
    elif design.subject:
        sentences.append(f"The samples of each {design.subject} are averaged, and move together.")
    if design.strata:
        sentences.append(f"Samples are compared within each {design.strata} alone.")
    if design.within:
        sentences.append(f"Only {design.unit_name} with the same {' and '.join(design.within)} trade places.")
    return sentences


def _law_of_the_nulls(design: Design) -> str:
    """What the test assumes of the values, as a clause."""
    if design.is_paired:
        return "each one's differences are symmetric about 0"
    if design.is_flipped:
        return "each one's values are symmetric about 0"
    if design.test == "welch" and design.outcome.groups:
        return "their noise is symmetric, or has the same shape in both groups"
    if design.test == "welch":
        return "their noise is symmetric"
    across = "in both groups" if design.outcome.groups else f"at every value of {design.outcome.column}"
    clause = f"their values have the same distribution {across}"
    if design.strata:
        clause += f", within each {design.strata}"
    if design.within:
        clause += f", among those with the same {' and '.join(design.within)}"
    return clause


def assumption_of(design: Design) -> str:
    """In words, which also say whether the risk is exact."""
    units = "subjects" if design.is_paired else design.unit_name
    law = _law_of_the_nulls(design)
    if design.unit_covariates.size and not design.is_exact:
        law += ", once the covariates' effects, as modelled, are removed"
    standing = "exact" if design.is_exact else f"asymptotic, which means accurate with many {design.unit_name},"
    return (
        f"It is {standing} if the {units} are independent and, at the loci with no true effect taken together, {law}."
    )


def summary_of(design: Design) -> dict[str, Any]:
    return {
        "test": design.test,
        "exact": design.is_exact,
        "assumption": assumption_of(design),
        "readings": readings_of(design),
        "directions": design.outcome.directions,
    }
