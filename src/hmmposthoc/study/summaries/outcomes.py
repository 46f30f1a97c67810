"""A study's results, looked up by what was simulated and not by name."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hmmposthoc.bounds.registry import stored_bound
from hmmposthoc.selection.policy_notation import PAPER_POLICIES, policy_label
from hmmposthoc.storage.files import read_json, read_parquet
from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.study.summaries.measures import margins, mean_and_error, sides_of
from hmmposthoc.study.summaries.study_tables import read_analyses, scenarios_of
from hmmposthoc.study.summaries.verdicts import Mean, Rate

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
