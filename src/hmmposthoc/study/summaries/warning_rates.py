"""Results of the scenarios with a design, one row each."""

from typing import Any

import pandas as pd

from hmmposthoc.study.summaries.real_noise_rates import over_all_runs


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
    rows = summary[summary["side"] == "upper"]
    cells = []
    for settings in scenarios:
        own = rows[rows["scenario"] == settings["name"]]
        own = over_all_runs(own[own["bound"] == own["bound"].iloc[0]])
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
