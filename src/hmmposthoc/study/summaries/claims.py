"""The paper's empirical claims, each with the computation that decides it.

Where the paper uses a word such as "moderate", the threshold in brackets is ours.
"""

from collections.abc import Callable, Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hmmposthoc.study.config.generators import TUMOUR_FRACTIONS
from hmmposthoc.study.summaries.measures import margins, powers
from hmmposthoc.study.summaries.verdicts import (
    INCONCLUSIVE,
    NOT_RUN,
    Cells,
    Experiment,
    Finding,
    Outcomes,
    across_readings,
    holds,
    means_beyond,
    rates_at_most,
    some_rate_exceeds,
)

BETA = 0.1
BOOTSTRAPS = ("boot1", "boot2", "boot3")
BOOT1 = ("boot1(0.1)", "boot1(0.5)", "boot1(0.9)")
BOOT2 = "boot2(0.5)"
BOTH_SIDES = ("upper", "lower")
POINTS = " points"
LOWER_BOUNDS = "The bootstrap lower bounds keep the risk."

MAIN = Experiment([{}])
KNOWS_H0 = Experiment([{}], policies=("h1", "h0 & p_value", "h0 & viterbi"))
INDEPENDENT = Experiment([{"determinant": 0}])
SMALL_DETERMINANTS = Experiment([{"determinant": value} for value in (0.1, 0.3, 0.5)])
UNKNOWN_NULL = Experiment([{"estimate_null": True, "null_start": start} for start in ("f0", "local_fdr")])
# What the paper leaves open about its copy numbers. Our reading comes first.
OPEN_CHOICES = {
    "changed_regions": {"any": "regions of any sign", "same_sign": "regions of one sign"},
    "side": {"two-sided": "two-sided test", "greater": "one-sided test"},
    "null_draws": {"smoothed": "smoothed draws", "exact": "exact draws"},
}
READINGS = {
    ", ".join(OPEN_CHOICES[key][value] for key, value in zip(OPEN_CHOICES, values, strict=True)): dict(
        zip(OPEN_CHOICES, values, strict=True)
    )
    for values in product(*OPEN_CHOICES.values())
}


class Claim(NamedTuple):
    section: str
    text: str
    check: Callable[[Outcomes], Finding]
    readings: Mapping[str, Callable[[Outcomes], Finding]] = {}  # the same check under each reading of the paper
    is_ours: bool = False  # a finding of this project, which the paper does not claim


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


def _copy_number_claims(pools: str) -> list[Claim]:
    section = f"Copy numbers, {pools} pools"

    def experiment(choices: dict[str, str]) -> Experiment:
        return Experiment(
            [{"pools": pools, "tumour_fraction": value, **choices} for value in TUMOUR_FRACTIONS], m=10_000
        )

    def near_zero(cells: Cells) -> Finding:
        shares = cells.means(["boot2", "boot3"], lambda rows: np.abs(margins(rows, "upper")) <= 0.05)
        return means_beyond(shares, 0.8, "share of runs with |Δ| ≤ 5 points")

    def powerful(cells: Cells) -> Finding:
        return means_beyond(cells.means(["boot2", "boot3"], powers), 0.8, "power")

    claims = {
        "The bootstrap and Simes upper bounds keep the risk.": _valid((*BOOTSTRAPS, "simes")),
        LOWER_BOUNDS: _valid(BOOTSTRAPS, ("lower",)),
        "Simes is the most conservative bound (against Boot2 and Boot3).": _wider(
            [("simes", BOOT2), ("simes", "boot3")]
        ),
        "Boot1 is less conservative than Simes.": _wider([("simes", "boot1(0.5)")]),
        "Boot2 and Boot3 stay very close to the FDP (within 5 points in 80% of runs).": near_zero,
        "Boot2 and Boot3 have high power (80%).": powerful,
    }
    found = []
    for text, check in claims.items():
        readings = {
            name: simulated(section, text, experiment(choices), check).check for name, choices in READINGS.items()
        }
        found.append(Claim(section, text, next(iter(readings.values())), readings, is_ours=text == LOWER_BOUNDS))
    return found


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

CLAIMS = [
    *(simulated("Main scenario", text, MAIN, check) for text, check in _MAIN_CLAIMS.items()),
    simulated("Policies that know H₀", "The oracle bound is too liberal.", KNOWS_H0, _invalid(("oracle",))),
    simulated("Policies that know H₀", "Boot2 is too liberal.", KNOWS_H0, _invalid(("boot2",))),
    simulated("Policies that know H₀", "Boot3 keeps the risk.", KNOWS_H0, _valid(("boot3",))),
    simulated(
        "Determinants", "At det A = 0 the bootstrap upper bounds are too liberal.", INDEPENDENT, _invalid(BOOTSTRAPS)
    ),
    simulated("Determinants", "At small determinants they keep the risk.", SMALL_DETERMINANTS, _valid(BOOTSTRAPS)),
    simulated("Unknown f₀", "The bootstrap upper bounds keep the risk.", UNKNOWN_NULL, _valid(BOOTSTRAPS)),
    simulated("Unknown f₀", LOWER_BOUNDS, UNKNOWN_NULL, _valid(BOOTSTRAPS, ("lower",)))._replace(is_ours=True),
    *_copy_number_claims("lognormal"),
    *_copy_number_claims("acnr"),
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
        "SC(FDR_p) has a wider interval than {p < 0.05}, at the same estimated FDR.",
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
    }


def check_claims(outcomes: Outcomes) -> dict[str, pd.DataFrame]:
    """The paper's `claims`, our own `findings`, and the verdicts under each of the `readings` that the study holds."""
    tables: dict[str, list[dict[str, Any]]] = {"claims": [], "findings": [], "readings": []}
    for claim in CLAIMS:
        under = {name: check(outcomes) for name, check in claim.readings.items()}
        finding = across_readings(list(under.values())) if under else claim.check(outcomes)
        tables["findings" if claim.is_ours else "claims"].append(_row(claim, finding))
        tables["readings"] += [
            {"reading": name} | _row(claim, each) for name, each in under.items() if each.verdict != NOT_RUN
        ]
    columns = list(tables["claims"][0])
    return {
        "claims": pd.DataFrame(tables["claims"], columns=columns),
        "findings": pd.DataFrame(tables["findings"], columns=columns),
        "readings": pd.DataFrame(tables["readings"], columns=["reading", *columns]),
    }
