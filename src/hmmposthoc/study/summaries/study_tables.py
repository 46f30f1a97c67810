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
from hmmposthoc.study.summaries.measures import compare_pools
from hmmposthoc.study.summaries.rivalry import comparison_table

LIBRARIES = ("numpy", "scipy", "numba", "pandas", "matplotlib", "snakemake")
SUMMARY_KEYS = ["scenario", "policy", "bound", "side"]


def scenarios_of(manifest: dict[str, Any]) -> list[Scenario]:
    # Not validated again: a stored study must open even where its user functions are gone.
    return [Scenario.model_construct(**settings) for settings in manifest["scenarios"]]


def read_analyses(folder: Path, manifest: dict[str, Any]) -> dict[str, dict[str, Any]]:
    names = [application["name"] for application in manifest["applications"]]
    return {name: read_json(folder / "applications" / name / "analysis.json") for name in names}


def write_study_tables(folder: Path, manifest_text: str) -> None:
    manifest = json.loads(manifest_text)
    scenarios = scenarios_of(manifest)

    def stacked(file: str) -> pd.DataFrame:
        paths = [folder / "scenarios" / scenario.name / file for scenario in scenarios]
        return read_parquet(*paths) if paths else pd.DataFrame(columns=SUMMARY_KEYS)

    summary = stacked("summary.parquet")
    write_csv(folder / "tables" / "summary.csv", summary)
    write_csv(folder / "tables" / "fits.csv", stacked("fit_summary.parquet"))
    write_csv(folder / "tables" / "pool_agreement.csv", compare_pools(scenarios, summary))
    entries = manifest.get("comparisons", [])
    paths = [folder / "comparisons" / f"{entry['name']}.parquet" for entry in entries]
    compared = comparison_table(entries, read_parquet(*paths) if paths else pd.DataFrame())
    write_csv(folder / "tables" / "comparisons.csv", compared)
    versions = {"hmmposthoc": __version__, "python": python_version()} | {n: metadata.version(n) for n in LIBRARIES}
    write_text(
        folder / "tables" / "study.json",
        json_text({"origin": origin_of(manifest_text)} | manifest | {"versions": versions}),
    )
