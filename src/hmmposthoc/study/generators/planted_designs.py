"""Studies that are not two plain groups, built on a cohort's real noise."""

from typing import Any

import numpy as np
import pandas as pd

from hmmposthoc.permutation.design.declaration import Design
from hmmposthoc.permutation.envelope.permuting import Cohort
from hmmposthoc.study.config.scenario import Scenario

# Effects are in standard deviations of the locus. A confounder acts on half of the loci, in runs of this length.
CONFOUNDED_RUN = 40
CONFOUNDER_EFFECT = 1.5
SHARE_ON_OWN_PLATE = 0.75
AGE_GAP = 10
AGE_SPREAD = 9
YEARS_A_DEVIATION = 12
SEX_ON_TRAIT = 1.2
REPLICATED_PEOPLE = 20
REPLICATES = 3
REPLICATE_ERROR = 0.3
PAIRS = 15
BETWEEN_PEOPLE = 2.0
SPREAD_SAMPLES = 40
SPREAD_RATIO = 3.0
GAP_SHARES = (0.2, 0.8)
SKEWNESS = 0.7  # of the logarithm
IRRELEVANT_COLUMNS = 10


def _noise(scenario: Scenario, matrix: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The samples in random order, each locus with mean 0 and spread 1."""

    def standardised(values: np.ndarray) -> np.ndarray:
        return (values - values.mean(axis=1, keepdims=True)) / values.std(axis=1, ddof=1, keepdims=True)

    kind = scenario.noise or ("symmetric" if "spread" in scenario.design else "as_is")
    noise = standardised(matrix[:, rng.permutation(matrix.shape[1])])
    if kind == "skewed":
        return standardised(np.exp(SKEWNESS * noise))
    return noise * rng.choice([-1, 1], noise.shape[1]) if kind == "symmetric" else noise


def _groups(scenario: Scenario, available: int) -> np.ndarray:
    """1 for each case and 0 for each control, the cases first."""
    limits = {"replicates": REPLICATED_PEOPLE, "pairs": 2 * PAIRS, "spread": SPREAD_SAMPLES}
    n = min([available, *(limits[name] for name in scenario.design if name in limits)])
    if "pairs" in scenario.design:
        return np.repeat([1.0, 0.0], n // 2)
    share = 0.25 if "spread" in scenario.design and scenario.first_group == 0.5 else scenario.first_group
    cases = min(max(int(share * n), 2), n - 2)
    return np.repeat([1.0, 0.0], [cases, n - cases])


def _confounders(
    scenario: Scenario, group: np.ndarray, rng: np.random.Generator
) -> dict[str, tuple[np.ndarray, float]]:
    """Each one's values, and its effect for each unit."""
    found = {}
    if "batch" in scenario.design:
        own = [
            rng.permutation(int(size)) < round(SHARE_ON_OWN_PLATE * size) for size in (group.sum(), (1 - group).sum())
        ]
        found["plate"] = 1.0 + (np.concatenate(own) == group), CONFOUNDER_EFFECT
    if "age" in scenario.design:
        found["age"] = rng.normal(50 + AGE_GAP * group, AGE_SPREAD), 1 / YEARS_A_DEVIATION
    if "trait" in scenario.design:
        found["sex"] = rng.permutation(group.size) % 2 * 1.0, CONFOUNDER_EFFECT
    return found


def _irrelevant(n: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Quantities and categories that go with nothing, for the checks to pass over."""
    return {f"extra_{k}": rng.normal(size=n) if k % 2 else rng.integers(0, 2 + k, n) for k in range(IRRELEVANT_COLUMNS)}


def designed_study(scenario: Scenario, matrix: np.ndarray, shifts: np.ndarray, rng: np.random.Generator) -> Cohort:
    """`shifts` are in standard errors of the right analysis, before any gaps."""
    names = scenario.design
    pool = _noise(scenario, matrix, rng)
    group = _groups(scenario, pool.shape[1])
    (m, n) = (len(pool), group.size)
    confounders = _confounders(scenario, group, rng)
    outcome = rng.normal(SEX_ON_TRAIT * confounders["sex"][0]) if "trait" in names else group
    person = np.arange(n) % (n // 2 if "pairs" in names else n)
    spreads = np.where(group, SPREAD_RATIO if "spread" in names else 1.0, 1.0)
    values = pool[:, :n] * spreads
    if "pairs" in names:
        values += BETWEEN_PEOPLE * pool[:, ::-1][:, person]
    for column, effect in confounders.values():
        signs = rng.choice([0, 0, -1, 1], m // CONFOUNDED_RUN + 1).repeat(CONFOUNDED_RUN)[:m]
        values += effect * np.outer(signs, column - column.mean())
    others = np.eye(n // 2)[person] if "pairs" in names else np.ones(n)
    model = np.column_stack([outcome, others, *(column for column, _ in confounders.values())])
    values += np.outer(shifts * np.linalg.norm(np.linalg.pinv(model)[0] * spreads), outcome)

    columns = {"outcome": outcome, "person": person} | {name: column for name, (column, _) in confounders.items()}
    sheet = pd.DataFrame(columns | _irrelevant(n, rng))
    if "replicates" in names:
        values = values.repeat(REPLICATES, axis=1) + rng.normal(0, REPLICATE_ERROR, (m, n * REPLICATES))
        sheet = sheet.loc[sheet.index.repeat(REPLICATES)].reset_index(drop=True)
    if "gaps" in names:
        values[rng.random(values.shape) < rng.uniform(*GAP_SHARES, values.shape[1])] = np.nan
    flags: dict[str, Any] = {"trait": "outcome"} if "trait" in names else {"group": "outcome", "groups": (1, 0)}
    if not scenario.ignore_design:
        flags |= {"adjust": list(confounders), "test": "welch" if "spread" in names else None}
        flags |= {"subject": "person"} if {"pairs", "replicates"} & set(names) else {}
    return Cohort(values, Design(sheet, **flags))
