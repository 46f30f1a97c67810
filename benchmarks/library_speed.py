"""Benchmarks of the library, on the paper's main model. Rivals are timed in turn, so that drift hits both."""

import resource
import sys
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any

import numpy as np
from scipy import stats

import hmmposthoc as hp
from hmmposthoc.datasets.prepared import segment_cohort

MODEL = hp.HMM([[0.95, 0.05], [0.2, 0.8]], stats.norm(), stats.norm(3))
paper_bounds = partial(hp.fdp_bounds, bounds=hp.PAPER_BOUNDS, progress=False)
warnings.simplefilter("ignore", hp.HMMWarning)


def seconds(work: Callable[..., Any], *arguments: Any, **options: Any) -> float:
    start = time.perf_counter()
    work(*arguments, **options)
    return time.perf_counter() - start


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def _replicate_cost(model: hp.HMM) -> str:
    from hmmlearn.hmm import GaussianHMM

    rival = GaussianHMM(2, implementation="scaling")
    rival.startprob_ = MODEL.stationary
    rival.transmat_ = MODEL.transition
    rival.means_ = np.array([[0.0], [3.0]])
    rival.covars_ = np.ones((2, 1))
    times = []
    for seed in range(21):
        x = model.sample(3200, seed)[1]
        one_pass = np.median([seconds(rival.score_samples, x[:, None]) for _ in range(100)])
        times.append([seconds(paper_bounds, x, n_boot=200, em=em) / 200 / one_pass for em in ("accelerated", "plain")])
    return "{:.2f} hmmlearn passes accelerated, and {:.2f} plain".format(*np.median(times[1:], axis=0))


def replicate() -> str:
    """The fit and the diagnostics are included."""
    independent = hp.HMM([[0.95, 0.05], [0.95, 0.05]], stats.norm(), stats.norm(3))
    return f"{_replicate_cost(MODEL)}; at det A = 0, {_replicate_cost(independent)}"


def _mixture_cost(alternative: Any) -> float:
    model = hp.HMM(MODEL.transition, MODEL.null, alternative)
    ratios = []
    for seed in range(11):
        x = model.sample(3200, seed)[1]
        ratios.append(np.divide(*(seconds(paper_bounds, x, estimator=name) for name in ("mixture", "kernel"))))
    return float(np.median(ratios[1:]))


def mixture() -> str:
    """All the paper's bounds from 200 replicates, each of which chooses its components by BIC."""
    alternatives = {
        "a normal": MODEL.alternative,
        "a two-sided": hp.Mixture([stats.norm(-3), stats.norm(3)], [0.5, 0.5]),
        "a heavy-tailed": stats.t(3, 3),
        "a skewed": stats.gamma(2, 1),
    }
    costs = (f"{_mixture_cost(law):.2f} with {name} alternative" for name, law in alternatives.items())
    return f"times the kernel estimator's time: {', '.join(costs)}"


def threads() -> str:
    x = MODEL.sample(3200, seed=1)[1]
    same = paper_bounds(x, threads=1).equals(paper_bounds(x, threads=2))
    gains = {
        n_boot: np.median(
            [np.divide(*(seconds(paper_bounds, x, n_boot=n_boot, threads=n) for n in (1, 2))) for _ in range(9)]
        )
        for n_boot in (200, 1000)
    }
    return f"{gains[200]:.2f} times as fast at B = 200, {gains[1000]:.2f} at B = 1,000; identical numbers: {same}"


def genome() -> str:
    x = MODEL.sample(236_385, seed=1)[1]
    every = seconds(hp.fdp_bounds, x, n_boot=200, threads=2, progress=False)
    paper = seconds(paper_bounds, x, n_boot=200, threads=2)
    return f"{every:.1f} s for every bound, {paper:.1f} s for the paper's; peak {peak_mb():.0f} MB"


def masked() -> str:
    """Both times include the fit and the checks."""
    series = [MODEL.sample(3200, seed)[1] for seed in range(21)]
    times = [[seconds(hp.fdp_bounds, x, bounds=[name], progress=False) for name in ("masked", "boot1")] for x in series]
    own, boot1 = np.median(times[1:], axis=0)
    long = seconds(hp.fdp_bounds, MODEL.sample(450_000, seed=1)[1], bounds=["masked"])
    short = f"{1000 * own:.0f} ms against Boot1's {1000 * boot1:.0f} ({own / boot1:.2f} times)"
    return f"{short}; 450,000 loci in {long:.1f} s, peak {peak_mb():.0f} MB"


def ari() -> str:
    """The second time is that of the whole call, with the fit of the paper's model and the checks."""
    x = MODEL.sample(1_000_000, seed=1)[1]
    p = hp.p_values(x, stats.norm())
    alone = np.median([seconds(hp.ari_bound, p, p < 0.05) for _ in range(5)])
    whole = seconds(hp.fdp_bounds, x, {"p": hp.PValue()}, bounds=["ari"])
    return f"a million p-values in {alone:.2f} s; {whole:.1f} s with the fit and the checks"


def _interval_cost(m: int) -> tuple[float, float]:
    def interval(x: np.ndarray) -> None:
        MODEL.posterior(x).fdp_interval(np.arange(x.size) % 2 == 0)

    interval(MODEL.sample(10_000, seed=1)[1])
    before = peak_mb()
    x = MODEL.sample(m, seed=1)[1]
    return float(np.median([seconds(interval, x) for _ in range(7)])), peak_mb() - before


def scaling() -> str:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        costs = np.reshape(list(pool.map(_interval_cost, (240_000, 2_400_000) * 3)), (3, 2, 2))
    (short, small), (long, large) = np.median(costs, axis=0)
    folds = ", ".join(f"{fold:.1f}" for fold in costs[:, 1, 0] / costs[:, 0, 0])
    return f"{short:.3f} s → {long:.2f} s ({folds}-fold); added peak memory {small:.0f} → {large:.0f} MB"


def peer() -> str:
    import sanssouci

    values = segment_cohort(3100, 100, np.random.default_rng(1))
    labels = np.repeat([1, 0], 50)
    values[np.arange(3100) % 200 < 25, :50] += 0.7

    def ours() -> None:
        hp.cohort_bounds(values, labels, permutations=1000, progress=False)

    def theirs() -> None:
        permuted = sanssouci.get_permuted_p_values(values.T, labels, 1000, sanssouci.row_welch_tests)
        thresholds = sanssouci.linear_template(np.quantile(sanssouci.get_pivotal_stats(permuted), 0.1), 3100, 3100)
        p = sanssouci.row_welch_tests(values.T, labels)["p_value"].ravel()
        for level in (0.05, 0.01, 0.001):
            sanssouci.max_fp(p[p < level], thresholds)

    mine, rival = np.median([(seconds(ours), seconds(theirs)) for _ in range(3)], axis=0)
    return f"{mine:.2f} s against sanssouci's {rival:.2f} s, with 1,000 permutations each ({mine / rival:.2f} times)"
