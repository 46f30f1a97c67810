"""Our bounds and their rivals on a real comparison, all on the same permutations."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from hmmposthoc.bounds.case import Request
from hmmposthoc.bounds.recommendation import recommend
from hmmposthoc.bounds.registry import Bound
from hmmposthoc.bounds.results import case_of
from hmmposthoc.bounds.top_lists import USUAL_LEVEL, longest_list, ranking_by, seed_warning, sure_in_top_lists
from hmmposthoc.datasets.prepared import labelled_cohort
from hmmposthoc.datasets.public import COMPARISONS
from hmmposthoc.fitting import as_statistics
from hmmposthoc.laws.p_values import known_rows
from hmmposthoc.laws.series import as_series
from hmmposthoc.permutation.design.declaration import Design
from hmmposthoc.permutation.envelope.curves import declared_list
from hmmposthoc.permutation.envelope.permuted import STANDARD, Cohort, Permutations
from hmmposthoc.statistics import Statistics
from hmmposthoc.study.config.benchmark import Benchmark
from hmmposthoc.support import user_code

TARGETS = {"largest_5": 0.05, "largest_10": 0.1, "largest_20": 0.2}


def _measures(allowances: list[np.ndarray], statistics: Statistics, nulls: np.ndarray | None) -> dict[str, Any]:
    """Top lists are by p-value for every method."""
    ranking = ranking_by(statistics.p_values, statistics)
    under = int((statistics.p_values < USUAL_LEVEL).sum())
    sure = sure_in_top_lists(allowances, ranking)
    claims = np.nan if nulls is None else sure_in_top_lists(allowances, ranking[nulls[ranking]])[-1]
    return {
        "selected": under,
        "true_discoveries": int(sure[:under].max(initial=0)),
        **{name: longest_list(sure, target) for name, target in TARGETS.items()},
        "claims_on_nulls": float(claims),
    }


def _lists(permuted: Permutations, beta: float) -> dict[str, Any]:
    """Each as if its share alone had been declared."""
    return {name: int(declared_list(permuted, share, beta).sum()) for name, share in TARGETS.items()}


def _rival_allowances(reference: str, ascending: np.ndarray, statistics: Statistics, beta: float) -> np.ndarray:
    """A rival gives thresholds t₁ ≤ t₂ ≤ …, and claims that fewer than k null p-values lie under t_k."""
    thresholds = np.asarray(user_code.load(reference)(ascending.copy(), beta), dtype=float)
    is_list = thresholds.ndim == 1 and thresholds.size > 0 and np.isfinite(thresholds).all()
    if not is_list or (np.diff(thresholds) < 0).any():
        raise ValueError(f"the rival {reference} must return a list of finite thresholds that never falls")
    passed = np.searchsorted(thresholds, np.nan_to_num(statistics.p_values, nan=1.0), side="right")
    return np.where(passed < thresholds.size, passed, np.inf)


def compare(benchmark: Benchmark, data_files: Sequence[str]) -> pd.DataFrame:
    """A row for each run and method. The runs differ in their permutations alone."""
    comparison = COMPARISONS[benchmark.comparison]
    values, loci, sheet = labelled_cohort(comparison.dataset, data_files)
    plain: dict[str, Any] = {"group": comparison.group, "groups": comparison.groups}
    flags = comparison.true_design if benchmark.true_design and comparison.true_design else plain
    cohort = Cohort(values, Design(sheet, **flags))
    rows = []
    series = as_series(cohort.statistics(), loci["chromosome"], allow_missing=True)
    nulls = loci.eval(comparison.known_nulls).to_numpy() if comparison.known_nulls else None
    findings = " ".join(cohort.findings(series.values))
    for run in range(benchmark.runs):
        seed = np.random.SeedSequence(benchmark.seed, spawn_key=(run,))
        permuted = cohort.permutations(series, benchmark.permutations, seed, side="two-sided", progress=False)
        statistics = as_statistics(series, permuted=permuted)
        case = case_of(statistics, {"all": range(len(values))}, Request([Bound("recommended")], benchmark.beta), seed)
        advised = case.once_a_series(recommend).bound
        found = {"recommended": case.allowances(Bound(advised)), "permutation": case.allowances(Bound("permutation"))}
        if benchmark.rivals:
            ascending = np.sort(known_rows(np.nan_to_num(permuted.rows[:, series.observed]), STANDARD, "two-sided"))
            found |= {
                name: [_rival_allowances(name, ascending, statistics, benchmark.beta)] for name in benchmark.rivals
            }
        about = {"recommended": advised, "seed_warning": bool(seed_warning(case)), "design_findings": findings}
        rows += [
            {"comparison": benchmark.name, "run": run, "method": method}
            | _measures(allowances, statistics, nulls)
            | about
            for method, allowances in found.items()
        ]
        rows.append(
            {"comparison": benchmark.name, "run": run, "method": "fdx"} | _lists(permuted, benchmark.beta) | about
        )
    return pd.DataFrame(rows)
