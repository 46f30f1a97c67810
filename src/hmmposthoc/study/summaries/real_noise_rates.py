"""Results on real noise, a row for each cohort, signal and bound."""

from typing import Any

import pandas as pd

from hmmposthoc.bounds.registry import stored_bound
from hmmposthoc.study.summaries.violation_rates import with_errors_over, worst_row


def _signal(settings: dict[str, Any]) -> str:
    parts = [settings.get("signal", "regions")]
    parts += [f"{settings['first_group']:.0%} in one group"] if "first_group" in settings else []
    parts += [f"{settings['carriers']:.0%} carriers"] if "carriers" in settings else []
    if settings.get("permutations") == 0:
        parts.append("no permutations")
    return ", ".join(parts)


def over_all_runs(rows: pd.DataFrame) -> pd.DataFrame:
    """Summary rows in which a run that selects nothing counts as one without a violation."""
    total = rows["runs"] + rows["runs_empty"]
    rate = rows["violation_rate"].fillna(0) * rows["runs"] / total
    return rows.assign(violation_rate=rate, runs=total, violation_mcse=(rate * (1 - rate) / total) ** 0.5)


def _fair_to(bound: str, rows: pd.DataFrame) -> pd.DataFrame:
    """A bound for one selection at a time promises nothing about the true nulls, which no user could select."""
    kind = stored_bound(bound).kind
    others = rows[rows["policy"] != "h0"]
    return rows if kind.at_once or kind.is_own or bound == "recommended" or others.empty else others


def cohort_cells(scenarios: list[dict[str, Any]], summary: pd.DataFrame) -> pd.DataFrame:
    """The violation rate of the worst selection, and the excess averaged over the selections.

    The selections share their runs, so the mean of their errors is an upper limit on the mean's. Rates are over all
    runs: without signal a selection is often empty, and the other runs are those that the noise picked.
    """
    rows = summary[(summary["side"] == "upper") & (summary["runs"] > 0)]
    cells = []
    for settings in scenarios:
        for bound, own in rows[rows["scenario"] == settings["name"]].groupby("bound", sort=False):
            fair = over_all_runs(_fair_to(str(bound), own))
            worst = worst_row(with_errors_over(fair, pd.Series(settings.get("beta", 0.1), fair.index)))
            # The true nulls are a selection only to show whether any selection fails.
            usual = own[(own["runs"] >= own["runs_empty"]) & (own["policy"] != "h0")]
            cells.append(
                {"cohort": settings["cohort"], "signal": _signal(settings), "bound": bound, "runs": worst["runs"]}
                | {"rate": worst["violation_rate"], "rate_mcse": worst["violation_mcse"]}
                | {"excess": usual["delta_mean"].mean(), "excess_mcse": usual["delta_mcse"].mean()}
            )
    return pd.DataFrame(cells)
