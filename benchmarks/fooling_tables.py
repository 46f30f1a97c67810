"""Tables of statistics whose noise can fool a bound, and sound ones, run through the command's own analysis.

./run python benchmarks/fooling_tables.py [RUNS [FIRST_SEED [TABLE ...]]]

The real noise needs mice.RData and airway_rawcounts.csv.gz in the folder that HMMPOSTHOC_DATA names.
"""

import os
import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import signal, stats
from signal_shapes import shaped

import hmmposthoc as hp
from hmmposthoc.analysis.options import AnalysisOptions
from hmmposthoc.analysis.pipeline import Wanted, analyse

M = 3200
REGIONS = 8
REGION_SIZE = 20
STRENGTH = 3.0
Rng = np.random.Generator


def _stretches(rng: Rng, count: int, size: int = REGION_SIZE) -> np.ndarray:
    """The loci of stretches that do not touch, one stretch a row."""
    return 2 * size * rng.choice(M // (2 * size), count, replace=False)[:, None] + np.arange(size)


def _means(rng: Rng) -> np.ndarray:
    means = np.zeros(M)
    means[_stretches(rng, REGIONS)] = STRENGTH
    return means


def _placed(is_signal: np.ndarray, **columns: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame({"chr": 1, "pos": np.arange(1, M + 1), **columns, "is_null": 1 - is_signal.astype(int)})


def _autocorrelated(rng: Rng, correlation: float) -> np.ndarray:
    return signal.lfilter([np.sqrt(1 - correlation**2)], [1.0, -correlation], rng.standard_normal(M + 50))[50:]


def _two_sided(z: np.ndarray) -> np.ndarray:
    return 2 * stats.norm.sf(np.abs(z))


def _digits(values: np.ndarray, digits: int) -> np.ndarray:
    return np.char.mod(f"%.{digits}g", values)


def sound(rng: Rng, variance: float = 1.0) -> pd.DataFrame:
    means = _means(rng)
    return _placed(means > 0, z=rng.normal(means, np.sqrt(variance)))


def of_shape(rng: Rng, shape: str) -> pd.DataFrame:
    is_signal, z = shaped(M, rng, shape)
    return _placed(is_signal, z=z)


def rounded_log_p(rng: Rng) -> pd.DataFrame:
    means = _means(rng)
    return _placed(means > 0, LOG10P=_digits(-np.log10(_two_sided(rng.normal(means))), 4))


def gapped_regions(rng: Rng) -> pd.DataFrame:
    means = 2 / STRENGTH * _means(rng) * (rng.random(M) > 0.15)
    return _placed(means > 0, z=rng.normal(means))


def genes(rng: Rng, signals: int = 160, variance: float = 1.0) -> pd.DataFrame:
    """With names and a chromosome but no position, sorted by their effects."""
    means = STRENGTH * rng.choice([-1, 1], M) * (np.arange(M) < signals)
    z = rng.normal(means, np.sqrt(variance))
    errors = rng.lognormal(size=M)
    table = {"gene": [f"G{k}X{k % 7}" for k in rng.permutation(M)], "chr": rng.integers(1, 23, M), "logFC": z * errors}
    return pd.DataFrame(table | {"p": _two_sided(z), "is_null": 1 * (means == 0)}).sort_values("logFC")


def alleles(rng: Rng, correlation: float = 0.5) -> pd.DataFrame:
    means = _means(rng)
    return _placed(means > 0, z=(means + _autocorrelated(rng, correlation)) * rng.choice([-1, 1], M))


def blocks(rng: Rng) -> pd.DataFrame:
    means = _means(rng)
    noise = rng.standard_normal(M)
    loci = _stretches(rng, 10)
    noise[loci] = np.sqrt(0.2) * noise[loci] + np.sqrt(0.8) * rng.standard_normal((10, 1))
    return _placed(means > 0, z=means + noise)


def ranks(rng: Rng, digits: int = 4) -> pd.DataFrame:
    means = _means(rng)
    z = hp.wilcoxon_statistics(rng.normal(size=(M, 9)) + means[:, None] / 1.5, rng.normal(size=(M, 11)))
    return _placed(means > 0, z=_digits(z, digits))


def _real_file(name: str) -> Path:
    return Path(os.environ["HMMPOSTHOC_DATA"], name)


@cache
def _pruned_genotypes() -> np.ndarray:
    """Loci × mice, of length 1. No locus has an r² of 0.5 with any of the 50 before it."""
    import rdata

    with warnings.catch_warnings(action="ignore"):
        genotypes = np.asarray(rdata.read_rda(_real_file("mice.RData"))["mice.X"], dtype=float).T
    kept: list[np.ndarray] = []
    for locus in stats.zscore(genotypes, axis=1) / np.sqrt(genotypes.shape[1]):
        if not kept or ((np.array(kept[-50:]) @ locus) ** 2).max() < 0.5:
            kept.append(locus)
    return np.array(kept)


def mice(rng: Rng) -> pd.DataFrame:
    genotypes = _pruned_genotypes()
    means = _means(rng)
    parts = [genotypes @ rng.standard_normal(genotypes.shape[1]) for _ in range(M // len(genotypes) + 1)]
    return _placed(means > 0, z=(means + np.concatenate(parts)[:M]) * rng.choice([-1, 1], M))


@cache
def _expression_noise() -> np.ndarray:
    """Genes × six contrasts of the log counts that are free of the treatment, which alternates along the columns."""
    counts = pd.read_csv(_real_file("airway_rawcounts.csv.gz"), index_col=0).to_numpy(float)
    logs = np.log2(counts[counts.min(axis=1) >= 10])
    logs -= np.median(logs - logs.mean(axis=1, keepdims=True), axis=0)
    design = np.column_stack([np.ones(8), np.arange(8) % 2])
    return logs @ np.linalg.svd(design)[0][:, 2:]


def coexpressed(rng: Rng) -> pd.DataFrame:
    """A random rotation makes six samples of the contrasts. Each t test is then exact, and co-expression stays."""
    noise = _expression_noise()
    means = _means(rng)
    values = noise[np.sort(rng.choice(len(noise), M, replace=False))] @ stats.ortho_group.rvs(6, random_state=rng)
    values[:, :3] += 2 * means[:, None] * values.std(axis=1, keepdims=True)
    return _placed(means > 0, p=stats.ttest_ind(values[:, :3], values[:, 3:], axis=1).pvalue)


SHAPES = (
    "main",
    "random_signs",
    "mean_2",
    "no_memory",
    "long_runs",
    "blocks",
    "fading",
    "gapped_runs",
    "sparse",
    "none",
)
SOUND: dict[str, Callable[[Rng], pd.DataFrame]] = {
    "sound": sound,
    "rounded_log_p": rounded_log_p,
    "gapped_regions": gapped_regions,
    "genes": genes,
    "sorted_by_effect": partial(genes, signals=0),
    **{f"shape_{shape}": partial(of_shape, shape=shape) for shape in SHAPES},
}
FOOLING: dict[str, Callable[[Rng], pd.DataFrame]] = {
    "alleles": alleles,
    "mild_alleles": partial(alleles, correlation=0.3),
    "mice": mice,
    "blocks": blocks,
    "coexpressed": coexpressed,
    "ranks": ranks,
    "unrounded_ranks": partial(ranks, digits=17),
    "inflated": partial(sound, variance=1.25),
    "mildly_inflated": partial(sound, variance=1.06),
    "inflated_genes": partial(genes, variance=1.25),
}


class Verdict(NamedTuple):
    warned: bool
    wrong: bool  # a null is certified
    wrong_unwarned: bool


def verdict(table: pd.DataFrame, independent: bool) -> Verdict:
    column = next(name for name in ("z", "p", "LOG10P") if name in table)
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(path := f"{folder}/table.csv", index=False)
        options = AnalysisOptions(file=path, column=column, select_columns=["is_null"], independent=independent)
        analysis = analyse(options, lambda _: None, progress=False, wanted=Wanted(False, False, False))
    warned = bool(analysis.record.warnings)
    wrong = bool(analysis.bounds["upper"].item() < 1)
    return Verdict(warned, wrong, wrong and not warned)


def verdicts(name: str, seeds: range, independent: bool) -> np.ndarray:
    return np.array([verdict((SOUND | FOOLING)[name](np.random.default_rng(seed)), independent) for seed in seeds])


def _has_an_unwarned_list(select: Callable[[], Any]) -> bool:
    with warnings.catch_warnings(record=True, action="always") as caught:
        return bool(select().any()) and not caught


def designed_from_noise(rng: Rng) -> bool:
    return _has_an_unwarned_list(lambda: hp.design_selection(hp.fit(_autocorrelated(rng, 0.5)), 0.1))


def declared_from_ties(rng: Rng) -> bool:
    values = rng.random((300, 12)) < 0.3
    return _has_an_unwarned_list(lambda: hp.FDX(0.1).select(hp.fit_cohort(values, np.arange(12) % 2, test="t")))


LISTS = {make.__name__: make for make in (designed_from_noise, declared_from_ties)}


def _cell(flags: Any) -> str:
    rate = np.mean(flags)
    return f"{100 * rate:.1f} ± {100 * np.sqrt(rate * (1 - rate) / len(flags)):.1f}"


if __name__ == "__main__":
    runs, first = (*map(int, sys.argv[1:3]), *(200, 20_000)[len(sys.argv[1:3]) :])
    seeds = range(first, first + runs)
    print("| table | warned | `ari`: wrong | and not warned | `--independent`: wrong | and not warned |")
    print("| --- " * 6 + "|")
    for name in sys.argv[3:] or SOUND | FOOLING | LISTS:
        if name in LISTS:
            print(f"{name}: a list, and no warning: {_cell([LISTS[name](np.random.default_rng(s)) for s in seeds])}")
            continue
        default, declared = (verdicts(name, seeds, independent).T for independent in (False, True))
        print(f"| `{name}` | {' | '.join(map(_cell, [*default, *declared[1:]]))} |", flush=True)
