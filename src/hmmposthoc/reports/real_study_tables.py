"""The tables of study designs and of real comparisons, for the report and the manual."""

import pandas as pd

from hmmposthoc.reports.study_content import StudyContent, with_error
from hmmposthoc.study.summaries.rivalry import HEADLINES, method_label
from hmmposthoc.study.summaries.violation_rates import rate_text
from hmmposthoc.study.summaries.warning_rates import design_cells


def _highest(rows: pd.DataFrame, rate: str) -> str:
    row = rows.loc[rows[rate].idxmax()]
    return rate_text(row[rate], row["runs"], "")


def _certified(rows: pd.DataFrame) -> str:
    rows = rows.dropna(subset="certified").sort_values("certified")
    ends = (
        with_error(row.certified, row.certified_mcse, digits=0) for row in rows.iloc[[0, -1][: len(rows)]].itertuples()
    )
    return " to ".join(ends)


def designs(content: StudyContent, *names: str) -> pd.DataFrame:
    """A row for each design, with the highest rates over its cohorts and signals. Default: every such scenario."""
    wanted = content.scenario_names(names) if names else list(content.scenarios)
    scenarios = [entry for entry in content.manifest["scenarios"] if entry["name"] in wanted and entry.get("design")]
    table = pd.DataFrame(
        {
            "design": design,
            "flags": "left out" if ignored else "given",
            "scenarios": len(rows),
            "violations, mean (%)": rate_text(rows["violation_rate"].mean(), rows["runs"].sum(), ""),
            "worst scenario (%)": _highest(rows, "violation_rate"),
            "without a warning, worst (%)": _highest(rows, "unwarned_rate"),
            "warned, mean (%)": rate_text(rows["warned_rate"].mean(), rows["runs"].sum(), ""),
            "signals certified (%)": "" if ignored else _certified(rows),
        }
        for (design, ignored), rows in design_cells(scenarios, content.summary).groupby(
            ["design", "ignored"], sort=False
        )
    )
    return table.loc[:, (table != "").any()]


def comparisons(content: StudyContent, measure: str) -> pd.DataFrame:
    """Each method's median, and the range of ours over the seeds."""
    table = content.table("comparisons").dropna(subset=measure)
    rows = []
    for label, own in table[table["method"] != "permutation"].groupby("label", sort=False):
        row = {"comparison": f"{label} (held out)" if own["held_out"].iloc[0] else label}
        for entry in own.to_dict("records"):
            text = f"{entry[measure]:,.0f}"
            if entry["method"] == "recommended" and measure in HEADLINES:
                text += f" ({entry[f'{measure}_least']:,.0f} to {entry[f'{measure}_most']:,.0f})"
            row[method_label(entry["method"])] = text
        rows.append(row)
    return pd.DataFrame(rows)


def shares(content: StudyContent) -> pd.DataFrame:
    """Each method's mean and least share of the best rival's result."""
    table = content.table("comparisons")
    rows = []
    table = table[table["method"] != "permutation"]
    parts = {"all": table, "held out": table[table["held_out"]]}
    for name, part in parts.items():
        for method, own in part.groupby("method", sort=False):
            found = {title: own[f"{measure}_share"].dropna() for measure, title in HEADLINES.items()}
            cells = {
                f"{title}: mean, least": f"{s.mean():.2f}, {s.min():.2f} (of {len(s)})" if len(s) else ""
                for title, s in found.items()
            }
            rows.append({"comparisons": name, "method": method_label(method)} | cells)
    return pd.DataFrame(rows)
