"""A finished study's tables and captions, worded for a reader."""

from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from hmmposthoc.analysis import wording
from hmmposthoc.storage.files import read_json
from hmmposthoc.study.tables import read_analyses, scenarios_of

BOXES = (
    "Boxes span the quartiles of Δ, the bound's distance from the true FDP, with the median as a dot and whiskers "
    "from 5% to 95%; Δ < 0 is a violation. An axis marked 0, 5, 20, 100 is logarithmic beyond 5. Violation rates come "
    "with one Monte Carlo error, and are shaded when more than two errors over β."
)
CAPTIONS = {
    "scenario": f"(A) Upper bounds, (B) lower bounds, (C) power, (D) intervals in the first runs. {BOXES}",
    "sweep": "Violation rate and mean Δ against the swept value. Of several δ, 0.5 is shown.",
    "upper": f"Upper bounds, one row of panels a scenario. {BOXES}",
    "lower": "The same for the lower bounds.",
    "power": "Power: the share of selected signals that the upper bound vouches for, in the runs where it holds.",
    "map": "Every bound over determinant, signal strength and length, each figure ± one Monte Carlo error.",
    "illustration": "The first run: true copy numbers, one sample of each group, and the Wilcoxon statistics.",
    "application": "The statistics with the selected positions, and each selection's interval under every bound.",
}


def with_error(value: float, error: float, scale: float = 100, unit: str = "", digits: int = 1) -> str:
    if pd.isna(value):
        return "n/a"
    digits = 2 if 0 < abs(scale * value) < 1 else digits
    spread = "" if pd.isna(error) else f" ± {scale * error:.{digits}f}"
    return f"{scale * value:.{digits}f}{spread}{unit}".replace("-", "−")


def _pairs(table: pd.DataFrame, value: str, error: str) -> list[str]:
    return [with_error(*pair) for pair in zip(table[value], table[error], strict=True)]


class StudyContent:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.manifest = read_json(folder / "tables" / "study.json")
        self.scenarios = {scenario.name: scenario for scenario in scenarios_of(self.manifest)}
        self.analyses = read_analyses(folder, self.manifest)

    def table(self, name: str) -> pd.DataFrame:
        path = self.folder / "tables" / f"{name}.csv"
        return pd.read_csv(path, dtype={"scenario": str}, keep_default_na=False, na_values=[""])

    @cached_property
    def summary(self) -> pd.DataFrame:
        return self.table("summary")

    def claims(self) -> pd.DataFrame:
        claims = self.table("claims")
        measured = [
            ""
            if pd.isna(row.measure)
            else f"{with_error(row.value, row.mcse, 1, '%' if row.unit == '%' else ' points')} ({row.measure})"
            for row in claims.itertuples()
        ]
        return claims[["section", "claim"]].assign(measured=measured, verdict=claims["verdict"])

    def measures(self, scenario: str) -> pd.DataFrame:
        rows = self.summary[self.summary["scenario"] == scenario]
        shown = {
            "violations (%)": _pairs(rows, "violation_rate", "violation_mcse"),
            "mean Δ (points)": _pairs(rows, "delta_mean", "delta_mcse"),
            "power (%)": _pairs(rows, "power", "power_mcse"),
        }
        return rows[["policy", "bound", "side", "runs", "runs_empty"]].assign(**shown)

    def fits(self) -> pd.DataFrame:
        fits = self.table("fits")
        if fits.empty:
            return fits
        refits = zip(fits["replicates_unconverged"], fits["replicates"], strict=True)
        failures = zip(fits["failed"], fits["first_error"], strict=True)
        shown = {
            "failed": [f"{count} ({error})" if count else "0" for count, error in failures],
            "unconverged": fits["unconverged"],
            "unconverged refits": [f"{bad:,} of {total:,}" for bad, total in refits],
            "mean steps": [with_error(value, float("nan"), 1) for value in fits["steps_mean"]],
            "mean det Â": [with_error(value, float("nan"), 1) for value in fits["determinant_mean"]],
            "mean distance": [with_error(value, float("nan"), 1) for value in fits["density_distance_mean"]],
            "independence not rejected (%)": _pairs(fits, "independent_rate", "independent_mcse"),
            "dependence within states (%)": _pairs(fits, "residual_dependence_rate", "residual_dependence_mcse"),
        }
        return fits[["scenario", "runs"]].assign(**shown)

    def pool_agreement(self) -> pd.DataFrame:
        table = self.table("pool_agreement")
        return pd.DataFrame(
            {
                "tumour fraction": table["tumour_fraction"],
                "measure": table["measure"].map({"violation_rate": "violation rate", "delta_mean": "mean Δ"}),
                "cells over 2 errors apart": table["cells_beyond_2_mcse"].astype(str)
                + " of "
                + table["cells"].astype(str),
                "median gap (points)": [with_error(gap, float("nan")) for gap in table["median_gap"]],
                "largest gap, lognormal − acnr": _pairs(table, "largest_gap", "largest_gap_mcse"),
                "at": table["largest_gap_at"],
            }
        )

    def application(self, name: str) -> dict[str, Any]:
        summary = self.analyses[name]
        bounds = pd.DataFrame(summary["bounds"])
        return {
            "text": f"{wording.describe(summary)} {summary['credit']} {wording.describe_fit(summary['diagnostics'])}",
            "how_to_read": wording.how_to_read(wording.shown_rows(bounds, summary), summary),
            "warnings": summary["warnings"],
            "recommended": wording.readable(wording.shown_rows(bounds, summary), summary),
            "every_bound": wording.readable(bounds, summary),
        }
