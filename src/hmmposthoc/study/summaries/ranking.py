"""The bounds of a benchmark, ranked by where they keep their risk and by how many signals they certify."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from hmmposthoc.bounds.registry import stored_bound
from hmmposthoc.selection.policy_notation import uses
from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.study.summaries.measures import mean_and_error, oracles_in, rate_and_error
from hmmposthoc.study.summaries.scores import scores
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
    certified = rows.assign(count=scores(rows)["certified"])
    return certified.pivot(index="run", columns="bound", values="count").reindex(columns=bounds).fillna(0)


def _misses_its_risk(rows: pd.DataFrame) -> pd.Series:
    """A bound that failed in every run has not shown that it keeps it."""
    return rows["is_over"] | (rows["runs"] == 0)


def _risks(scenario: Scenario, runs: pd.DataFrame, failed: Sequence[str]) -> pd.DataFrame:
    oracles = oracles_in(runs)
    by_method = dict(list(runs.groupby(["policy", "bound"])))
    found = []
    for policy, bound in product(runs["policy"].unique(), dict.fromkeys([*runs["bound"].unique(), *failed])):
        rows = by_method.get((policy, bound), runs[:0])
        if rows.empty and bound not in failed:
            continue  # it does not serve this policy
        rate, error = rate_and_error(scores(rows)["violation"])
        found.append(
            {"scenario": scenario.name, "policy": policy, "sees_truth": uses([policy], "h0", "h1"), "bound": bound}
            | {"proved": stored_bound(bound).kind.is_proved, "oracle": bound in oracles}
            | {"runs": len(rows), "runs_failed": scenario.runs - len(rows)}
            | {"violation_rate": rate, "violation_mcse": error, "is_over": is_over(rate, len(rows), scenario.beta)}
        )
    table = pd.DataFrame(found)
    failing = table.loc[_misses_its_risk(table) & ~table["sees_truth"], "bound"]
    return table.assign(keeps_risk=~table["bound"].isin(failing))


def _shares(counts: pd.DataFrame, contenders: pd.Series, keeps_risk: pd.Series, field: str) -> pd.DataFrame:
    """Of the best contender's mean count. The error is that of a ratio of two means over the same runs."""
    means = counts[contenders].mean()
    if means.empty or means.max() < FEWEST_FOR_SHARE:
        return pd.DataFrame(index=counts.columns)
    counts = counts * keeps_risk
    best = counts[means.idxmax()]
    shares = counts.mean() / best.mean()
    errors = (counts - np.outer(best, shares)).sem() / best.mean()
    return pd.DataFrame({f"best_{field}": best.name, f"share_of_{field}": shares, f"share_of_{field}_mcse": errors})


def _with_counts(risks: pd.DataFrame, runs: pd.DataFrame) -> pd.DataFrame:
    """For one policy. What a bound certifies where it fails too often means nothing, so its share there is 0."""
    counts = _counts(runs, list(risks["bound"]))
    means, errors = zip(*(mean_and_error(counts[bound]) for bound in counts), strict=True)
    once = runs.drop_duplicates("run")
    table = risks.assign(signals=(once["size"] - once["nulls"]).mean(), certified_count=means)
    table["certified_count_mcse"] = errors
    valid = risks[risks["keeps_risk"] & ~risks["oracle"]]
    for field, contenders in zip(FIELDS, (valid, valid[valid["proved"]]), strict=True):
        shares = _shares(counts, contenders["bound"], risks.set_index("bound")["keeps_risk"], field)
        table = table.join(shares, on="bound")
    return table


def scenario_details(
    scenario: Scenario, runs: pd.DataFrame, is_fault: bool, failed: Sequence[str] = ()
) -> Iterator[pd.DataFrame]:
    """A row for each policy and bound, in parts. The bounds that `failed` in some run may have no row in `runs`."""
    if runs.empty:
        return
    for policy, risks in _risks(scenario, runs, failed).assign(is_fault=is_fault).groupby("policy", sort=False):
        is_compared = not is_fault and not risks["sees_truth"].any()
        yield _with_counts(risks, runs[runs["policy"] == policy]) if is_compared else risks


def _kept(rows: pd.DataFrame, name: str) -> dict[str, int]:
    """In how many scenarios none of these rates is too high, and of how many."""
    too_high = _misses_its_risk(rows).groupby(rows["scenario"]).any()
    return {f"{name}_kept": int((~too_high).sum()), name: len(too_high)}


def common_shares(details: pd.DataFrame, field: str) -> pd.DataFrame:
    """The rows behind the mean and the worst shares, which are of the same selections for every bound.

    A selection counts if every bound was run on it. Oracles need not have been, and then get no share at all.
    """
    rows = details.dropna(subset=f"share_of_{field}")
    rivals = rows.loc[~rows["oracle"].astype(bool), "bound"].unique()
    rivals_run = rows["bound"].isin(rivals).groupby([rows["scenario"], rows["policy"]]).transform("sum")
    rows = rows[rivals_run == len(rivals)]
    selections = rows.groupby("bound")["policy"].transform("size")
    return rows[selections == selections.max()]


def _share_summary(rows: pd.DataFrame, field: str) -> dict[str, Any]:
    share = f"share_of_{field}"
    error = f"share_of_{field}_mcse"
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
        f"selections_{field}": len(rows),
    }


def ranking_table(details: pd.DataFrame) -> pd.DataFrame:
    """A row for each bound: first by the share of the scenarios in which it keeps its risk, then by its mean share."""
    valid = common_shares(details, "valid")
    proved = common_shares(details, "proved")
    found = []
    for bound, rows in details.groupby("bound", sort=False):
        sound = rows[~rows["is_fault"]]
        faults = rows[rows["is_fault"]]
        found.append(
            {"bound": bound, "proved": rows["proved"].iloc[0], "oracle": rows["oracle"].iloc[0]}
            | _kept(sound[~sound["sees_truth"]], "scenarios")
            | _kept(sound[sound["policy"] == "h0"], "true_nulls")
            | _kept(faults[~faults["sees_truth"]], "faults")
            | _share_summary(valid[valid["bound"] == bound], "valid")
            | _share_summary(proved[proved["bound"] == bound], "proved")
            | {"runs_failed": rows.groupby("scenario")["runs_failed"].max().sum()}
        )
    counts = [f"{name}{end}" for name in ("scenarios", "true_nulls", "faults") for end in ("_kept", "")]
    stems = ["worst_share_of_{}", "worst_share_of_{}_mcse", "worst_share_of_{}_at"]
    stems += ["mean_share_of_{}", "mean_share_of_{}_mcse"]
    shares = [stem.format(field) for field in FIELDS for stem in stems]
    selections = [f"selections_{field}" for field in FIELDS]
    table = pd.DataFrame(found, columns=["bound", "proved", "oracle", *counts, *shares, "runs_failed", *selections])
    order = table.assign(kept=table["scenarios_kept"] / table["scenarios"])
    return table.loc[order.sort_values(["kept", "mean_share_of_valid"], ascending=False, kind="stable").index]
