"""Signal with the shapes of a real comparison, and nulls that are known."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hmmposthoc.datasets.comparisons import COMPARISONS
from hmmposthoc.datasets.labelled import labelled_cohort
from hmmposthoc.permutation.design.outcome import two_groups
from hmmposthoc.permutation.design.sheet import Sheet

Arrays = dict[str, np.ndarray]


def comparison_arrays(name: str, data_files: Sequence[str], m: int) -> Arrays:
    """The first m loci of both groups, each sample's group, and each locus's chromosome."""
    comparison = COMPARISONS[name]
    values, loci, sheet = labelled_cohort(comparison.dataset, data_files)
    outcome = two_groups(Sheet.of(sheet), comparison.group, comparison.groups)
    chromosomes = pd.factorize(loci["chromosome"][:m])[0]
    return {"cohort": values[:m, outcome.samples], "in_first": outcome.values == 1, "chromosomes": chromosomes}


def half_shuffled(data: Arrays, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The states and the values. Half of the chromosomes are made null; all loci on the others count as signal."""
    values = data["cohort"]
    count = data["chromosomes"].max() + 1
    kept = rng.permutation(count)[data["chromosomes"]] < count // 2
    return kept, np.where(kept[:, None], values, values[:, rng.permutation(values.shape[1])])


def transplanted(data: Arrays, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Each observed difference, moved one standard error towards 0, on top of the shuffled residuals."""
    values = data["cohort"]
    first = data["in_first"]
    means = values[:, first].mean(axis=1), values[:, ~first].mean(axis=1)
    rest = values - np.where(first, means[0][:, None], means[1][:, None])
    error = rest.std(axis=1, ddof=2) * np.sqrt(1 / first.sum() + 1 / (~first).sum())
    shifts = np.sign(means[0] - means[1]) * np.maximum(np.abs(means[0] - means[1]) - error, 0)
    return shifts != 0, rest[:, rng.permutation(first.size)] + np.outer(shifts, first)
