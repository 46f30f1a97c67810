"""The bounds of a benchmark, ranked by where they keep their risk and by how many signals they certify."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from hmmposthoc.bounds.registry import stored_bound
from hmmposthoc.selection.policy_notation import uses
from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.study.summaries.measures import margins, mean_and_error, oracles_in, rate_and_error
from hmmposthoc.study.summaries.violation_rates import is_over

# A share of fewer signals than this says little.
FEWEST_FOR_SHARE = 3
# The bounds among which the best count is taken: all that keep their risk in the scenario, or the proved ones of those.
FIELDS = ("valid", "proved")
DETAIL_COLUMNS = [
    *("scenario", "is_fault", "policy", "sees_truth", "bound", "proved", "oracle", "runs", "runs_failed"),
    *(
        "violation_rate",
        "violation_mcse",
        "is_over",
        "keeps_risk",
        "signals",
        "certified_count",
        "certified_count_mcse",
    ),
    *(name for field in FIELDS for name in (f"best_{field}", f"share_of_{field}", f"share_of_{field}_mcse")),
]


def ranked_scenarios(manifest: dict[str, Any]) -> dict[str, bool]:
    """Those that were built, and whether each is a fault."""
    ranking = manifest["top"].get("ranking") or {}
    built = {settings["name"]: [settings["name"]] for settings in manifest["scenarios"]}
    built |= {sweep["name"]: sweep["points"] for sweep in manifest["sweeps"]}
    return {name: key == "faults" for key in ranking for entry in ranking[key] for name in built.get(entry, [])}


def _counts(rows: pd.DataFrame, bounds: list[str]) -> pd.DataFrame:
    """Runs × bounds. A bound certifies nothing in a run in which it failed."""
    certified = rows.assign(count=rows["size"] * (1 - rows["upper"].fillna(1)))
    return certified.pivot(index="run", columns="bound", values="count").reindex(columns=bounds).fillna(0)


def _risks(scenario: Scenario, runs: pd.DataFrame) -> pd.DataFrame:
    """Over all runs: one that selects nothing has no violation."""
    oracles = oracles_in(runs)
    found = []
    for (policy, bound), rows in runs.groupby(["policy", "bound"], sort=False):
        rate, error = rate_and_error((rows["size"] > 0) & (margins(rows, "upper") < 0))
        found.append(
            {"scenario": scenario.name, "policy": policy, "sees_truth": uses([policy], "h0", "h1"), "bound": bound}
            | {"proved": stored_bound(bound).kind.is_proved, "oracle": bound in oracles}
            | {"runs": len(rows), "runs_failed": scenario.runs - len(rows)}
            | {"violation_rate": rate, "violation_mcse": error, "is_over": is_over(rate, len(rows), scenario.beta)}
        )
    table = pd.DataFrame(found)
    failing = table.loc[table["is_over"] & ~table["sees_truth"], "bound"]
    return table.assign(keeps_risk=~table["bound"].isin(failing))


def _shares(counts: pd.DataFrame, contenders: pd.Series, field: str) -> pd.DataFrame:
    """Of the best contender's mean count. The error is that of a ratio of two means over the same runs."""
    means = counts[contenders].mean()
    if means.empty or means.max() < FEWEST_FOR_SHARE:
        return pd.DataFrame(index=counts.columns)
    best = counts[means.idxmax()]
    shares = counts.mean() / best.mean()
    errors = (counts - np.outer(best, shares)).sem() / best.mean()
    return pd.DataFrame({f"best_{field}": best.name, f"share_of_{field}": shares, f"share_of_{field}_mcse": errors})


def _with_counts(risks: pd.DataFrame, runs: pd.DataFrame) -> pd.DataFrame:
    """For one policy. What a bound certifies where it fails too often means nothing, so it gets no share there."""
    counts = _counts(runs, list(risks["bound"]))
    means, errors = zip(*(mean_and_error(counts[bound]) for bound in counts), strict=True)
    once = runs.drop_duplicates("run")
    table = risks.assign(signals=(once["size"] - once["nulls"]).mean(), certified_count=means)
    table["certified_count_mcse"] = errors
    valid = risks[risks["keeps_risk"] & ~risks["oracle"]]
    for field, contenders in zip(FIELDS, (valid, valid[valid["proved"]]), strict=True):
        shares = _shares(counts, contenders["bound"], field)
        table = table.join(shares.loc[risks.loc[risks["keeps_risk"], "bound"]], on="bound")
    return table


def scenario_details(scenario: Scenario, runs: pd.DataFrame, is_fault: bool) -> Iterator[pd.DataFrame]:
    """A row for each policy and bound, in parts."""
    if runs.empty:
        return
    for policy, risks in _risks(scenario, runs).assign(is_fault=is_fault).groupby("policy", sort=False):
        is_compared = not is_fault and not risks["sees_truth"].any()
        yield _with_counts(risks, runs[runs["policy"] == policy]) if is_compared else risks


def _kept(rows: pd.DataFrame, name: str) -> dict[str, int]:
    """In how many scenarios none of these rates is too high, and of how many."""
    too_high = rows.groupby("scenario")["is_over"].any()
    return {f"{name}_kept": int((~too_high).sum()), name: len(too_high)}


def _share_summary(rows: pd.DataFrame, field: str) -> dict[str, Any]:
    share = f"share_of_{field}"
    error = f"share_of_{field}_mcse"
    rows = rows.dropna(subset=share)
    if rows.empty:
        return {}
    worst = rows.loc[rows[share].idxmin()]
    # A scenario's policies share its runs, so their errors are added. That gives an upper limit.
    mean_error = np.sqrt((rows.groupby("scenario")[error].sum() ** 2).sum()) / len(rows)
    return {
        f"worst_{share}": worst[share],
        f"worst_{error}": worst[error],
        f"worst_{share}_at": f"{worst['scenario']}, {worst['policy']}",
        f"mean_{share}": rows[share].mean(),
        f"mean_{error}": mean_error,
    }


def ranking_table(details: pd.DataFrame) -> pd.DataFrame:
    """A row for each bound: first by the share of the scenarios in which it keeps its risk, then by its mean share."""
    found = []
    for bound, rows in details.groupby("bound", sort=False):
        sound = rows[~rows["is_fault"]]
        faults = rows[rows["is_fault"]]
        found.append(
            {"bound": bound, "proved": rows["proved"].iloc[0], "oracle": rows["oracle"].iloc[0]}
            | _kept(sound[~sound["sees_truth"]], "scenarios")
            | _kept(sound[sound["policy"] == "h0"], "true_nulls")
            | _kept(faults[~faults["sees_truth"]], "faults")
            | _share_summary(sound, "valid")
            | _share_summary(sound, "proved")
            | {"runs_failed": rows.groupby("scenario")["runs_failed"].max().sum()}
        )
    counts = [f"{name}{end}" for name in ("scenarios", "true_nulls", "faults") for end in ("_kept", "")]
    stems = ["worst_share_of_{}", "worst_share_of_{}_mcse", "worst_share_of_{}_at"]
    stems += ["mean_share_of_{}", "mean_share_of_{}_mcse"]
    shares = [stem.format(field) for field in FIELDS for stem in stems]
    table = pd.DataFrame(found, columns=["bound", "proved", "oracle", *counts, *shares, "runs_failed"])
    order = table.assign(kept=table["scenarios_kept"] / table["scenarios"])
    return table.loc[order.sort_values(["kept", "mean_share_of_valid"], ascending=False, kind="stable").index]
