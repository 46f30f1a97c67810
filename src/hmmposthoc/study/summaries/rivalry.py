"""The real comparisons in one table: each method's median over the seeds, and its share of the best rival's."""

from typing import Any

import pandas as pd

from hmmposthoc.study.config.benchmark import Benchmark

OURS = ("recommended", "permutation", "fdx")
HEADLINES = {"true_discoveries": "True discoveries among p < 0.05", "largest_10": "Longest list with at most 10% false"}
MEASURES = ("selected", "true_discoveries", "largest_5", "largest_10", "largest_20", "claims_on_nulls")
LABELS = {"recommended": "hmmposthoc", "fdx": "hmmposthoc, fdx", "config.peer:simes": "Calibrated Simes"}
LABELS |= {"config.peer:pari": "pARI", "config.peer:notip": "Notip"}
# A share of fewer would mostly show rounding.
FEWEST_FOR_SHARE = 20


def method_label(method: str) -> str:
    name, bracket, settings = method.partition("(")
    if name not in LABELS:
        return method
    return f"{LABELS[name]} ({settings}" if bracket else LABELS[name]


def comparison_table(entries: list[dict[str, Any]], runs: pd.DataFrame) -> pd.DataFrame:
    parts = []
    for entry in entries:
        benchmark = Benchmark.model_construct(**entry)
        methods = runs[runs["comparison"] == benchmark.name].groupby("method", sort=False)
        table = methods[list(MEASURES)].median()
        for measure in HEADLINES:
            best = table.loc[~table.index.isin(OURS), measure].max()
            table[f"{measure}_least"] = methods[measure].min()
            table[f"{measure}_most"] = methods[measure].max()
            table[f"{measure}_share"] = table[measure] / (best if best >= FEWEST_FOR_SHARE else float("nan"))
        table["runs"] = methods.size()
        table["seed_warnings"] = methods["seed_warning"].sum()
        table["runs_correlated"] = methods["recommended"].agg(lambda names: (names == "correlated").sum())
        table["design_findings"] = methods["design_findings"].first()
        about = {"label": benchmark.label, "true_design": benchmark.true_design, "held_out": benchmark.held_out}
        parts.append(table.reset_index().assign(comparison=benchmark.name, **about))
    if not parts:
        return pd.DataFrame(columns=["comparison", "method", *MEASURES])
    return pd.concat(parts).set_index(["comparison", "label", "true_design", "held_out"]).reset_index()
