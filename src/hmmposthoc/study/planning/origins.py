"""The origin that each stored result must have under the present config, and the results that have another.

Snakemake notices changed settings through .snakemake/ alone, which does not travel with a copied results folder.
"""

import json
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from snakemake.io import ancient, local

from hmmposthoc.storage.origin import file_digest, origin_of, stored_origin
from hmmposthoc.study.planning.plan import COHORTS, DESIGNS, MAP, SIDE_BY_SIDE, Plan, Wildcards

# Each stage's script, its files in a batch, and the stage behind each of its inputs.
STAGES: dict[str, tuple[str, tuple[str, ...], dict[str, str]]] = {
    "simulate": ("simulate", ("data.npz",), {}),
    "fit": ("fit", ("fits.npz", "fits.parquet"), {"data": "simulate"}),
    "select": ("apply_policies", ("selections.npz",), {"data": "simulate", "fits": "fit"}),
    "bound": ("bound", ("bounds.parquet", "attempts.parquet"), {"data": "simulate", "fits": "fit", "masks": "select"}),
    "aggregate": ("aggregate", (), {"bounds": "bound", "attempts": "bound", "fits": "fit"}),
}
TRIGGER = Path(".snakemake", "hmmposthoc-stale")
SCENARIO_FILES = ("runs.parquet", "fits.parquet", "summary.parquet", "fit_summary.parquet", "attempts.parquet")


class Origins:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._stale: dict[str, str | None] = {}
        self._known: dict[tuple[str, str], str] = {}

    def _own_files(self, name: str) -> list[str]:
        """Public files have fixed checksums; a user's may change."""
        return [file_digest(path) if Path(path).is_file() else "" for path in self.plan.study.entry(name).own_files]

    def stage(self, stage: str, name: str) -> str:
        if (stage, name) not in self._known:
            script, _, inputs = STAGES[stage]
            runs = self.plan.study.scenarios[name].runs
            settings = str(runs) if stage == "aggregate" else self.plan.settings(stage, name)
            before = [self.stage(earlier, name) for earlier in inputs.values()] or self._own_files(name)
            self._known[stage, name] = origin_of(settings, self.plan.code(script), *before)
        return self._known[stage, name]

    def of_stage(self, stage: str) -> Callable[[Wildcards], tuple[str, dict[str, str]]]:
        """A job's own origin, and the one that each of its inputs must have."""
        return lambda wildcards: (
            self.stage(stage, wildcards.scenario),
            {key: self.stage(earlier, wildcards.scenario) for key, earlier in STAGES[stage][2].items()},
        )

    def application(self, wildcards: Wildcards) -> str:
        settings = json.loads(self.plan.application_settings(wildcards))
        del settings["public_files"]  # their place changes no result
        return origin_of(json.dumps(settings), self.plan.code("analyse"), *self._own_files(wildcards[0]))

    def comparison(self, wildcards: Wildcards) -> str:
        return origin_of(self.plan.comparison_settings(wildcards), self.plan.code("compare"))

    def illustration(self, wildcards: Wildcards) -> str:
        return origin_of(self.plan.settings("simulate", wildcards[0]), self.plan.code("illustrate"))

    def _expected(self) -> Iterator[tuple[str, Callable[..., str], tuple[Any, ...]]]:
        """Each result, and how to compute its origin."""
        plan = self.plan
        for name in plan.scenarios:
            for batch in plan.batches(name):
                for stage, (_, files, _) in STAGES.items():
                    yield from ((f"{batch}/{file}", self.stage, (stage, name)) for file in files)
            yield from (
                (plan.path(f"scenarios/{name}/{file}"), self.stage, ("aggregate", name)) for file in SCENARIO_FILES
            )
        for name in plan.illustrated:
            yield plan.path(f"scenarios/{name}/illustration.parquet"), self.illustration, ([name],)
        for name in plan.applications:
            yield plan.path(f"applications/{name}/analysis.json"), self.application, ([name],)
        for name in plan.comparisons:
            yield plan.path(f"comparisons/{name}.parquet"), self.comparison, ([name],)
        yield plan.path("tables/study.json"), origin_of, (plan.manifest(None),)
        # A figure of several scenarios goes stale when one of them is taken out.
        for name in plan.sweeps:
            for stem in (name, *[f"{name}/{SIDE_BY_SIDE[0]}"] * (name in plan.small_sweeps)):
                yield plan.figure(stem, "png"), origin_of, (plan.sweep_settings([name]),)
        if plan.mapped:
            yield plan.figure(MAP, "png"), origin_of, (plan.map_settings(None),)
        if plan.designed:
            yield plan.figure(DESIGNS, "png"), origin_of, (plan.design_settings(None),)
        if len(plan.spiked) > 1:
            yield plan.figure(COHORTS, "png"), origin_of, (plan.cohort_settings(None),)

    def find_stale(self) -> dict[str, str | None]:
        """The stored results to rebuild, each with the origin that it has. Makes the trigger newer than them."""
        found = self._stale
        for pattern, origin, arguments in self._expected():
            if Path(path := self.plan.prefixed(pattern)).is_file() and (stored := stored_origin(path)) != origin(
                *arguments
            ):
                found[path] = stored
        if found or not TRIGGER.exists():
            TRIGGER.parent.mkdir(exist_ok=True)
            TRIGGER.write_text(f"{time.time_ns()}\n")
        return found

    def trigger(self, *patterns: str) -> Callable[[Wildcards], Any]:
        """An input that reruns a job when one of these outputs is stale, and is ignored otherwise."""

        def flagged(wildcards: Wildcards) -> Any:
            paths = (self.plan.prefixed(self.plan.path(pattern).format(**wildcards)) for pattern in patterns)
            return local(str(TRIGGER) if any(path in self._stale for path in paths) else ancient(str(TRIGGER)))

        return flagged

    def stage_trigger(self, stage: str) -> Callable[[Wildcards], Any]:
        if stage == "aggregate":
            return self.trigger(*(f"scenarios/{{scenario}}/{file}" for file in SCENARIO_FILES))
        return self.trigger(*(f"batches/{{scenario}}/{{batch}}/{file}" for file in STAGES[stage][1]))


def stale_message(stale: dict[str, str | None]) -> str:
    unknown = [path for path, origin in stale.items() if origin is None]
    changed = [path for path, origin in stale.items() if origin]
    causes = {
        "come from other settings, code or input files": changed,
        "do not record what produced them, so their origin cannot be checked": unknown,
    }
    return "\n".join(
        f"{len(paths)} stored results, such as {paths[0]}, {cause}. They will be rebuilt."
        for cause, paths in causes.items()
        if paths
    )
