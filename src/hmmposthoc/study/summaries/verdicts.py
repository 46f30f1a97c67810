"""How measured rates and means become verdicts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

REPRODUCED = "reproduced"
NOT_REPRODUCED = "not reproduced"
INCONCLUSIVE = "inconclusive at this size"
NOT_RUN = "not run"
DEPENDS = "depends on a choice that the paper leaves open"
# The risk of a wrong verdict, shared among the cells that a claim covers.
RISK = 0.05
# Fewer runs could not tell a rate of 10% from one of 16%.
FEWEST_RUNS = 100


class Finding(NamedTuple):
    verdict: str
    measure: str = ""  # what `value` is, and in which cell
    value: float = np.nan
    mcse: float = np.nan
    unit: str = "%"
    runs: int = 0  # behind a rate


class Rate(NamedTuple):
    cell: str
    events: int
    runs: int


class Mean(NamedTuple):
    cell: str
    value: float
    mcse: float
    runs: int


def _worst_rate(rates: Sequence[Rate], beta: float) -> tuple[bool, bool, Rate]:
    """Whether some rate is clearly over beta; whether all are compatible with it; and the highest."""
    clearly_over = any(stats.binom.sf(r.events - 1, r.runs, beta) < RISK / len(rates) for r in rates)
    compatible = all(r.events / r.runs <= beta + 2 * np.sqrt(beta * (1 - beta) / r.runs) for r in rates)
    return clearly_over, compatible, max(rates, key=lambda r: r.events / r.runs)


def _verdict(is_refuted: bool, is_supported: bool) -> str:
    if is_refuted:
        return NOT_REPRODUCED
    return REPRODUCED if is_supported else INCONCLUSIVE


def rates_at_most(rates: Sequence[Rate], beta: float) -> Finding:
    """The claim that no rate exceeds beta."""
    rates = [rate for rate in rates if rate.runs]
    if not rates:
        return Finding(NOT_RUN)
    clearly_over, compatible, worst = _worst_rate(rates, beta)
    enough = max(rate.runs for rate in rates) >= FEWEST_RUNS
    verdict = _verdict(is_refuted=clearly_over, is_supported=compatible and enough)
    share = worst.events / worst.runs
    measure = f"violation rate in the worst of {len(rates)} cases: {worst.cell}"
    return Finding(verdict, measure, share, np.sqrt(share * (1 - share) / worst.runs), "%", worst.runs)


def some_rate_exceeds(rates: Sequence[Rate], beta: float) -> Finding:
    finding = rates_at_most(rates, beta)
    opposite = {REPRODUCED: NOT_REPRODUCED, NOT_REPRODUCED: REPRODUCED}
    return finding._replace(verdict=opposite.get(finding.verdict, finding.verdict))


def means_beyond(means: Sequence[Mean], threshold: float, what: str, above: bool = True, unit: str = "%") -> Finding:
    """The claim that every mean is above the threshold, or every one below it."""
    means = [mean for mean in means if mean.runs]
    if not means:
        return Finding(NOT_RUN)
    sign = 1 if above else -1
    gaps, errors = np.array([(sign * (mean.value - threshold), mean.mcse) for mean in means]).T
    runs = np.array([mean.runs for mean in means])
    # Too few runs can all agree by chance, and then show an error of 0.
    refuted = (gaps < stats.t.ppf(RISK / len(means), np.maximum(runs - 1, 1)) * errors) & (runs >= 20)
    supported = (gaps >= 2 * errors).all() and runs.max() >= 20
    verdict = _verdict(is_refuted=refuted.any(), is_supported=supported)
    worst = means[int(gaps.argmin())]
    measure = f"{what} in the worst of {len(means)} cases: {worst.cell}"
    return Finding(verdict, measure, worst.value, worst.mcse, unit)


def across_readings(findings: Sequence[Finding]) -> Finding:
    """The first finding, which is under our reading, unless the readings lead to opposite verdicts."""
    done = [finding for finding in findings if finding.verdict != NOT_RUN] or [Finding(NOT_RUN)]
    return done[0]._replace(verdict=DEPENDS) if {REPRODUCED, NOT_REPRODUCED} <= {f.verdict for f in done} else done[0]


def holds(condition: bool, measure: str, value: float, unit: str = "%") -> Finding:
    """A claim about one real data set, which has no Monte Carlo error."""
    return Finding(REPRODUCED if condition else NOT_REPRODUCED, measure, value, np.nan, unit)
