"""The tables that a page of the manual can ask for. Arguments name scenarios, or whole sweeps."""

from collections.abc import Callable

import pandas as pd

from hmmposthoc.bounds.registry import stored_bound
from hmmposthoc.reports.study_content import StudyContent, with_error
from hmmposthoc.selection.policy_notation import policy_label
from hmmposthoc.study.violation_rates import with_excess, worst_row


def _scenarios(content: StudyContent, names: tuple[str, ...]) -> list[str]:
    sweeps = {sweep["name"]: sweep["points"] for sweep in content.manifest["sweeps"]}
    found = [point for name in names for point in sweeps.get(name, [name])]
    if unknown := [name for name in found if name not in content.scenarios]:
        raise ValueError(f"the manual shows the scenario {unknown[0]!r}, which this study lacks")
    return found


def _rows(content: StudyContent, names: tuple[str, ...]) -> pd.DataFrame:
    """Summary rows with a defined rate, and its excess."""
    rows = content.summary[content.summary["scenario"].isin(_scenarios(content, names)) & (content.summary["runs"] > 0)]
    beta = rows["scenario"].map(lambda name: content.scenarios[name].beta)
    return with_excess(rows, beta)


def _worst_rate(rows: pd.DataFrame) -> str:
    """In bold when more than two errors over β."""
    if rows.empty:
        return "n/a"
    worst = worst_row(rows)
    text = with_error(worst["violation_rate"], worst["violation_mcse"])
    return f"**{text}**" if worst["excess"] > 2 else text


def provenance(content: StudyContent) -> str:
    versions = ", ".join(f"{name} {version}" for name, version in content.manifest["versions"].items())
    fits = content.table("fits")
    return (
        f"Seed {content.manifest['top']['seed']}; {versions}. Of {fits['runs'].sum():,} fits, {fits['failed'].sum():,} "
        f"failed and {fits['unconverged'].sum():,} did not converge; of {fits['replicates'].sum():,} bootstrap fits, "
        f"{fits['replicates_unconverged'].sum():,} did not converge. Unconverged fits are kept."
    )


def by_policy(content: StudyContent, scenario: str, side: str) -> pd.DataFrame:
    """Each bound's violation rate and mean Δ."""
    rows = _rows(content, (scenario,))
    columns: dict[str, dict[str, str]] = {}
    for (policy, bound), cell in rows[rows["side"] == side].groupby(["policy", "bound"], sort=False):
        margin = with_error(cell["delta_mean"].iloc[0], cell["delta_mcse"].iloc[0], digits=2)
        columns.setdefault(f"{policy_label(policy)}: violations (%)", {})[bound] = _worst_rate(cell)
        columns.setdefault(f"{policy_label(policy)}: Δ", {})[bound] = margin
    return pd.DataFrame(columns).rename_axis(f"{side} bound").reset_index()


def worst_rates(content: StudyContent, bounds: str, *names: str) -> pd.DataFrame:
    """For each of the comma-separated bounds, the upper and lower violation rates of the worst policy."""
    table = []
    for scenario, rows in _rows(content, names).groupby("scenario", sort=False):
        cells = {
            f"{bound} {side}": _worst_rate(rows[(rows["bound"] == bound) & (rows["side"] == side)])
            for bound in bounds.split(",")
            for side in (("upper",) if stored_bound(bound).kind.upper_only else ("upper", "lower"))
        }
        table.append({"scenario": scenario, "runs": content.scenarios[scenario].runs} | cells)
    return pd.DataFrame(table)


def goal(content: StudyContent, *names: str) -> pd.DataFrame:
    """The calibrated bound against its goal, a row for each sweep."""
    table = []
    for name in names:
        rows = _rows(content, (name,))
        own = rows[rows["bound"] == "calibrated"]
        margins = rows[rows["side"] == "upper"].groupby(["scenario", "bound"])["delta_mean"].mean().unstack()
        table.append(
            {
                "scenarios": f"{name} ({len(margins)})",
                "rates over β + 2 errors": f"{(own['excess'] > 2).sum()} of {len(own)}",
                **{f"worst {side} (%)": _worst_rate(own[own["side"] == side]) for side in ("upper", "lower")},
                "sharper than Simes in": f"{(margins['calibrated'] < margins['simes']).sum()} of {len(margins)}",
                "mean upper Δ: oracle, calibrated, Simes, KR": ", ".join(
                    f"{100 * margins[bound].mean():.1f}" for bound in ("oracle", "calibrated", "simes", "kr")
                ),
            }
        )
    return pd.DataFrame(table)


def misses(content: StudyContent, *names: str) -> pd.DataFrame | str:
    """Every violation rate of the calibrated bound that is more than two errors over β."""
    rows = _rows(content, names)
    rows = rows[(rows["bound"] == "calibrated") & (rows["excess"] > 2)]
    rates = [with_error(*pair) for pair in zip(rows["violation_rate"], rows["violation_mcse"], strict=True)]
    table = rows[["scenario", "policy", "side", "runs"]].assign(**{"violations (%)": rates})
    return table if len(table) else "No rate is more than two Monte Carlo errors over β."


def sharpness(content: StudyContent, scenario: str) -> pd.DataFrame:
    """The calibrated bound's violation rate, and its mean Δ over the oracle's."""
    table: dict[str, dict[str, str]] = {}
    for (policy, side), rows in _rows(content, (scenario,)).groupby(["policy", "side"], sort=False):
        own, oracle = (rows[rows["bound"] == bound] for bound in ("calibrated", "oracle"))
        table.setdefault(policy_label(policy), {}).update(
            {
                f"{side}: violations (%)": _worst_rate(own),
                f"{side}: Δ": with_error(own["delta_mean"].iloc[0], own["delta_mcse"].iloc[0], digits=2),
                f"{side}: × oracle": f"{own['delta_mean'].iloc[0] / oracle['delta_mean'].iloc[0]:.2f}",
            }
        )
    return pd.DataFrame(table).T.rename_axis("policy").reset_index()


def diagnostics(content: StudyContent, *names: str) -> pd.DataFrame:
    fits = content.table("fits").set_index("scenario").loc[_scenarios(content, names)]
    return pd.DataFrame(
        {
            "scenario": row.Index,
            "independence rejected (%)": with_error(1 - row.independent_rate, row.independent_mcse),
            "dependence within states (%)": with_error(row.residual_dependence_rate, row.residual_dependence_mcse),
        }
        for row in fits.itertuples()
    )


def independence_map(content: StudyContent, sweep: str) -> pd.DataFrame:
    """How often the permutation test rejects, a column for each determinant."""
    fits = content.table("fits").set_index("scenario")
    table: dict[tuple[str, int], dict[str, str]] = {}
    for name in _scenarios(content, (sweep,)):
        scenario, rate = content.scenarios[name], fits.loc[name]
        cell = with_error(1 - rate["independent_rate"], rate["independent_mcse"])
        table.setdefault((scenario.f1, scenario.m), {})[f"det A = {scenario.determinant:g}"] = cell
    return pd.DataFrame(table).T.rename_axis(["f₁", "m"]).reset_index()


def intervals(content: StudyContent, application: str, bounds: str) -> pd.DataFrame:
    table = []
    for policy, rows in pd.DataFrame(content.analyses[application]["bounds"]).groupby("policy", sort=False):
        ends = {row.bound: f"{100 * row.lower:.1f} to {100 * row.upper:.1f}" for row in rows.itertuples()}
        estimate = f"{100 * rows['fdr_estimate'].iloc[0]:.1f}"
        first = {"policy": policy_label(policy), "size": rows["size"].iloc[0], "estimated FDR (%)": estimate}
        table.append(first | {f"{bound} (%)": ends[bound] for bound in bounds.split(",")})
    return pd.DataFrame(table)


TABLES: dict[str, Callable[..., pd.DataFrame | str]] = {
    "claims": StudyContent.claims,
    "pool_agreement": StudyContent.pool_agreement,
    **{
        table.__name__: table
        for table in (
            provenance,
            by_policy,
            worst_rates,
            goal,
            misses,
            sharpness,
            diagnostics,
            independence_map,
            intervals,
        )
    },
}
