"""A design in plain words."""

from typing import Any

from hmmposthoc.permutation.design.declaration import Design

GIVEN_ASSUMPTION = (
    "It assumes that your statistics at all the loci with no true effect, taken together, are exchangeable with your "
    "permuted ones: each row must come from one relabelling of whole samples that respects the study's design."
)


def label_of(design: Design) -> str:
    """Of the statistic, for an axis or a message."""
    outcome, names = design.outcome, {"t": "t", "welch": "Welch's t"}
    test = "Wilcoxon statistic" if design.test == "wilcoxon" else f"normal score of {names[design.test]}"
    if not outcome.groups:
        return f"{test}, {outcome.column or 'against 0'} ({design.units.count} {design.unit_name})"
    if design.is_paired:
        return f"{test}, {outcome.column} {' against '.join(outcome.groups)} ({design.units.count} pairs)"
    sizes = int(design.unit_outcome.sum()), int((1 - design.unit_outcome).sum())
    unit = " subjects" if design.subject else ""
    sides = " against ".join(f"{name} (n = {size}{unit})" for name, size in zip(outcome.groups, sizes, strict=True))
    return f"{test}, {outcome.column} {sides}"


def readings_of(design: Design) -> list[str]:
    """How each flag was understood, as sentences."""
    sentences = [f"Only samples with {', '.join(design.keep)} are kept."] * bool(design.keep)
    for covariate in design.covariates:
        if design.unit_columns(covariate.columns).any():
            sentences.append(f"Adjusted for {covariate.reading}.")
        else:
            sentences.append(f"{covariate.term} does not vary{' within pairs' * design.is_paired}, and has no effect.")
    if design.is_paired:
        sentences.append(f"Paired by {design.subject}: each subject gives one difference, whose sign is flipped.")
    elif design.subject:
        sentences.append(f"The samples of each {design.subject} are averaged, and move together.")
    if design.strata:
        sentences.append(f"Samples are compared within each {design.strata} alone.")
    if design.within:
        sentences.append(f"Only {design.unit_name} with the same {' and '.join(design.within)} trade places.")
    return sentences


def assumption_of(design: Design) -> str:
    """One sentence, which also says whether the risk is exact."""
    units, is_fitted = design.unit_name, bool(design.unit_covariates.size) and not design.is_exact
    given = " once the covariates' effects, as modelled, are removed" * is_fitted
    if design.is_flipped:
        owners, values = ("subjects", "differences") if design.is_paired else (units, "values")
        claim = f"the {owners} are independent, and each one's {values} are symmetric about 0{given}"
    elif design.test == "welch":
        claim = f"the {units} are independent, and their noise is symmetric{given}"
        claim += ", or has the same shape in both groups" * bool(design.outcome.groups)
    else:
        within = f" within each {design.strata}" if design.strata else ""
        within += f", where they have the same {' and '.join(design.within)}," * bool(design.within)
        claim = f"the {units} are independent and alike{within} whatever their {design.outcome.column}{given}"
    kind = "exact" if design.is_exact else f"asymptotic, which means accurate with many {units},"
    return f"It is {kind} if, jointly at all the loci with no true effect, {claim}."


def summary_of(design: Design) -> dict[str, Any]:
    return {
        "test": design.test,
        "exact": design.is_exact,
        "assumption": assumption_of(design),
        "readings": readings_of(design),
        "directions": design.outcome.directions,
    }
