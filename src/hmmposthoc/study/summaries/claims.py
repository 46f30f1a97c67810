"""The paper's empirical claims, each with the computation that decides it.

Where the paper uses a word such as "moderate", the threshold in brackets is ours.
"""

from collections.abc import Callable, Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hmmposthoc.study.paper import (
    COPY_NUMBER_BOUNDS,
    KNOWS_H0,
    MAIN,
    SMALL_DETERMINANTS,
    UNKNOWN_NULL,
    Experiment,
    copy_numbers,
    determinants,
    under_the_mixture,
)
from hmmposthoc.study.summaries.scores import powers, scores
from hmmposthoc.study.summaries.verdicts import (
    DEPENDS,
    INCONCLUSIVE,
    NOT_REPRODUCED,
    NOT_RUN,
    REPRODUCED,
    Cells,
    Finding,
    Outcomes,
    across_readings,
    holds,
    means_beyond,
    rates_at_most,
    some_rate_exceeds,
)
from hmmposthoc.support.choices import SILVERMAN
from hmmposthoc.support.text import listed

BETA = 0.1
BOOTSTRAPS = ("boot1", "boot2", "boot3")
BOOT1 = ("boot1(0.1)", "boot1(0.5)", "boot1(0.9)")
BOOT2 = "boot2(0.5)"
BOTH_SIDES = ("upper", "lower")
POINTS = " points"
LOWER_BOUNDS = "The bootstrap lower bounds keep the risk."

UNKNOWN_CAUSE = "The cause is unknown."
# Why a claim fails, as far as docs/results.md has measured it.
NULLS_PASS_FOR_SIGNAL = (
    "Where the order says little, EM takes many nulls for signal. The bootstrap draws from that fit, and so corrects "
    "only a part of its error. The paper does not give the determinants of its figure."
)
SIMES_IS_EXACT = (
    "We saw it fail only at a tumour fraction of 1. Simes's bound is nearly exact there, while Boot3 is wide in a "
    "minority of the runs. The cause of those runs is unknown."
)
OPPOSITE_SIGNS = (
    "One cause is that our two changed regions may have opposite signs, which the paper leaves open. The bootstrap's "
    "smoothed null draws are a smaller one. The cause of what remains without both is unknown."
)
NULL_IS_WIDENED = "Smoothing widens the estimated null, so the fit counts too many nulls."
NOT_A_MIXTURE = "A few normal laws only approximate an alternative of another shape."
# As the default config has them.
MIXTURE_SECTION = "Does a normal mixture do better than the kernel estimate?"
SKEWED = "gamma(2, loc=1)"
HEAVY_TAILED = "t(3, loc=3)"
# The paper's text leaves these open. Its authors' code settles the last two, each as its first value.
CHOICES = {
    "changed_regions": {"any": "regions of any sign", "same_sign": "regions of one sign"},
    "side": {"two-sided": "two-sided test", "greater": "one-sided test"},
    "null_draws": {"smoothed": "smoothed draws", "exact": "exact draws"},
}
READINGS = {
    ", ".join(CHOICES[key][value] for key, value in zip(CHOICES, values, strict=True)): dict(
        zip(CHOICES, values, strict=True)
    )
    for values in product(*CHOICES.values())
}
OPEN_READINGS = [
    name for name, own in READINGS.items() if (own["side"], own["null_draws"]) == ("two-sided", "smoothed")
]


class Claim(NamedTuple):
    section: str
    text: str
    check: Callable[[Outcomes], Finding]
    readings: Mapping[str, Callable[[Outcomes], Finding]] = {}  # the same check under each reading of the paper
    is_ours: bool = False  # a finding of this project, which the paper does not claim
    figure: int = 0  # of the paper
    cause: str = UNKNOWN_CAUSE  # of a failure


def simulated(section: str, text: str, experiment: Experiment, check: Callable[[Cells], Finding]) -> Claim:
    def run(outcomes: Outcomes) -> Finding:
        cells = outcomes.cells(experiment)
        finding = check(cells) if cells else Finding(NOT_RUN)
        undersized = cells and not cells.at_full_size and finding.verdict != NOT_RUN
        return finding._replace(verdict=INCONCLUSIVE) if undersized else finding

    return Claim(section, text, run)


def observed(
    section: str, text: str, application: str, bound: str, policies: list[str], check: Callable[..., Finding]
) -> Claim:
    """`check` gets the application's row for each policy."""

    def run(outcomes: Outcomes) -> Finding:
        table = outcomes.intervals(application, bound)
        if table is None or not set(policies) <= set(table.index):
            return Finding(NOT_RUN)
        return check(*(table.loc[policy] for policy in policies))

    return Claim(section, text, run)


def _valid(families: tuple[str, ...], sides: tuple[str, ...] = ("upper",)) -> Callable[[Cells], Finding]:
    return lambda cells: rates_at_most(cells.rates(families, sides), BETA)


def _invalid(families: tuple[str, ...], sides: tuple[str, ...] = ("upper",)) -> Callable[[Cells], Finding]:
    return lambda cells: some_rate_exceeds(cells.rates(families, sides), BETA)


def _wider(pairs: list[tuple[str, str]], factor: float = 1.0) -> Callable[[Cells], Finding]:
    """The first bound's mean Δ is at least `factor` times the second's."""
    relation = "{} less {}" if factor == 1 else f"{{}} less {factor:.2g} times {{}}"

    def check(cells: Cells) -> Finding:
        means = [mean for pair in pairs for mean in cells.paired(*pair, relation, lambda a, b: a - factor * b)]
        return means_beyond(means, 0, "gap in mean Δ", unit=POINTS)

    return check


def _neither_dominates(cells: Cells) -> Finding:
    pairs = (BOOT2, "boot3"), ("boot3", BOOT2)
    # One selection in which the first is ever the sharper suffices.
    best = [
        max(means, key=lambda m: m.value)
        for pair in pairs
        if (means := cells.paired(*pair, "{} sharper than {}", np.less))
    ]
    return means_beyond(best, 0, "share of runs")


def _nearly_oracle_power(cells: Cells) -> Finding:
    oracle = {mean.cell.rsplit(", ", 1)[0]: mean for mean in cells.means(["oracle"], powers)}
    gaps = [
        mean._replace(value=best.value - mean.value, mcse=np.hypot(best.mcse, mean.mcse))
        for mean in cells.means(BOOTSTRAPS, powers)
        if (best := oracle.get(mean.cell.rsplit(", ", 1)[0]))
    ]
    return means_beyond(gaps, 0.05, "loss of power", above=False, unit=POINTS)


def _in_figure(number: int, *claims: Claim) -> list[Claim]:
    return [claim._replace(figure=number) for claim in claims]


def _with_authors_bandwidth(determinant: float) -> Experiment:
    """Another bandwidth gives other verdicts here, which would say nothing of the paper."""
    return determinants(determinant)._replace(bandwidths=[SILVERMAN])


def _small_determinant_claim() -> Claim:
    """The paper does not give its determinants, so each of the study's is a reading."""
    section = "Determinants"
    text = "At small determinants they keep the risk."

    def checks(*families: str) -> dict[str, Callable[[Outcomes], Finding]]:
        experiments = {f"{value:g}": _with_authors_bandwidth(value) for value in SMALL_DETERMINANTS}
        return {value: simulated(section, text, each, _valid(families)).check for value, each in experiments.items()}

    def where_it_holds(family: str, outcomes: Outcomes) -> str:
        kept = [value for value, check in checks(family).items() if check(outcomes).verdict == REPRODUCED]
        return f" {family.capitalize()} keeps the risk at {listed(kept)}." if kept else ""

    def overall(outcomes: Outcomes) -> Finding:
        found = [check(outcomes) for check in checks(*BOOTSTRAPS).values()]
        done = [finding for finding in found if finding.verdict != NOT_RUN]
        worst = across_readings(sorted(done, key=lambda finding: -finding.value))
        places = "".join(where_it_holds(family, outcomes) for family in BOOTSTRAPS)
        return worst._replace(measure=f"{worst.measure}.{places}") if places else worst

    readings = {f"det A = {value}": check for value, check in checks(*BOOTSTRAPS).items()}
    return Claim(section, text, overall, readings, cause=NULLS_PASS_FOR_SIGNAL)


def _stays_close(family: str) -> Callable[[Cells], Finding]:
    def is_close(rows: pd.DataFrame) -> np.ndarray:
        return scores(rows)["delta"].dropna().abs().to_numpy() <= 0.05

    return lambda cells: means_beyond(cells.means([family], is_close), 0.8, "share of runs with |Δ| ≤ 5 points")


def _is_powerful(family: str) -> Callable[[Cells], Finding]:
    return lambda cells: means_beyond(cells.means([family], powers), 0.8, "power")


def copy_number_section(pools: str) -> str:
    return f"Copy numbers, {pools} pools"


def _copy_number_claims(pools: str) -> list[Claim]:
    section = copy_number_section(pools)

    def claim(
        figure: int,
        text: str,
        check: Callable[[Cells], Finding],
        cause: str = UNKNOWN_CAUSE,
        on: Experiment | None = None,
    ) -> Claim:
        usual = on or copy_numbers(pools)
        readings = {}
        for name, choices in READINGS.items():
            experiment = usual._replace(variants=[variant | choices for variant in usual.variants])
            readings[name] = simulated(section, text, experiment, check).check

        def overall(outcomes: Outcomes) -> Finding:
            return across_readings([readings[name](outcomes) for name in OPEN_READINGS])

        return Claim(section, text, overall, readings, text == LOWER_BOUNDS, figure, cause)

    # The paper says this of the selections whose FDP is near 0, where the signal is weak.
    weak_signal = copy_numbers(pools, [0.5, 0.3])._replace(policies=["sun_cai", "viterbi"])
    return [
        claim(3, "The Boot2, Boot3, naive and Simes upper bounds keep the risk.", _valid(COPY_NUMBER_BOUNDS)),
        claim(3, LOWER_BOUNDS, _valid(BOOTSTRAPS, ("lower",)), OPPOSITE_SIGNS),
        claim(
            3,
            "Simes is the most conservative bound (against Boot2 and Boot3).",
            _wider([("simes", BOOT2), ("simes", "boot3")]),
            SIMES_IS_EXACT,
        ),
        claim(
            3,
            "Under weak signal “the first bootstrap bound” is less conservative than Simes (we read it as the naive "
            "bound, which the authors' code draws here).",
            _wider([("simes", "naive")]),
            on=weak_signal,
        ),
        claim(
            3,
            "Boot2 stays very close to the FDP (within 5 points in 80% of runs).",
            _stays_close("boot2"),
            OPPOSITE_SIGNS,
        ),
        claim(
            3,
            "Boot3 stays very close to the FDP (within 5 points in 80% of runs).",
            _stays_close("boot3"),
            OPPOSITE_SIGNS,
        ),
        claim(10, "Boot2 has high power (80%).", _is_powerful("boot2"), OPPOSITE_SIGNS),
        claim(10, "Boot3 has high power (80%).", _is_powerful("boot3"), OPPOSITE_SIGNS),
    ]


def _width(row: pd.Series) -> float:
    return float(row["upper"] - row["lower"])


def _near_paper_interval(row: pd.Series) -> Finding:
    gap = max(abs(row["lower"] - 0.028), abs(row["upper"] - 0.054))
    return holds(
        gap <= 0.015, f"larger gap of the plug-in interval [{row['lower']:.3f}, {row['upper']:.3f}]", gap, POINTS
    )


_MAIN_CLAIMS = {
    "The oracle bounds keep the risk.": _valid(("oracle",), BOTH_SIDES),
    "Simes is far more conservative than the HMM bounds (5 times Boot3's Δ).": _wider([("simes", "boot3")], 5),
    "The plug-in upper bound exceeds the risk.": _invalid(("plugin",)),
    "The bootstrap and naive upper bounds keep the risk.": _valid((*BOOTSTRAPS, "naive")),
    "δ has a moderate effect on Boot1 (mean Δ within a factor of 1.5).": _wider(
        [(a, b) for a in BOOT1 for b in BOOT1 if a != b], 1 / 1.5
    ),
    "Boot3 is less conservative than Boot1.": _wider([(name, "boot3") for name in BOOT1]),
    "Neither of Boot2 and Boot3 dominates the other.": _neither_dominates,
    "The plug-in and bootstrap lower bounds keep the risk.": _valid(("plugin", *BOOTSTRAPS), ("lower",)),
    "The naive lower bound exceeds the risk.": _invalid(("naive",), ("lower",)),
    "The bootstrap bounds are almost as powerful as the oracle (within 5 points).": _nearly_oracle_power,
}

_INFLUENZA_CLAIMS = [
    observed(
        "Influenza",
        "The interval for {p < 0.05} is [0.028, 0.054] (each end within 1.5 points).",
        "influenza",
        "plugin",
        ["p_value"],
        _near_paper_interval,
    ),
    observed(
        "Influenza",
        "The upper bound for SC(0.05) is under 0.08.",
        "influenza",
        "boot3",
        ["sun_cai"],
        lambda row: holds(row["upper"] < 0.08, "Boot3 upper bound", row["upper"]),
    ),
    observed(
        "Influenza",
        "SC(FDR of p < 0.05) has a wider interval than {p < 0.05}, at the same estimated FDR.",
        "influenza",
        "plugin",
        ["sun_cai_matched", "p_value"],
        lambda a, b: holds(_width(a) > _width(b), "difference of plug-in widths", _width(a) - _width(b), POINTS),
    ),
    observed(
        "Influenza",
        "{p < th} has a larger estimated FDR than SC(0.05), at the same size.",
        "influenza",
        "plugin",
        ["p_value_matched", "sun_cai"],
        lambda a, b: holds((gap := a["fdr_estimate"] - b["fdr_estimate"]) > 0, "difference of estimates", gap, POINTS),
    ),
]
_OVARIAN_CLAIMS = [
    observed(
        "Ovarian cohort",
        "On chromosome 7 the interval for SC(0.05) is very tight (under 5 points).",
        "ovarian_7",
        "boot3",
        ["sun_cai"],
        lambda row: holds(_width(row) < 0.05, "width of the Boot3 interval", _width(row), POINTS),
    ),
    observed(
        "Ovarian cohort",
        "On 7p the plug-in upper bound for SC(0.05) reaches 10% (within 3 points).",
        "ovarian_7p",
        "plugin",
        ["sun_cai"],
        lambda row: holds(abs(row["upper"] - 0.1) <= 0.03, "plug-in upper bound", row["upper"]),
    ),
]
_KNOWING = "Policies that know H₀"
_UNKNOWN = "Unknown f₀"


def _keeps_its_fdr(cells: Cells) -> Finding:
    sun_cai = Cells(cells.runs.query("policy == 'sun_cai'"), cells.at_full_size)
    means = sun_cai.means(["plugin"], lambda rows: rows["fdp"].to_numpy())
    return means_beyond([mean._replace(cell=mean.cell.rpartition(", ")[0]) for mean in means], 0.055, "FDR", False)


def _about_the_mixture(text: str, experiment: Experiment, check: Callable[[Cells], Finding]) -> Claim:
    is_all_normal = {SKEWED, HEAVY_TAILED}.isdisjoint(variant["f1"] for variant in experiment.variants)
    cause = UNKNOWN_CAUSE if is_all_normal else NOT_A_MIXTURE
    return simulated(MIXTURE_SECTION, text, experiment, check)._replace(is_ours=True, cause=cause)


_MIXTURE_FINDINGS = [
    _about_the_mixture(
        "With a normal alternative, the mixture's plug-in bounds keep the risk.",
        under_the_mixture("norm(3)", "norm(2)"),
        _valid(("plugin",), BOTH_SIDES),
    ),
    _about_the_mixture(
        "With a skewed or heavy-tailed alternative, the mixture's plug-in bounds keep the risk.",
        under_the_mixture(SKEWED, HEAVY_TAILED),
        _valid(("plugin",), BOTH_SIDES),
    ),
    _about_the_mixture(
        "Under the mixture, the FDR of SC(0.05) is near its level (at most 5.5%).",
        under_the_mixture("norm(3)", "norm(2)", SKEWED, HEAVY_TAILED),
        _keeps_its_fdr,
    ),
    _about_the_mixture(
        "Under an unknown null, the mixture's plug-in and Boot3 lower bounds keep the risk.",
        under_the_mixture("norm(3)", SKEWED, HEAVY_TAILED, estimate_null=True),
        _valid(("plugin", "boot3"), ("lower",)),
    ),
    _about_the_mixture(
        "Under an unknown null, the mixture's plug-in and Boot3 upper bounds keep the risk.",
        under_the_mixture("norm(3)", SKEWED, HEAVY_TAILED, estimate_null=True),
        _valid(("plugin", "boot3")),
    ),
]

# In the order of the paper's figures.
CLAIMS = [
    *_in_figure(2, *(simulated("Main scenario", text, MAIN, check) for text, check in _MAIN_CLAIMS.items())),
    *_copy_number_claims("lognormal"),
    *_copy_number_claims("acnr"),
    *_in_figure(4, *_INFLUENZA_CLAIMS),
    *_in_figure(5, *_OVARIAN_CLAIMS),
    *_in_figure(
        6,
        simulated(_KNOWING, "The oracle bound is too liberal.", KNOWS_H0, _invalid(("oracle",))),
        simulated(_KNOWING, "Boot2 is too liberal.", KNOWS_H0, _invalid(("boot2",))),
        simulated(_KNOWING, "Boot3 keeps the risk.", KNOWS_H0, _valid(("boot3",))),
    ),
    *_in_figure(
        7,
        simulated(
            "Determinants",
            "At det A = 0 the bootstrap upper bounds are too liberal.",
            _with_authors_bandwidth(0),
            _invalid(BOOTSTRAPS),
        ),
        _small_determinant_claim(),
    ),
    *_in_figure(
        8,
        simulated(_UNKNOWN, "The bootstrap upper bounds keep the risk.", UNKNOWN_NULL, _valid(BOOTSTRAPS)),
        simulated(_UNKNOWN, LOWER_BOUNDS, UNKNOWN_NULL, _valid(BOOTSTRAPS, ("lower",)))._replace(
            is_ours=True, cause=NULL_IS_WIDENED
        ),
    ),
    *_MIXTURE_FINDINGS,
]


def _row(claim: Claim, finding: Finding) -> dict[str, Any]:
    measured = {"measure": finding.measure, "value": 100 * finding.value, "mcse": 100 * finding.mcse}
    unit = finding.unit.strip() if finding.measure else ""
    return {
        "section": claim.section,
        "claim": claim.text,
        **measured,
        "unit": unit,
        "verdict": finding.verdict,
        "runs": finding.runs,
        "figure": claim.figure,
        "cause": claim.cause if finding.verdict in (NOT_REPRODUCED, DEPENDS) else "",
    }


def check_claims(outcomes: Outcomes) -> dict[str, pd.DataFrame]:
    """The paper's `claims`, our own `findings`, and the verdicts under each of the `readings` that the study holds."""
    tables: dict[str, list[dict[str, Any]]] = {"claims": [], "findings": [], "readings": []}
    for claim in CLAIMS:
        under = {name: check(outcomes) for name, check in claim.readings.items()}
        tables["findings" if claim.is_ours else "claims"].append(_row(claim, claim.check(outcomes)))
        tables["readings"] += [
            {"reading": name} | _row(claim, each) for name, each in under.items() if each.verdict != NOT_RUN
        ]
    columns = list(tables["claims"][0])
    return {
        "claims": pd.DataFrame(tables["claims"], columns=columns),
        "findings": pd.DataFrame(tables["findings"], columns=columns),
        "readings": pd.DataFrame(tables["readings"], columns=["reading", *columns]),
    }
