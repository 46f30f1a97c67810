"""Checks of whether a fitted model deserves trust."""

from dataclasses import asdict, dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from hmmposthoc.hmm.estimate import Estimate
from hmmposthoc.kernels import ranking, tallies
from hmmposthoc.laws.null import Null
from hmmposthoc.laws.null_shape import genomic_inflation
from hmmposthoc.laws.p_values import ascending_order, empirical_tails
from hmmposthoc.laws.series import Series, as_series
from hmmposthoc.support.arguments import Seed, as_seed, check_count

INDEPENDENCE_LEVEL = 0.05
RESIDUAL_LEVEL = 0.01
# On a long series the test detects correlations too small to matter.
SMALLEST_RESIDUAL_CORRELATION = 0.02
PLAIN_Z = 12.0
FEWEST_FOR_PLAIN = 1000
FIRST_LOOK = 50_000
# The correlation within states is measured on this many statistics at most.
MOST_FOR_RESIDUAL = 1_000_000
SMALL_DETERMINANT = 0.2
SMALL_DISTANCE = 0.3
SMALL_NULL_SHARE = 0.1


class Fitted(Protocol):
    """What the checks read of `Statistics`."""

    @property
    def series(self) -> Series: ...
    @property
    def null(self) -> Null: ...
    @property
    def estimate(self) -> Estimate: ...
    @property
    def p_values(self) -> np.ndarray: ...


@dataclass(frozen=True)
class Diagnostics:
    """The checks of a fit.

    Attributes
    ----------
    converged : bool
        Whether the estimator converged.
    n_iter : int
        The steps that it took.
    determinant : float
        The correlation of neighbouring states.
    density_distance : float
        The total variation between the two fitted densities, from 0 to 1.
    independence_p : float
        The p-value of `independence_test`.
    residual_correlation, residual_p : float
        The correlation of neighbours that share a state, which the model takes for 0, and its p-value.
    inflation : float
        The median chi-square over its value under the null.
    warnings : dict
        Each finding's code, and its advice in plain words.

    Examples
    --------
    >>> x = np.r_[np.full(20, 6.0), np.random.default_rng(1).normal(size=200)]
    >>> hp.fit(x).diagnostics.converged
    True
    """

    converged: bool
    n_iter: int
    determinant: float
    density_distance: float  # total variation between the two fitted densities
    independence_p: float
    residual_correlation: float
    residual_p: float
    fit_warnings: dict[str, str]
    model_warnings: dict[str, str]
    inflation: float = 1.0  # λ

    @property
    def warnings(self) -> dict[str, str]:
        """Each finding's code, and its advice in plain words."""
        return self.fit_warnings | self.model_warnings

    def as_dict(self) -> dict[str, Any]:
        values = {key: value for key, value in asdict(self).items() if not key.endswith("_warnings")}
        return values | {"warnings": self.warnings}


def density_distance(fitted: Fitted) -> float:
    """Total variation between f̂0 and f̂1, as the mean of (1 − f0/f1)+ over quantiles of f̂1."""
    null, alternative = fitted.estimate.model.emissions
    points = alternative.law.ppf((np.arange(1000) + 0.5) / 1000)
    return float(-np.expm1(np.minimum(null.log_density(points) - alternative.log_density(points), 0)).mean()) + 0.0


def null_is_in_doubt(fitted: Fitted) -> bool:
    """Whether the state with the closer mean is the one less like the start, as when signal lies on both sides."""
    estimator = fitted.estimate.estimator
    if not estimator.null.is_estimated or estimator.null_is_predominant:
        return False
    levels = np.arange(0.05, 1, 0.1)
    start = estimator.null.fast.ppf(levels)
    null, alternative = (
        np.abs(emission.law.ppf(levels) - start).mean() for emission in fitted.estimate.model.emissions
    )
    return bool(alternative < null)


def _neighbours(series: Series) -> np.ndarray:
    """Whether positions i and i + 1 are both observed and in one chain."""
    adjacent = series.observed[:-1] & series.observed[1:]
    adjacent[series.edges[1:-1] - 1] = False
    return adjacent


def _order_free_scores(values: np.ndarray) -> np.ndarray:
    """Standardised scores that a shift, a spread or a rare tail of the alternative each stand out in."""
    below, above = (tail[0] for tail in empirical_tails(values[None], np.ones((1, values.size))))
    normal = special.ndtri(below)
    scores = np.column_stack([normal, normal**2, -np.log(above), -np.log(below)])
    scores -= scores.mean(axis=0)
    return scores / np.maximum(scores.std(axis=0), 1e-9)


def independence_test(
    x: ArrayLike | Series,
    n_permutations: int = 99,
    seed: Seed = 1,
    *,
    chains: ArrayLike | None = None,
    allow_missing: bool = False,
) -> float:
    """Test by permutation that neighbouring statistics are independent.

    Sampling stops at the tenth permutation as dependent as the data, which keeps the p-value exact (Besag and
    Clifford's sequential rule).

    Parameters
    ----------
    x : array of shape (m,)
        The statistics, in order.
    n_permutations : int, default 99
        The most permutations.
    seed : int, default 1
        Their seed.
    chains : array of shape (m,), optional
        A label for each position, such as its chromosome. Chains are independent, and share their parameters.
    allow_missing : bool, default False
        Accept NaN, which keeps its place, carries no evidence and is never selected.

    Returns
    -------
    float
        The p-value.

    Examples
    --------
    >>> hp.independence_test(np.sin(np.arange(200) / 10))
    0.01
    """
    series = as_series(x, chains, allow_missing)
    check_count(n_permutations, "n_permutations")
    values = series.values[series.observed]
    adjacent = _neighbours(series)[np.flatnonzero(series.observed)[:-1]]
    if not adjacent.any():
        return 1.0
    # Dependence this plain in a part of the series is beyond every permutation of the whole.
    for size in sorted({min(values.size, FIRST_LOOK), values.size}):
        scores = _order_free_scores(values[:size])
        z = tallies.dependence(scores, adjacent[: size - 1]) / np.sqrt(size)
        if size >= FEWEST_FOR_PLAIN and z > PLAIN_Z:
            return 1 / (n_permutations + 1)
    observed = tallies.dependence(scores, adjacent) * (1 - 1e-9)
    rng = np.random.default_rng(as_seed(seed))
    as_large = 0
    for done in range(1, n_permutations + 1):
        tallies.shuffle(scores, rng.random(values.size))
        as_large += tallies.dependence(scores, adjacent) >= observed
        if as_large == 10:
            return as_large / done
    return (as_large + 1) / (n_permutations + 1)


def residual_dependence(fitted: Fitted) -> tuple[float, float]:
    """The correlation of neighbours that share a state, and its two-sided p-value. The model says it is 0."""
    rows = fitted.estimate.posterior.rows
    values = fitted.series.values[None, :MOST_FOR_RESIDUAL]
    adjacent = _neighbours(fitted.series)[: values.size - 1]
    null = rows.local_fdr[:, : values.size]
    to_null = rows.to_null[0, :, : values.size]
    order = ascending_order(values)
    terms = np.zeros(adjacent.sum())
    pairs = 1e-300
    for weight, stay in ((null, to_null[0]), (1 - null, 1 - to_null[1])):
        # Ranks within the state, scaled to variance 1.
        score = np.sqrt(12) * (ranking.weighted_tails(values, order, np.ascontiguousarray(weight))[0][0] - 0.5)
        both = (weight[0, :-1] * stay[1:])[adjacent]
        terms += both * (score[:-1] * score[1:])[adjacent]
        pairs += both.sum()
    # The variance is the one for known states, which uncertain states can only lower.
    return float(terms.sum() / pairs), float(2 * special.ndtr(-abs(terms.sum()) / np.sqrt(max(pairs, 1.0))))


def is_dependent_within_states(correlation: float, p_value: float) -> bool:
    return p_value < RESIDUAL_LEVEL and abs(correlation) > SMALLEST_RESIDUAL_CORRELATION


def missing_warning(series: Series) -> dict[str, str]:
    if not series.missing.size:
        return {}
    return {
        "missing": f"{series.missing.size} of {series.values.size} statistics are missing. They carry no evidence, "
        "and are never selected."
    }


def fit_warnings(fitted: Fitted) -> dict[str, str]:
    """The findings about the model that cost nothing to compute."""
    found: dict[str, str] = {}
    if not (fitted.series.is_ordered or fitted.null.is_estimated):
        # No bound rests on such a fit.
        return found
    solution = fitted.estimate.solution
    if not solution.converged:
        found["unconverged"] = (
            f"The fit did not converge in {solution.n_iter} steps, a sign that the data say little about the model. "
            "Use the recommended bound, not the plug-in or bootstrap ones."
        )
    weights = solution.weights[fitted.series.observed]
    least = max(1.0, 0.001 * weights.size)
    if weights.sum() < 1:
        found["empty_state"] = (
            "The alternative state is empty: the fit finds no signal. Treat every selection as possibly all false."
        )
    elif (1 - weights).sum() < least:
        found["empty_state"] = (
            "The null state is empty: the fit takes everything for signal. Check that the null is the right one "
            "for these statistics, or estimate it."
        )
    elif weights.mean() > 1 - SMALL_NULL_SHARE:
        found["rare_null"] = (
            f"The fit takes {weights.mean():.0%} of the statistics for signal. Check that the null is the right one "
            "for these statistics, or estimate it."
        )
    elif (distance := density_distance(fitted)) < SMALL_DISTANCE:
        found["similar_states"] = (
            f"The two fitted states are nearly alike (distance {distance:.2f} of 1), so there may be no signal and "
            "one state may really be empty. Use the recommended bound, and ignore the estimated FDR."
        )
    if null_is_in_doubt(fitted):
        found["doubtful_null"] = (
            "The two states may be swapped: the one taken for the null has the closer mean, but the other looks more "
            "like the null's start. If most hypotheses are null, set the null state to predominant."
        )
    return found


def diagnose(fitted: Fitted, independence_p: float, residual: tuple[float, float]) -> Diagnostics:
    determinant = fitted.estimate.model.determinant
    correlation, residual_p = residual
    advice = "Use the recommended bound: the plug-in and bootstrap ones can be far too narrow."
    if fitted.null.is_estimated:
        advice += " If you know the null, give it: here its estimate rests on its assumed shape."
    found = {}
    if independence_p > INDEPENDENCE_LEVEL:
        found["independent"] = (
            f"Neighbours show no clear dependence (permutation test, p = {independence_p:.2f}), so the order tells "
            f"little about the model. Check that the rows are in order. {advice}"
        )
    elif abs(determinant) < SMALL_DETERMINANT:
        found["small_determinant"] = f"Neighbouring states are only weakly linked (det A = {determinant:.2f}). {advice}"
    if is_dependent_within_states(correlation, residual_p):
        found["residual_dependence"] = (
            f"Neighbours are correlated even within a state (correlation {correlation:.2f}), which the model rules "
            "out. The bounds that rest on it may be far too narrow: use the recommended one."
        )
    return Diagnostics(
        fitted.estimate.solution.converged,
        fitted.estimate.solution.n_iter,
        determinant,
        density_distance(fitted),
        independence_p,
        correlation,
        residual_p,
        missing_warning(fitted.series) | fit_warnings(fitted),
        found if fitted.series.is_ordered else {},
        genomic_inflation(fitted.p_values),
    )
