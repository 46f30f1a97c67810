"""The weekly incidence of influenza-like illness in France, prepared as in the paper."""

import warnings

import numpy as np

from hmmposthoc.readers.rows import Dialect
from hmmposthoc.readers.table import read_table
from hmmposthoc.readers.track import Track
from hmmposthoc.support.arguments import HMMWarning

FIRST_WEEK = 198501
LAST_WEEK = 200809


def read_influenza(path: str) -> Track:
    table = read_table(path, Dialect(), ["week", "inc100"])
    week = table.numbers(table.find("week"))
    incidence = table.numbers(table.find("inc100"))
    rows = np.argsort(week)
    rows = rows[(week[rows] >= FIRST_WEEK) & (week[rows] <= LAST_WEEK)]
    positive = incidence[rows] > 0
    message = f"Left out {(~positive).sum()} weeks whose incidence is 0 or was not reported: they have no logarithm."
    warnings.warn(message, HMMWarning, stacklevel=2)
    rows = rows[positive]
    chain = np.zeros(rows.size, dtype=int)
    return Track(np.log(incidence[rows]), week[rows], chain, [], rows, "log incidence per 100,000", "week")
