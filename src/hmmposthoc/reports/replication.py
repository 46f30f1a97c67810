"""The part of a report for someone who holds the paper: its claims, and then its figures under their numbers."""

from collections.abc import Collection
from typing import NamedTuple

import pandas as pd

from hmmposthoc.reports.study_content import StudyContent
from hmmposthoc.study.paper import FIGURES, POOLS, Sources, figure_sources, figure_stem
from hmmposthoc.study.summaries.claims import copy_number_section
from hmmposthoc.study.summaries.verdicts import DEPENDS, INCONCLUSIVE, NOT_REPRODUCED, NOT_RUN, REPRODUCED
from hmmposthoc.support.choices import SILVERMAN
from hmmposthoc.support.text import listed

OUTCOMES = {
    REPRODUCED: "reproduced",
    NOT_REPRODUCED: "not reproduced",
    DEPENDS: "dependent on a choice that the paper leaves open",
    INCONCLUSIVE: "inconclusive at this size",
}
CAPTIONS = {
    1: "Wilcoxon statistics that compare the copy numbers of two groups of tumours. The coloured loci are a selection "
    "that was made from these data.",
    2: "The data follow the model. (A) and (B) show Δ, the distance from a bound to the true false discovery "
    "proportion (FDP), for three selection policies. A run left of the dashed line is a violation. (C) is the share of "
    "the selected signals that a bound certifies. (D) sets the intervals of the first three runs beside the truth and "
    "the point estimate. As in the paper, Simes's bound is left out, and only (A) has the plug-in bound and Boot1.",
    3: "Δ of the upper bounds on semi-simulated copy numbers, which follow no Markov chain. The signal weakens from "
    "the top row to the bottom one. These are the four bounds that the authors' code draws.",
    4: "Weekly influenza-like illness in France, with an estimated null. The fourth selection has the estimated FDR of "
    "the first, and the fifth has the size of the second.",
    5: "The statistics of two groups of tumours, and the intervals for each selection policy.",
    6: "As Figure 2 (A), but the policies see the true nulls H₀ or the true signals H₁, which the method forbids.",
    7: "As Figure 2 (A), with a₀₀ = 0.95 and the a₁₁ that gives each determinant. At 0 the states are independent. The "
    "paper's text does not give its other determinants, so these are ours.",
    8: "As Figure 2 (A), but f₀ is estimated too. EM starts from the true f₀ in the top row, and from the local-FDR "
    "estimate in the bottom one.",
    9: "One run of the data behind Figure 3: the true regions, one sample of each group, and the Wilcoxon statistics.",
    10: "The power of the upper bounds of Figure 3.",
}
STAND_IN = (
    "The paper's cohort is not available to us, so this figure tests none of its claims. It covers all chromosomes, "
    "and takes N(0, 1) for the null where the paper estimates one."
)
LOGNORMAL = (
    "The paper resamples the acnr data, which are not at hand. These runs draw from log-normal laws with their moments."
)
# The claims whose readings are set out under a figure.
READINGS = {3: "Copy numbers", 7: "Determinants"}


class ShownFigure(NamedTuple):
    number: int
    title: str
    stem: str  # empty if the study cannot draw it
    caption: str
    readings: pd.DataFrame


class Replication:
    def __init__(self, content: StudyContent, stems: Collection[str]) -> None:
        """`stems` are those of the figures that the page holds."""
        self.content = content
        self._held = figure_sources(content.scenarios.values(), content.analyses)
        self.sources = {number: own for number, own in self._held.items() if figure_stem(number) in stems}
        claims = content.claims()
        tested = set(claims.loc[claims["verdict"] != NOT_RUN, "section"])
        sections = [copy_number_section(pools) for pools in POOLS]
        # Two kinds of pool test the same claims, which count once.
        sections.remove(next((section for section in sections if section in tested), sections[0]))
        self.claims = claims[~claims["section"].isin(sections)]

    @property
    def tally(self) -> str:
        counts = self.claims["verdict"].value_counts()
        parts = [
            f"{counts[key]} {'is' if counts[key] == 1 else 'are'} {text}"
            for key, text in OUTCOMES.items()
            if key in counts
        ]
        if not parts:
            return "This study tests none of the paper's claims."
        tested = len(self.claims) - counts.get(NOT_RUN, 0)
        return (
            f"This study tests {tested} of the {len(self.claims)} empirical claims that we read in the paper. "
            f"Of those, {listed(parts)}."
        )

    @property
    def has_authors_bandwidth(self) -> bool:
        bandwidths = [scenario.bandwidth for own in self._held.values() for scenario, _ in own.matches]
        names = [name for own in self._held.values() for name in own.applications]
        bandwidths += [self.content.analyses[name]["options"]["bandwidth"] for name in names]
        return all(bandwidth == SILVERMAN for bandwidth in bandwidths)

    def _caption(self, number: int, sources: Sources) -> str:
        sentences = [CAPTIONS[number]]
        analyses = [self.content.analyses[name] for name in sources.applications]
        if any(analysis["options"]["dataset"] == "horlings" for analysis in analyses):
            sentences.append(STAND_IN)
        if any(scenario.pools == "lognormal" for scenario, _ in sources.matches):
            sentences.append(LOGNORMAL)
        return " ".join([*sentences, *(analysis["credit"] for analysis in analyses if analysis.get("credit"))])

    @property
    def figures(self) -> list[ShownFigure]:
        shown = []
        for number, figure in FIGURES.items():
            readings = self.content.readings(READINGS[number]) if number in READINGS else pd.DataFrame()
            if sources := self.sources.get(number):
                shown.append(
                    ShownFigure(number, figure.title, figure_stem(number), self._caption(number, sources), readings)
                )
            else:
                shown.append(ShownFigure(number, figure.title, "", "", readings))
        return shown

    @property
    def scenarios(self) -> set[str]:
        """Those that the paper's figures show."""
        return {scenario.name for own in self.sources.values() for scenario, _ in own.matches}
