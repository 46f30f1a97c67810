"""Violation rates against their risk, for the map and for the manual's tables."""

import numpy as np
import pandas as pd


def with_excess(rows: pd.DataFrame, beta: pd.Series) -> pd.DataFrame:
    """Summary rows with `excess`: how many Monte Carlo errors each violation rate lies over β."""
    return rows.assign(excess=(rows["violation_rate"] - beta) / np.sqrt(beta * (1 - beta) / rows["runs"]))


def worst_row(rows: pd.DataFrame) -> pd.Series:
    """The row with the largest excess, or with the highest rate if none is over β."""
    return rows.loc[rows["excess" if rows["excess"].max() > 0 else "violation_rate"].idxmax()]
