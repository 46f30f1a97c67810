"""Violation rates against their risk, for the map and for the manual's tables."""

import numpy as np
import pandas as pd


def with_errors_over(rows: pd.DataFrame, beta: pd.Series) -> pd.DataFrame:
    """Summary rows with `errors_over`: how many Monte Carlo errors each violation rate lies over β."""
    return rows.assign(errors_over=(rows["violation_rate"] - beta) / np.sqrt(beta * (1 - beta) / rows["runs"]))


def worst_row(rows: pd.DataFrame) -> pd.Series:
    """The row most errors over β, or with the highest rate if none is over β."""
    return rows.loc[rows["errors_over" if rows["errors_over"].max() > 0 else "violation_rate"].idxmax()]


def exact_margin(runs: int) -> float:
    """The far end of the exact 95% interval of a rate that was 0 in `runs` runs."""
    return 1 - 0.025 ** (1 / runs)


def _exact_interval(rate: float, runs: int) -> str:
    """In percent, of a rate that is 0 or 1."""
    margin = np.ceil(1000 * exact_margin(runs)) / 10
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


def is_over(rate: float, runs: int, beta: float) -> bool:
    return bool(runs and rate > beta + 2 * np.sqrt(beta * (1 - beta) / runs))
