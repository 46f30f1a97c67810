"""Violation rates against their risk: by scenario, by cohort and by design."""

from typing import Any

import numpy as np
import pandas as pd

from hmmposthoc.bounds.registry import stored_bound
from hmmposthoc.study.summaries.scores import over_all_runs

# ----------------------------------------------------------------------------------------------------------------------
# Violation rates against their risk, for the map and for the manual's tables.


def with_errors_over(rows: pd.DataFrame, beta: pd.Series) -> pd.DataFrame:
    """Summary rows with `errors_over`: how many Monte Carlo errors each violation rate lies over β."""
    return rows.assign(errors_over=(rows["violation_rate"] - beta) / np.sqrt(beta * (1 - beta) / rows["runs"]))


def worst_row(rows: pd.DataFrame) -> pd.Series:
    """The row most errors over β, or with the highest rate if none is over β."""
    return rows.loc[rows["errors_over" if rows["errors_over"].max() > 0 else "violation_rate"].idxmax()]


def exact_margin(runs: int) -> float:
    """The far end of the exact 95% interval of a rate that was 0 in `runs` runs."""
    return 1 - 0.025 ** (1 / runs)


def shown_margin(runs: int) -> float:
    """`exact_margin` in percent, rounded up so that it stays a limit."""
    return np.ceil(1000 * exact_margin(runs)) / 10


def _exact_interval(rate: float, runs: int) -> str:
    """In percent, of a rate that is 0 or 1."""
    margin = shown_margin(runs)
    return f"0–{margin:g}" if rate == 0 else f"{100 - margin:g}–100"


def rate_text(rate: float, runs: int, unit: str = "%") -> str:
    """A rate with its Monte Carlo error; or, where that would be 0, a count with its exact 95% interval."""
    if runs == 0 or np.isnan(rate):
        return "n/a"
    if 0 < rate < 1:
        return f"{100 * rate:.1f} ± {max(100 * np.sqrt(rate * (1 - rate) / runs), 0.1):.1f}{unit}"
    return f"{0 if rate == 0 else runs:,} of {runs:,} ({_exact_interval(rate, runs)}%)"


def short_rate_text(rate: float, runs: int) -> str:
    """In percent, for where the unit and the number of runs stand elsewhere."""
    if runs and rate in (0, 1):
        return f"{100 * rate:g} ({_exact_interval(rate, runs)})"
    return rate_text(rate, runs, "")


def with_error(
    value: float, error: float, scale: float = 100, unit: str = "", digits: int = 1, small_digits: int = 2
) -> str:
    """A mean with its Monte Carlo error, which is at least one unit of the last digit unless all runs agree."""
    if pd.isna(value):
        return "n/a"
    digits = small_digits if 0 < abs(scale * value) < 1 else digits
    if pd.isna(error):
        spread = ""
    elif error < 1e-12:
        spread = " ± 0"
    else:
        spread = f" ± {max(scale * error, 10**-digits):.{digits}f}"
    return f"{scale * value:z.{digits}f}{spread}{unit}".replace("-", "−")


def is_over(rate: float, runs: int, beta: float) -> bool:
    return bool(runs and rate > beta + 2 * np.sqrt(beta * (1 - beta) / runs))


# ----------------------------------------------------------------------------------------------------------------------
# Which summary rows stand for a bound, wherever its selections are summed up in one number.


def _is_selectable(rows: pd.DataFrame) -> pd.Series:
    """No user could select the true nulls. They count only where a scenario has no other selection."""
    policies = rows.groupby(["scenario", "bound"])["policy"].transform("nunique")
    return (rows["policy"] != "h0") | (policies == 1)


def _answers_for_any_selection(bound: str) -> bool:
    kind = stored_bound(bound).kind
    return kind.at_once or kind.is_own or kind.stands_in


def rows_for_risk(rows: pd.DataFrame) -> pd.DataFrame:
    """A bound for one selection at a time promises nothing about the true nulls."""
    return rows[_is_selectable(rows) | rows["bound"].map(_answers_for_any_selection).astype(bool)]


def rows_for_sharpness(rows: pd.DataFrame) -> pd.DataFrame:
    """The true nulls are a selection only to show whether any selection fails."""
    return rows[_is_selectable(rows)]


# ----------------------------------------------------------------------------------------------------------------------
# Results on real noise, a row for each cohort, signal and bound.


def _signal(settings: dict[str, Any]) -> str:
    parts = [settings.get("signal", "regions")]
    parts += [f"{settings['first_group']:.0%} in one group"] if "first_group" in settings else []
    parts += [f"{settings['carriers']:.0%} carriers"] if "carriers" in settings else []
    if settings.get("permutations") == 0:
        parts.append("no permutations")
    return ", ".join(parts)


def cohort_cells(scenarios: list[dict[str, Any]], summary: pd.DataFrame) -> pd.DataFrame:
    """The violation rate of the worst selection, and Δ averaged over the selections, as `excess`.

    The selections share their runs, so the mean of their errors is an upper limit on the mean's. A selection that is
    mostly empty has no part in Δ, since its other runs are those that the noise picked.
    """
    summary = over_all_runs(summary)
    rows = summary[(summary["side"] == "upper") & (summary["runs"] > 0)]
    cells = []
    for settings in scenarios:
        for bound, own in rows[rows["scenario"] == settings["name"]].groupby("bound", sort=False):
            judged = rows_for_risk(own)
            worst = worst_row(with_errors_over(judged, pd.Series(settings.get("beta", 0.1), judged.index)))
            usual = rows_for_sharpness(own).query("delta_runs >= runs_empty")
            cells.append(
                {"cohort": settings["cohort"], "signal": _signal(settings), "bound": bound, "runs": worst["runs"]}
                | {"rate": worst["violation_rate"], "rate_mcse": worst["violation_mcse"]}
                | {"excess": usual["delta_mean"].mean(), "excess_mcse": usual["delta_mcse"].mean()}
            )
    return pd.DataFrame(cells)


# ----------------------------------------------------------------------------------------------------------------------
# Results of the scenarios with a design, one row each.


def _design_label(settings: dict[str, Any]) -> str:
    parts = [" + ".join(settings["design"])]
    parts += [{"as_is": "real noise"}.get(noise, f"{noise} noise")] if (noise := settings.get("noise")) else []
    if settings.get("blur") == 0:
        parts.append("tied genotypes")
    parts += [f"{settings['samples']} samples"] if settings.get("samples", 200) < 20 else []
    parts += [f"{settings['first_group']:.0%} cases"] if "first_group" in settings else []
    return ", ".join(parts)


def design_cells(scenarios: list[dict[str, Any]], summary: pd.DataFrame) -> pd.DataFrame:
    """Of each scenario's first bound. Rates are of the worst selection: with `h0`, of all selections at once."""
    rows = over_all_runs(summary[summary["side"] == "upper"])
    cells = []
    for settings in scenarios:
        own = rows[rows["scenario"] == settings["name"]]
        own = own[own["bound"] == own["bound"].iloc[0]]
        worst = own.loc[own["violation_rate"].idxmax()]
        best = own.sort_values("certified", ascending=False).iloc[0]
        cells.append(
            {
                "design": _design_label(settings),
                "cohort": settings["cohort"],
                "signal": settings.get("signal", "regions"),
            }
            | {"ignored": settings.get("ignore_design", False), "beta": settings.get("beta", 0.1)}
            | worst[["runs", "violation_rate", "warned_rate", "unwarned_rate"]].to_dict()
            | best[["certified", "certified_mcse"]].to_dict()
        )
    return pd.DataFrame(cells)
