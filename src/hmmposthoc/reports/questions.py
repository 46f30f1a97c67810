"""The sections of a study's report. A scenario names its own, or else falls under the question that it answers."""

import zlib
from collections.abc import Iterable
from itertools import takewhile
from typing import Any, NamedTuple

from hmmposthoc.selection.policy_notation import uses
from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.study.summaries.outcomes import essence


class Question(NamedTuple):
    title: str
    claims: str  # how its claims' sections begin
    look_for: str


QUESTIONS = {
    "main": Question(
        "Do the bounds hold when the model is right?",
        "Main scenario",
        "A good bound has its box just right of the dashed line, and no shaded rate.",
    ),
    "knows": Question(
        "What if the selection knows the truth?",
        "Policies that know",
        "These selections use more than the data, which the method forbids. Look for the shaded rates.",
    ),
    "determinant": Question(
        "What if neighbours are nearly independent?",
        "Determinants",
        "Towards determinant 0 the order says less and less. Look for curves that rise above the grey line.",
    ),
    "estimated": Question(
        "What if the null is unknown?",
        "Unknown f₀",
        "The null is estimated too. Look at the shaded rates, and at the width of the boxes.",
    ),
    "copy_numbers": Question(
        "Do the bounds hold on copy numbers?",
        "Copy numbers",
        "These data follow no Markov chain, and their signal is weaker at a lower tumour fraction.",
    ),
    "influenza": Question(
        "How many epidemic weeks are false alarms?",
        "Influenza",
        "The bound in bold is the one to report.",
    ),
    "groups": Question(
        "Where do two groups of samples differ?",
        "Ovarian",
        "The bound in bold is the one to report.",
    ),
    "real_noise": Question(
        "Which bounds hold on the noise of a cohort?",
        "Real noise",
        "A valid bound is violated in at most a share β of the runs; a sharp one also lies close to the truth.",
    ),
    "designs": Question(
        "What if the design is ignored?",
        "Designs",
        "The samples come in batches, in pairs or repeatedly. Look at how often the bound fails when the analysis is "
        "not told so, and at whether a warning says it.",
    ),
    "comparisons": Question(
        "How sharp is the bound on real comparisons?",
        "Comparisons",
        "A point right of the line certifies more than the best of the rivals does, and one left of it less.",
    ),
    "other": Question(
        "How do the bounds fare in these scenarios?",
        "Other",
        "A valid bound is violated in at most a share β of the runs.",
    ),
    "data": Question("What do these data show?", "Other", "The bound in bold is the one to report."),
}


def questions_of(scenarios: Iterable[Scenario]) -> dict[str, Question]:
    """By their keys. The config's own come before those that the paper does not ask."""
    own: dict[str, Question] = {}
    for scenario in scenarios:
        key = question_of_scenario(scenario)
        if scenario.section and (key not in own or scenario.section_text):
            own[key] = Question(scenario.section, key, scenario.section_text)
    papers = dict(takewhile(lambda item: item[0] != "real_noise", QUESTIONS.items()))
    return papers | own | QUESTIONS


def question_of_scenario(scenario: Scenario) -> str:
    if scenario.section:
        return f"section-{zlib.crc32(scenario.section.encode()):x}"
    if scenario.design:
        return "designs"
    if scenario.pools or scenario.cohort:
        return "copy_numbers" if scenario.pools else "real_noise"
    if uses(scenario.policies, "h0", "h1"):
        return "knows"
    own = essence(scenario)
    main = essence(Scenario(name="main"))
    changed = {key for key in main if own[key] != main[key]}
    if "estimate_null" in changed and changed <= {"estimate_null", "null_start"}:
        return "estimated"
    if changed == {"matrix"} and scenario.determinant is not None:
        return "determinant"
    return "other" if changed else "main"


def question_of_application(entry: dict[str, Any]) -> str:
    if entry.get("dataset") == "influenza":
        return "influenza"
    return "groups" if entry.get("dataset") or entry.get("samples") else "data"
