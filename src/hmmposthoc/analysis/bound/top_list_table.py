"""The bound against the length of the list of smallest p-values."""

import numpy as np
import pandas as pd

from hmmposthoc.bounds.case import Case
from hmmposthoc.bounds.recommendation import recommend
from hmmposthoc.bounds.registry import Bound
from hmmposthoc.bounds.top_lists import longest_list, ranking_by, sure_in_top_lists

TARGETS = (0.01, 0.05, 0.1, 0.2, 0.5)
EVERY_SIZE_UP_TO, LONGER_SIZES = 1000, 1000


def top_list_table(case: Case) -> pd.DataFrame:
    """All rows hold at once. Long lists are thinned, but the longest under each usual target is kept."""
    fitted = case.fitted
    bound = Bound(case.once_a_fit(recommend).bound)
    ranking = ranking_by(fitted.p_values, fitted)
    sure = sure_in_top_lists(case.allowances(bound), ranking)
    longer = np.geomspace(min(EVERY_SIZE_UP_TO, sure.size), sure.size, LONGER_SIZES).round().astype(int)
    sizes = np.unique([*range(EVERY_SIZE_UP_TO), *longer, *(longest_list(sure, target) for target in TARGETS)])
    sizes = sizes[(sizes > 0) & (sizes <= sure.size)]
    table = {"size": sizes, "p_value": fitted.p_values[ranking[sizes - 1]], "bound": bound.name}
    return pd.DataFrame(table | {"upper": (sizes - sure[sizes - 1]) / sizes, "true_discoveries": sure[sizes - 1]})
