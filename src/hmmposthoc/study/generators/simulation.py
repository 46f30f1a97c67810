"""Draw a scenario's states and statistics."""

import copy
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import special

from hmmposthoc.hmm.model import HMM
from hmmposthoc.kernels import draws
from hmmposthoc.laws.distributions import build_distribution
from hmmposthoc.laws.p_values import scores_from_p_values
from hmmposthoc.study.config.generators import CopyNumbers, OwnFunction, Samples
from hmmposthoc.study.config.scenario import Scenario
from hmmposthoc.study.generators.copy_number_pools import Pools, draw_cohort
from hmmposthoc.study.generators.spiking import cohort_arrays, drawn_study
from hmmposthoc.study.generators.streams import DATA, stream
from hmmposthoc.study.supervision import IN_THIS_PROCESS, Failure, Supervisor
from hmmposthoc.support import user_code
from hmmposthoc.support.arguments import check_vector

Draw = tuple[np.ndarray, np.ndarray]  # boolean states, and statistics
Drawer = Callable[[np.random.Generator], Draw]


def nominal_model(scenario: Scenario) -> HMM:
    """The true model, where the scenario has one."""
    return HMM(scenario.matrix, build_distribution(scenario.f0), build_distribution(scenario.f1))


def signal_probabilities(scenario: Scenario) -> np.ndarray:
    """P(θ_i = 1 | θ_(i-1) = q) at [q, i]. Several matrices rule equal stretches, or are passed through gradually."""
    m = scenario.m
    anchors = np.array(scenario.transitions or [scenario.matrix])[:, :, 1].T
    count = anchors.shape[1]
    place = np.linspace(0, count - 1, m) if scenario.gradual else np.arange(m) * count // m
    to_signal = np.array([np.interp(place, np.arange(count), row) for row in anchors])
    to_signal[:, 0] = to_signal[0, 0] / (to_signal[0, 0] + 1 - to_signal[1, 0])
    if scenario.blocks is not None:
        to_signal[:] = 0.0
        for start, stop in scenario.blocks:
            to_signal[:, start:stop] = 1.0
    return to_signal


def _autocorrelated(model: HMM, theta: np.ndarray, correlation: float, rng: np.random.Generator) -> np.ndarray:
    """Statistics with the states' own laws, tied together by a normal AR(1) series."""
    from scipy import signal

    shocks = rng.standard_normal(theta.size)
    shocks[1:] *= np.sqrt(1 - correlation**2)
    levels = special.ndtr(signal.lfilter([1.0], [1.0, -correlation], shocks))
    x = np.empty(theta.size)
    x[~theta] = model.null.ppf(levels[~theta])
    x[theta] = model.alternative.ppf(levels[theta])
    return x


def _fisher_scores(x: np.ndarray, most: int, rng: np.random.Generator) -> np.ndarray:
    """Normal scores of Fisher's exact test on up to `most` reads a group, where x says how the successes fall."""
    from scipy import stats

    first, second = rng.integers(max(most // 2, 1), most + 1, (2, x.size, 1))
    successes = rng.binomial(first + second, 0.5)
    law = stats.binom.pmf(np.arange(most + 1), first, 0.5) * stats.binom.pmf(
        successes - np.arange(most + 1), second, 0.5
    )
    law /= law.sum(axis=1, keepdims=True)
    below = np.cumsum(law, axis=1)
    drawn = (below >= np.clip(special.ndtr(x), 1e-12, 1 - 1e-12)[:, None]).argmax(axis=1)
    chance = law[np.arange(x.size), drawn][:, None]
    return scores_from_p_values(np.minimum((law * (law <= chance * (1 + 1e-7))).sum(axis=1).round(12), 1.0))


def _fits_unit_interval(law: str, m: int) -> bool:
    """Whether m draws from it could all lie between 0 and 1."""
    null = build_distribution(law)
    return bool((null.cdf(1.0) - null.cdf(0.0)) ** m > 1e-3)


def _checked(result: Any, scenario: Scenario) -> Draw:
    problem = f"{scenario.generator} must return (theta, x), each of length m = {scenario.m}"
    if not isinstance(result, tuple | list) or len(result) != 2:
        raise ValueError(problem)
    theta, x = (check_vector(part, f"what {scenario.generator} returns") for part in result)
    if theta.size != scenario.m or x.size != scenario.m:
        raise ValueError(f"{problem}; got {theta.size} and {x.size}")
    if not np.isin(theta, (0, 1)).all() or not np.isfinite(x).all():
        raise ValueError(f"{problem}, with theta 0 or 1 and x finite")
    is_in_unit_interval = bool(((x >= 0) & (x <= 1)).all())
    if scenario.generator_returns == "p_values":
        if not is_in_unit_interval:
            raise ValueError(f"{scenario.generator} must return p-values between 0 and 1, as generator_returns says")
        return theta == 1, scores_from_p_values(x)
    if is_in_unit_interval and not scenario.generator_returns and not _fits_unit_interval(scenario.f0, x.size):
        raise ValueError(
            f"{scenario.generator} returns values that all lie between 0 and 1, which statistics of the law "
            f"{scenario.f0} would not. Set generator_returns to p_values, or else to statistics"
        )
    return theta == 1, x.copy()


def _draw_from_laws(scenario: Scenario) -> Drawer:
    model = nominal_model(scenario)
    to_signal = signal_probabilities(scenario)

    def draw(rng: np.random.Generator) -> Draw:
        theta = draws.walk(rng.random((1, scenario.m)), to_signal)[0]
        if scenario.autocorrelation:
            x = _autocorrelated(model, theta, scenario.autocorrelation, rng)
        else:
            x = model.emit(theta, rng)
        if scenario.inflation != 1:
            centre = model.emissions[0].centre
            x = centre + (x - centre) * np.sqrt(scenario.inflation)
        if scenario.reads:
            x = _fisher_scores(x, scenario.reads, rng)
        return theta, x

    return draw


def _draw_samples(scenario: Scenario, arrays: dict[str, np.ndarray], rng: np.random.Generator) -> Draw:
    theta, cohort, *_ = drawn_study(scenario, arrays, rng)
    return theta, cohort.statistics()


def _draw_copy_numbers(scenario: Scenario, pools: Pools, rng: np.random.Generator) -> Draw:
    cohort = draw_cohort(scenario, pools, rng)
    return cohort.theta, cohort.statistics


def _draw_own(scenario: Scenario, function: Callable[..., Any], rng: np.random.Generator) -> Draw:
    arguments = copy.deepcopy(scenario.generator_args)
    return _checked(function(scenario.m, rng, **arguments), scenario)


def _drawer(scenario: Scenario, data_files: Sequence[str], arrays: dict[str, np.ndarray]) -> Drawer:
    match scenario.source:
        case Samples():
            return partial(_draw_samples, scenario, arrays)
        case CopyNumbers():
            return partial(_draw_copy_numbers, scenario, Pools(scenario, data_files))
        case OwnFunction(generator=str(reference)):
            return partial(_draw_own, scenario, user_code.load(reference))
        case _:
            return _draw_from_laws(scenario)


def simulate(
    scenario: Scenario,
    runs: range,
    data_files: Sequence[str] = (),
    survive: bool = False,
    supervisor: Supervisor = IN_THIS_PROCESS,
) -> dict[str, np.ndarray]:
    """`theta` and `x`, one run a row; and the `cohort`, from which later stages permute.

    With `survive`, a run in which a user's generator fails has no statistics, and its message in `errors`.
    """
    extra = cohort_arrays(scenario, data_files) if scenario.cohort else {}
    # A user's module is imported in the process that runs it.
    drawer = cache(lambda: _drawer(scenario, data_files, extra))

    def prepare(run: int) -> Callable[[], Draw]:
        return partial(drawer(), np.random.default_rng(stream(scenario, run, DATA)))

    if survive and scenario.generator:
        outcomes = list(supervisor.each_run(f"the generator {scenario.generator}", runs, prepare).values())
    else:
        outcomes = [prepare(run)() for run in runs]
    nothing = np.zeros(scenario.m, dtype=bool), np.full(scenario.m, np.nan)
    drawn = [nothing if isinstance(outcome, Failure) else outcome for outcome in outcomes]
    errors = [outcome.message if isinstance(outcome, Failure) else "" for outcome in outcomes]
    theta, x = map(np.array, zip(*drawn, strict=True))
    arrays = {"theta": theta, "x": x} | extra
    if any(errors):
        arrays["errors"] = np.array(errors)
    return arrays
