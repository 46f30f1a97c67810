"""A user's measures of each run's interval."""

import math
from collections.abc import Iterator
from numbers import Real

import numpy as np
import pandas as pd

from hmmposthoc.study.config.scenario import Scenario, measure_name
from hmmposthoc.support import user_code

INPUTS = user_code.MEASURE_INPUTS


def _values(reference: str, runs: pd.DataFrame) -> Iterator[float]:
    """NaN where nothing was selected, or where the function returns None."""
    label = f"the measure {reference}"
    call = user_code.wanted_inputs(user_code.load(reference, INPUTS), INPUTS, label)
    for row in runs[["run", "policy", "bound", *INPUTS]].to_dict("records"):
        place = f"{label}, on run {row['run']} of {row['bound']} and {row['policy']}"
        try:
            value = call(row.get) if row["size"] else None
        except ValueError as error:
            raise ValueError(f"{place}: {error}") from error
        if value is None:
            yield np.nan
        elif isinstance(value, Real | np.bool_) and math.isfinite(value):
            yield float(value)
        else:
            raise ValueError(f"{place}: it returned {value!r:.60}. Return a finite number, or None to leave a run out")


def with_own_measures(scenario: Scenario, runs: pd.DataFrame) -> pd.DataFrame:
    columns = {measure_name(reference): np.fromiter(_values(reference, runs), float) for reference in scenario.measures}
    return runs.assign(**columns)
