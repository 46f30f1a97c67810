import math
import signal
import threading

import numpy as np
import pytest
from scipy import stats

import hmmposthoc as hp
from hmmposthoc.bounds.families import paper
from hmmposthoc.support.threads import run_tasks

pytestmark = pytest.mark.filterwarnings("ignore::hmmposthoc.HMMWarning")


def drawn(fitted, n_boot, null_draws="smoothed"):
    sampler = paper.Bootstrap(fitted, {}, {}, set(), np.array([0.1]), null_draws)
    return sampler.draw(np.random.SeedSequence(1).generate_state(n_boot, np.uint64))


def plain_bounds(x, policy, options, null_draws, n_boot=40, beta=0.1, delta=0.25):
    """Algorithm 3, one replicate at a time, through the public functions."""
    fitted = hp.fit(x, **options)
    drawn_from = fitted.model
    if options["bandwidth"] == "silverman":
        drawn_from = hp.HMM(fitted.transition, stats.norm(), hp.KernelDensity(x, fitted.weights, bandwidth=0.3))
    selection, risk = policy.select(fitted), beta * (1 - delta)
    layout = {key: options[key] for key in ("chains", "allow_missing")}

    def interval(model, data, mask, level):
        return np.array(model.posterior(data, **layout).fdp_interval(mask, level))

    samples = {"boot1(0.25)": [], "boot2(0.25)": [], "boot3": [], "naive": []}
    for theta, data in zip(*drawn(fitted, n_boot, null_draws), strict=True):
        refit = hp.fit(data, **options)
        again = policy.select(refit)
        fdp = (again & ~theta).sum() / max(again.sum(), 1)
        samples["boot1(0.25)"].append(
            interval(drawn_from, data, again, risk) - interval(refit.model, data, again, risk)
        )
        samples["boot2(0.25)"].append(
            interval(fitted.model, x, selection, risk) - interval(refit.model, x, selection, risk)
        )
        samples["boot3"].append(fdp - interval(refit.model, data, again, beta))
        samples["naive"].append([fdp, fdp])
    bounds = {}
    for name, sample in samples.items():
        gamma, level = (beta * delta, risk) if "(" in name else (beta, beta)
        ascending = np.sort(sample, axis=0)
        low, high = ascending[round(gamma * n_boot), 0], ascending[round((1 - gamma) * n_boot) - 1, 1]
        corrected = interval(fitted.model, x, selection, level) + np.array([min(low, 0), max(high, 0)])
        bounds[name] = [low, high] if name == "naive" else np.clip(corrected, 0, 1)
    return bounds


@pytest.mark.parametrize("policy", [hp.PValue(), hp.SunCai(), hp.Viterbi()], ids=repr)
@pytest.mark.parametrize("setting", ["smoothed", "exact", "estimated", "chains and gaps", "silverman"])
def test_blocked_replicates_equal_the_definitions(x, policy, setting):
    options = {"null": stats.norm(), "estimate_null": setting == "estimated", "chains": None, "allow_missing": True}
    options["bandwidth"] = "silverman" if setting == "silverman" else None
    if setting == "chains and gaps":
        x[5::20], options["chains"] = np.nan, np.arange(x.size) // 50
    null_draws = "exact" if setting == "exact" else "smoothed"
    expected = plain_bounds(x, policy, options, null_draws)
    table = hp.fdp_bounds(x, {"s": policy}, n_boot=40, bounds=list(expected), null_draws=null_draws, **options)
    assert table[["lower", "upper"]].to_numpy() == pytest.approx(np.array(list(expected.values())), abs=1e-9)


def test_smoothed_nulls_are_wider_than_exact_ones_by_the_bandwidth(x):
    fitted = hp.fit(x)
    (theta, smoothed), (_, exact) = drawn(fitted, 200), drawn(fitted, 200, "exact")
    variance = np.cov(x, aweights=fitted.posterior.local_fdr, ddof=0)
    assert smoothed[~theta].var() == pytest.approx(variance + 0.3**2, abs=0.02)
    assert stats.kstest(exact[~theta], "norm").pvalue > 0.001
    assert theta[:, 1:][theta[:, :-1]].mean() == pytest.approx(fitted.model.transition[1, 1], abs=0.01)


def test_each_chain_of_a_replicate_starts_afresh(x):
    theta = drawn(hp.fit(x, chains=np.arange(800) // 10), 200)[0]
    across, within = (np.corrcoef(theta[:, i:-1:10].ravel(), theta[:, i + 1 :: 10].ravel())[0, 1] for i in (9, 8))
    assert abs(across) < 0.04 and within > 0.6


@pytest.mark.parametrize(
    ("gamma", "n_boot", "ranks"), [(0.05, 200, (11, 190)), (0.1 * 0.7, 100, (8, 93)), (0.01, 20, (1, 20))]
)
def test_order_statistics_survive_rounding(gamma, n_boot, ranks):
    assert paper.outer_quantiles(np.tile(np.arange(n_boot, 0, -1), (2, 1)).T, gamma) == ranks


def test_threads_blocks_and_other_bounds_change_nothing(x, monkeypatch):
    expected = hp.fdp_bounds(x, n_boot=50)
    assert hp.fdp_bounds(x, n_boot=50, threads=2).equals(expected)
    assert not hp.fdp_bounds(x, n_boot=50, seed=2).equals(expected)
    alone = hp.fdp_bounds(x, n_boot=50, bounds=["boot3"])
    assert alone.equals(expected[expected["bound"] == "boot3"].reset_index(drop=True))
    monkeypatch.setattr(paper, "POINTS_PER_BLOCK", 1)
    assert hp.fdp_bounds(x, n_boot=50).equals(expected)


def test_too_few_replicates_warn(x):
    with pytest.warns(hp.HMMWarning, match=r"boot1\(0.1\).*at least 100"):
        hp.fdp_bounds(x, n_boot=99, bounds=["boot1(0.1)", "boot3"])


def test_whole_counts_are_exact(x):
    table = hp.fdp_bounds(x, {"top": hp.TopK(173)}, n_boot=50)
    for bound in table[["lower", "upper"]].to_numpy().ravel():
        assert bound == math.floor(bound * 173 + 0.5) / 173


def test_progress_goes_to_standard_error(x, capsys):
    hp.fdp_bounds(x, n_boot=20, progress=True)
    output, messages = capsys.readouterr()
    assert output == "" and "bootstrap" in messages


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_drops_the_remaining_tasks(threads):
    started = []

    def work(task):
        started.append(task)
        if task == 5:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        threading.Event().wait(0.01)

    # A shell's background jobs ignore the signal.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            run_tasks(work, range(1000), threads, "test", False)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert len(started) < 1000


@pytest.mark.filterwarnings("ignore::hmmposthoc.HMMWarning")
@pytest.mark.parametrize(("determinant", "estimate_null"), [(0.75, True), (0.3, False)])
def test_accelerated_refits_take_fewer_steps_to_the_same_bounds(determinant, estimate_null):
    model = hp.HMM([[0.95, 0.05], [0.95 - determinant, 0.05 + determinant]], stats.norm(), stats.norm(3))
    fitted = hp.fit(model.sample(3200, seed=1)[1], stats.norm(), estimate_null)
    plain, quick = (hp.fdp_bounds(fitted, bounds=["boot2", "boot3"], em=em) for em in ("plain", "accelerated"))
    assert np.mean(quick.attrs["bootstrap_n_iter"]) < 0.65 * np.mean(plain.attrs["bootstrap_n_iter"])
    assert quick[["lower", "upper"]].to_numpy() == pytest.approx(plain[["lower", "upper"]].to_numpy(), abs=0.006)
