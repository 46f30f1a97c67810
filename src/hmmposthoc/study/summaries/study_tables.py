"""The study-wide tables, from the scenarios' and applications' own."""

import json
from importlib import metadata
from pathlib import Path
from platform import python_version
from typing import Any

import pandas as pd

from hmmposthoc import __version__
from hmmposthoc.storage.files import json_text, read_json, read_parquet, write_csv, write_text
from hmmposthoc.storage.origin import origin_of
from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.study.summaries.measures import compare_pools, oracles_in
from hmmposthoc.study.summaries.method_tables import (
    CONTRAST_COLUMNS,
    FAILURE_COLUMNS,
    TIMING_COLUMNS,
    Swept,
    contrast_rows,
    estimators_of,
    methods_of,
    refuse_broken,
    timing_rows,
    with_factors,
)
from hmmposthoc.study.summaries.ranking import DETAIL_COLUMNS, ranked_scenarios, ranking_table, scenario_details
from hmmposthoc.study.summaries.rivalry import comparison_table
from hmmposthoc.study.summaries.scores import over_all_runs

LIBRARIES = ("numpy", "scipy", "numba", "pandas", "matplotlib", "snakemake")
SUMMARY_KEYS = ["scenario", "policy", "bound", "side"]


def scenarios_of(manifest: dict[str, Any]) -> list[Scenario]:
    # Not validated again: a stored study must open even where its user functions are gone.
    return [Scenario.model_construct(**settings) for settings in manifest["scenarios"]]


def read_analyses(folder: Path, manifest: dict[str, Any]) -> dict[str, dict[str, Any]]:
    names = [application["name"] for application in manifest["applications"]]
    return {name: read_json(folder / "applications" / name / "analysis.json") for name in names}


def _marked(table: pd.DataFrame, oracles: set[str]) -> pd.DataFrame:
    marks = {"oracle": table["bound"].isin(oracles)}
    if "reference" in table:
        marks["reference_is_oracle"] = table["reference"].isin(oracles)
    return table.assign(**marks)


def _write_method_tables(folder: Path, scenarios: list[Scenario], swept: Swept, oracles: set[str]) -> None:
    contrasts = list[Any]()
    timings = list[Any]()
    failures = list[Any]()
    methods = list[tuple[str, str | None]]()
    for scenario in scenarios:
        if not (path := folder / "scenarios" / scenario.name / "attempts.parquet").exists():
            continue  # releases up to 0.3 wrote none
        runs = read_parquet(path.with_name("runs.parquet"))
        attempts = read_parquet(path)
        failed = attempts.loc[attempts["message"] != "", FAILURE_COLUMNS]
        contrasts += contrast_rows(scenario, runs)
        timings += timing_rows(attempts)
        failures += failed.to_numpy().tolist()
        methods += methods_of(scenario, runs, failed)
        methods += estimators_of(scenario, read_parquet(path.with_name("fits.parquet")))
    refuse_broken(methods)
    write_csv(folder / "tables/failures.csv", _marked(pd.DataFrame(failures, columns=FAILURE_COLUMNS), oracles))
    for name, rows, columns in (("contrasts", contrasts, CONTRAST_COLUMNS), ("timings", timings, TIMING_COLUMNS)):
        table = with_factors(pd.DataFrame(rows, columns=columns), swept)
        write_csv(folder / f"tables/{name}.csv", _marked(table, oracles))


def _write_ranking(
    folder: Path, scenarios: dict[str, Scenario], ranked: dict[str, bool], summary: pd.DataFrame
) -> None:
    """Both tables are empty unless the config has a `ranking`."""
    parts: list[pd.DataFrame] = []
    for name, is_fault in ranked.items():
        runs = read_parquet(folder / "scenarios" / name / "runs.parquet")
        failed = summary.loc[(summary["scenario"] == name) & (summary["runs_failed"] > 0), "bound"]
        parts += scenario_details(scenarios[name], runs, is_fault, list(failed))
    details = pd.concat(parts or [pd.DataFrame()], ignore_index=True).reindex(columns=DETAIL_COLUMNS)
    write_csv(folder / "tables/ranking_details.csv", details)
    write_csv(folder / "tables/ranking.csv", ranking_table(details))


def write_study_tables(folder: Path, manifest_text: str) -> None:
    manifest = json.loads(manifest_text)
    scenarios = scenarios_of(manifest)

    def stacked(file: str) -> pd.DataFrame:
        paths = [folder / "scenarios" / scenario.name / file for scenario in scenarios]
        return read_parquet(*paths) if paths else pd.DataFrame(columns=SUMMARY_KEYS)

    summary = over_all_runs(stacked("summary.parquet"))
    swept = manifest.get("swept", {})
    _write_method_tables(folder, scenarios, swept, oracles_in(summary))
    write_csv(folder / "tables" / "summary.csv", with_factors(summary, swept))
    write_csv(folder / "tables" / "fits.csv", stacked("fit_summary.parquet"))
    write_csv(folder / "tables" / "pool_agreement.csv", compare_pools(scenarios, summary))
    _write_ranking(folder, {scenario.name: scenario for scenario in scenarios}, ranked_scenarios(manifest), summary)
    entries = manifest.get("comparisons", [])
    paths = [folder / "comparisons" / f"{entry['name']}.parquet" for entry in entries]
    compared = comparison_table(entries, read_parquet(*paths) if paths else pd.DataFrame())
    write_csv(folder / "tables" / "comparisons.csv", compared)
    versions = {"hmmposthoc": __version__, "python": python_version()} | {n: metadata.version(n) for n in LIBRARIES}
    write_text(
        folder / "tables" / "study.json",
        json_text({"origin": origin_of(manifest_text)} | manifest | {"versions": versions}),
    )
