"""The sentences that open a study's report, computed from its tables."""

from collections.abc import Iterable

import pandas as pd

from hmmposthoc.datasets.public import FILES
from hmmposthoc.reports.study_content import StudyContent
from hmmposthoc.study.summaries.factors import entry_names
from hmmposthoc.study.summaries.measures import oracles_in
from hmmposthoc.study.summaries.verdicts import DEPENDS, INCONCLUSIVE, NOT_REPRODUCED, NOT_RUN, REPRODUCED
from hmmposthoc.study.summaries.violation_rates import is_over, rate_text

OUTCOMES = {
    REPRODUCED: "reproduced",
    NOT_REPRODUCED: "not reproduced",
    DEPENDS: "dependent on a choice that the paper leaves open",
    INCONCLUSIVE: "inconclusive at this size",
}


def listed(words: Iterable[str]) -> str:
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last


def _claims(content: StudyContent) -> str:
    verdicts = content.claims()["verdict"]
    counts = verdicts[verdicts != NOT_RUN].value_counts()
    if counts.empty:
        return ""
    parts = (
        f"{counts[key]} {'is' if counts[key] == 1 else 'are'} {text}" for key, text in OUTCOMES.items() if key in counts
    )
    return f"Of the {counts.sum()} claims of the paper that this study tests, {listed(parts)}."


def _scenario(content: StudyContent, name: str, where: str) -> str:
    rows = content.summary[(content.summary["scenario"] == name) & (content.summary["side"] == "upper")]
    rows = rows[rows["runs"] > 0]
    beta = content.scenarios[name].beta
    if rows.empty:
        return f"{where} nothing was selected."
    over = pd.Series([is_over(row.violation_rate, row.runs, beta) for row in rows.itertuples()], rows.index)
    kept = rows[~rows["bound"].isin(rows.loc[over, "bound"]) & ~rows["bound"].isin(oracles_in(rows))]
    parts = []
    if len(kept):
        excess = kept.groupby("bound")["delta_mean"].mean()
        parts.append(
            f"{where} the sharpest upper bound whose violation rate is not significantly above {100 * beta:g}% is "
            f"{content.appearance.bound(excess.idxmin())}. On average it lies {100 * abs(excess.min()):.1f} percentage "
            "points from the true share of false discoveries."
        )
    if over.any():
        worst = rows.loc[rows.loc[over, "violation_rate"].idxmax()]
        rate = rate_text(worst["violation_rate"], worst["runs"])
        label = content.appearance.bound(worst["bound"])
        failed = f" ({worst['runs_failed']} more runs failed)" if worst["runs_failed"] else ""
        opening = f"The bound {label}" if parts else f"{where} the bound {label}"
        parts.append(f"{opening} fails too often: for one selection it is too low in {rate} of the runs{failed}.")
    return " ".join(parts) or f"{where} only oracles were computed."


def _place(content: StudyContent, name: str) -> str:
    if values := content.manifest.get("swept", {}).get(name):
        entry = content.appearance.scenario(entry_names(content.manifest)[name])
        return f"In the scenario {entry} ({content.appearance.point(values)}),"
    return f"In the scenario {content.appearance.scenario(name)},"


def _ranking(content: StudyContent) -> str:
    table = content.optional_table("ranking")
    if table.empty:
        return ""
    ranked = table[~table["oracle"]].dropna(subset="mean_share_of_valid")
    if ranked.empty:
        return ""
    first = ranked.iloc[0]
    return (
        f"Of {len(table)} bounds, {content.appearance.bound(first['bound'])} ranks first. It keeps its risk in "
        f"{first['scenarios_kept']} of {first['scenarios']} scenarios. There it certifies on average "
        f"{first['mean_share_of_valid']:.0%} as many signals as the best bound that keeps its risk too, and at worst "
        f"{first['worst_share_of_valid']:.0%}."
    )


def findings(content: StudyContent, questions: dict[str, str]) -> list[str]:
    """Up to three findings. `questions` gives each scenario's question."""
    # The user's own sections lead, unless the paper's main scenario is there.
    names = sorted(questions, key=lambda name: (questions[name] != "main", not content.scenarios[name].section))
    ranking = _ranking(content)
    leading = [] if ranking else names[:3]
    sentences = [_claims(content), ranking, *(_scenario(content, name, _place(content, name)) for name in leading)]
    sentences += [
        f"For {name}: {summary['reason']}" for name, summary in content.analyses.items() if "reason" in summary
    ]
    if compared := content.manifest.get("comparisons"):
        sentences.insert(0, f"This study compares the bound with its rivals on {len(compared)} real comparisons.")
    return [sentence for sentence in sentences if sentence][:3]


def left_out(content: StudyContent) -> str:
    absent = content.manifest["left_out"]
    manifest = content.manifest
    if not absent:
        return ""
    files = sorted({file for names in absent.values() for file in names})
    own = [file for file in files if file not in FILES]
    fixes = []
    if len(own) < len(files):
        fixes.append("run the target “everything” to download the public data")
    if own:
        fixes.append(f"provide {listed(own)}")
    names = list(absent) if len(absent) <= 8 else [*list(absent)[:7], f"{len(absent) - 7} more"]
    return (
        f"Left out of {manifest['top']['study']} for lack of data: {listed(names)}. To add them, {' and '.join(fixes)}."
    )
