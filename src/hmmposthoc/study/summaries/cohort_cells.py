"""Results on real noise, a row for each cohort, signal and bound."""

from typing import Any

import pandas as pd

from hmmposthoc.study.summaries.violation_rates import with_excess, worst_row


def _signal(settings: dict[str, Any]) -> str:
    parts = [settings.get("signal", "regions")]
    parts += [f"{settings['first_group']:.0%} in one group"] if "first_group" in settings else []
    parts += [f"{settings['carriers']:.0%} carriers"] if "carriers" in settings else []
    return ", ".join(parts + ["no permutations"] * (settings.get("permutations") == 0))


def cohort_cells(scenarios: list[dict[str, Any]], summary: pd.DataFrame) -> pd.DataFrame:
    """The violation rate of the worst selection, and the excess averaged over the selections.

    The selections share their runs, so the mean of their errors is an upper limit on the mean's. Rates are over all
    runs: without signal a selection is often empty, and the other runs are those that the noise picked.
    """
    rows, cells = summary[(summary["side"] == "upper") & (summary["runs"] > 0)], []
    for settings in scenarios:
        for bound, own in rows[rows["scenario"] == settings["name"]].groupby("bound", sort=False):
            total = own["runs"] + own["runs_empty"]
            rate = own["violation_rate"] * own["runs"] / total
            overall = own.assign(violation_rate=rate, runs=total, violation_mcse=(rate * (1 - rate) / total) ** 0.5)
            worst = worst_row(with_excess(overall, pd.Series(settings.get("beta", 0.1), own.index)))
            usual = own[own["runs"] >= own["runs_empty"]]
            cells.append(
                {"cohort": settings["cohort"], "signal": _signal(settings), "bound": bound, "runs": worst["runs"]}
                | {"rate": worst["violation_rate"], "rate_mcse": worst["violation_mcse"]}
                | {"excess": usual["delta_mean"].mean(), "excess_mcse": usual["delta_mcse"].mean()}
            )
    return pd.DataFrame(cells)
