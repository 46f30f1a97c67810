"""How a study's results are looked up by what was simulated, and become verdicts."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from hmmposthoc.bounds.registry import stored_bound
from hmmposthoc.selection.policy_notation import PAPER_POLICIES, policy_label
from hmmposthoc.storage.files import read_json, read_parquet
from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.study.summaries.measures import margins, mean_and_error, sides_of
from hmmposthoc.study.summaries.study_tables import read_analyses, scenarios_of

# ----------------------------------------------------------------------------------------------------------------------
# How measured rates and means become verdicts.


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


# ----------------------------------------------------------------------------------------------------------------------
# A study's results, looked up by what was simulated and not by name.


# These may differ from the paper's while the experiment stays the same one.
FREE_KEYS = {"name", "description", "seed", "runs", "batch_size", "n_boot", "m", "policies", "bounds", "delta", "em"}
FREE_KEYS |= {"reference", "timeout", "files", "measures", "section", "section_text"}


class Experiment(NamedTuple):
    """Scenarios of the paper, each by the settings in which it differs from the main one."""

    variants: Sequence[dict[str, Any]]
    policies: Sequence[str] = PAPER_POLICIES
    m: int = 3200


def _case(scenario: str, policy: str) -> str:
    return f"{policy_label(policy)} in {scenario}"


def essence(scenario: Scenario) -> dict[str, Any]:
    settings = scenario.model_dump(exclude=FREE_KEYS | {"transition", "determinant"})
    return settings | {"matrix": np.round(scenario.matrix, 9).tolist()}


class Cells:
    """The runs of one experiment with a non-empty selection."""

    def __init__(self, runs: pd.DataFrame, at_full_size: bool) -> None:
        self.runs = runs[runs["size"] > 0]
        self.at_full_size = at_full_size

    def each(self, families: Sequence[str]) -> Iterator[tuple[str, pd.DataFrame]]:
        chosen = self.runs[[stored_bound(name).family in families for name in self.runs["bound"]]]
        for keys, rows in chosen.groupby(["scenario", "policy", "bound"], sort=False):
            yield f"{_case(*keys[:2])}, {stored_bound(keys[2]).label}", rows

    def rates(self, families: Sequence[str], sides: Sequence[str] = ("upper",)) -> list[Rate]:
        return [
            Rate(f"{cell}, {side} bound", int((margins(rows, side) < 0).sum()), len(rows))
            for cell, rows in self.each(families)
            for side in sides
            if side in sides_of(stored_bound(rows["bound"].iloc[0]), rows)
        ]

    def means(self, families: Sequence[str], measure: Callable[[pd.DataFrame], np.ndarray]) -> list[Mean]:
        values = [(cell, measure(rows)) for cell, rows in self.each(families)]
        return [Mean(cell, *mean_and_error(sample), sample.size) for cell, sample in values]

    def paired(self, first: str, second: str, relation: str, compare: Callable[..., Any]) -> list[Mean]:
        """Means of `compare` on the upper Δ of two bounds in the same runs. `relation` takes their labels."""
        found = []
        for keys, rows in self.runs.groupby(["scenario", "policy"], sort=False):
            pair = [rows[rows["bound"] == name].set_index("run") for name in (first, second)]
            a, b = (margins(each, "upper") for each in pair[0].align(pair[1], join="inner", axis=0))
            if a.size and b.size:
                found.append(
                    Mean(
                        f"{_case(*keys)}, {relation.format(*(stored_bound(name).label for name in (first, second)))}",
                        *mean_and_error(compare(a, b)),
                        a.size,
                    )
                )
        return found


class Outcomes:
    def __init__(self, folder: Path) -> None:
        manifest = read_json(folder / "tables" / "study.json")
        self.folder = folder
        self.scenarios = scenarios_of(manifest)
        self.analyses = read_analyses(folder, manifest)

    def cells(self, experiment: Experiment) -> Cells | None:
        """None unless the study has every variant. Of several matches the one most like the paper's is taken."""
        chosen = []
        for variant in experiment.variants:
            wanted = essence(Scenario(name="paper", **variant))
            matches = [
                s for s in self.scenarios if essence(s) == wanted and set(experiment.policies) <= set(s.policies)
            ]
            if not matches:
                return None
            chosen.append(max(matches, key=lambda s: (s.m == experiment.m, len(s.all_bounds), s.runs)))
        runs = read_parquet(*(self.folder / "scenarios" / scenario.name / "runs.parquet" for scenario in chosen))
        at_full_size = all(scenario.m == experiment.m and scenario.n_boot >= 100 for scenario in chosen)
        return Cells(runs[runs["policy"].isin(experiment.policies)], at_full_size) if len(runs) else None

    def intervals(self, application: str, bound: str) -> pd.DataFrame | None:
        """An application's rows for one bound, by policy."""
        rows = [row for row in self.analyses.get(application, {}).get("bounds", []) if row["bound"] == bound]
        return pd.DataFrame(rows).set_index("policy") if rows else None
