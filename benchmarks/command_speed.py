"""Benchmarks of the command, each as a ratio within one run. Every call is a fresh process with compiled kernels."""

import gzip
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
from library_speed import MODEL
from pyarrow import csv
from scipy import special

from hmmposthoc.datasets.prepared import segment_cohort

HMMLEARN = """
import sys, pandas
from hmmlearn.hmm import GaussianHMM
x = pandas.read_csv(sys.argv[1], sep="\\t")[["z"]].to_numpy()
GaussianHMM(2, n_iter=20, tol=float("-inf"), random_state=0).fit(x).predict_proba(x)
"""
LOADING = "import sys, numpy as np; values, age = (np.load(p) for p in sys.argv[1:]); group = np.arange(200) // 100\n"
NILEARN = (
    "from nilearn.mass_univariate import permuted_ols as f; f(group[:, None], values.T, {}, n_perm=2000, verbose=0)"
)
OURS = "import hmmposthoc as hp; hp.cohort_bounds(values, dict(group=group, age=age), adjust={})"
CHROMOSOMES = 22
SPACING = 1000


def _process(*arguments: object) -> tuple[float, float]:
    """Seconds, and peak memory in MB."""
    start = time.perf_counter()
    child = subprocess.Popen(
        [sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise RuntimeError(f"{arguments} failed")
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def _command(*arguments: object) -> tuple[float, float]:
    return _process("-m", "hmmposthoc", "bounds", *arguments)


def _places(m: int) -> dict[str, np.ndarray]:
    length = -(-m // CHROMOSOMES)
    return {"chrom": np.arange(m) // length + 1, "pos": (np.arange(m) % length + 1) * SPACING}


def _write(path: Path, columns: dict[str, np.ndarray]) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    with gzip.open(path, "wb", compresslevel=1) if path.suffix == ".gz" else open(path, "wb") as file:
        csv.write_csv(pa.table(columns), file, csv.WriteOptions(delimiter="\t", quoting_header="none"))
    return path


def statistics_file(path: Path, m: int, more_columns: int = 0) -> Path:
    z = MODEL.sample(m, seed=1)[1]
    rng = np.random.default_rng(1)
    more = {f"other{k}": rng.random(m).round(4) for k in range(more_columns)}
    return _write(path, _places(m) | {"z": z.round(5), "p": (2 * special.ndtr(-np.abs(z))).astype(np.float32)} | more)


def _statistics_and_regions(folder: Path) -> Path:
    path = statistics_file(folder / "stats.tsv", 450_000)
    rng = np.random.default_rng(2)
    starts = rng.integers(0, 450_000 // CHROMOSOMES * SPACING, 20_000)
    rows = zip(rng.integers(1, CHROMOSOMES + 1, starts.size), starts, strict=True)
    (folder / "genes.bed").write_text("".join(f"{name}\t{start}\t{start + 25 * SPACING}\n" for name, start in rows))
    return path


def masked_regions(folder: Path) -> str:
    flags = [_statistics_and_regions(folder), "--column", "z", "--independent", "--bed", folder / "genes.bed"]
    seconds, memory = np.median([_command(*flags) for _ in range(3)], axis=0)
    written, written_memory = _command(*flags, "--bound", "masked", "--output", folder / "out")
    return f"{seconds:.1f} s, {memory:.0f} MB; with every file and the page {written:.1f} s, {written_memory:.0f} MB"


def command(folder: Path) -> str:
    path = _statistics_and_regions(folder)
    plain, rival, with_bed = np.median(
        [
            (
                _command(path, "--column", "z")[0],
                _process("-c", HMMLEARN, path)[0],
                _command(path, "--column", "z", "--bed", folder / "genes.bed")[0],
            )
            for _ in range(3)
        ],
        axis=0,
    )
    return (
        f"{plain:.1f} s against hmmlearn's {rival:.1f} s ({plain / rival:.2f} times); "
        f"with 20,000 regions {with_bed:.1f} s ({with_bed / plain:.2f} times the command without them)"
    )


def small(folder: Path) -> str:
    path = statistics_file(folder / "stats.tsv", 2000)
    ours, rival = np.median(
        [(_command(path, "--column", "z")[0], _process("-c", HMMLEARN, path)[0]) for _ in range(5)], 0
    )
    return f"{ours:.2f} s; hmmlearn {rival:.2f} s"


def huge(folder: Path) -> str:
    seconds, peak = _command(statistics_file(folder / "stats.tsv.gz", 10_000_000, 8), "--column", "z")
    return f"{seconds:.0f} s, peak {peak:.0f} MB"


def cohort_files(folder: Path, m: int) -> list[object]:
    values = segment_cohort(m, 200, np.random.default_rng(1))
    values[np.arange(m) % 200 < 25, :100] += 0.5
    matrix = _write(folder / "matrix.tsv", _places(m) | {f"s{k}": values[:, k].round(3) for k in range(200)})
    (folder / "sheet.csv").write_text("id,group\n" + "".join(f"s{k},{k // 100}\n" for k in range(200)))
    return [matrix, "--samples", folder / "sheet.csv"]


def cohort(folder: Path) -> str:
    (short, _), (long, peak) = (_command(*cohort_files(folder, m), "--threads", 2) for m in (45_000, 450_000))
    return f"45,000 loci in {short:.0f} s; 450,000 in {long:.0f} s ({long / short:.1f}-fold), peak {peak:.0f} MB"


def covariates(folder: Path) -> str:
    def flags(m: int) -> list[object]:
        files = cohort_files(folder, m)
        rng = np.random.default_rng(1)
        columns = {"id": np.char.add("s", np.arange(200).astype(str)), "group": np.arange(200) // 100}
        _write(folder / "sheet.csv", columns | {name: rng.normal(size=200) for name in "abc"})
        return [*files, "--threads", 2, "--adjust", "a", "--adjust", "b", "--adjust", "c"]

    few, many = (_command(*flags(45_000), "--permutations", n)[1] for n in (500, 8000))
    time_taken, peak = _command(*flags(450_000))
    return (
        f"450,000 loci in {time_taken:.0f} s, peak {peak:.0f} MB; "
        f"45,000 loci peak at {few:.0f} MB with 500 permutations and {many:.0f} MB with 8,000"
    )


def manifest(folder: Path) -> str:
    """The probes are in name order, which is not that of their places."""
    m = 450_000
    rng = np.random.default_rng(1)
    plain = cohort_files(folder, m)
    names = np.char.add("cg", np.char.zfill(np.arange(m).astype(str), 8))
    order = rng.permutation(m)
    table = csv.read_csv(plain[0], parse_options=csv.ParseOptions(delimiter="\t")).take(order)
    probes = _write(folder / "probes.tsv", {"ID_REF": names} | {name: table[name] for name in table.column_names[2:]})
    more = {f"annotation_{k}": np.full(m, "ACGT" * 4) for k in range(25)}
    places = _write(folder / "manifest.tsv", {"IlmnID": names, "CHR": table["chrom"], "MAPINFO": table["pos"]} | more)
    del table
    first, second = (_command(*files, "--threads", 2) for files in (plain, [probes, *plain[1:], "--manifest", places]))
    costs = "{:.0f} s and {:.0f} MB against {:.0f} s and {:.0f} MB".format(*second, *first)
    return f"{costs} ({second[0] / first[0]:.2f} times the time)"


def linear_model(folder: Path) -> str:
    """Whole processes, imports included."""
    folder.mkdir(parents=True)
    rng = np.random.default_rng(1)
    paths = (folder / "values.npy", folder / "age.npy")
    values = segment_cohort(50_000, 200, rng)
    values[np.arange(50_000) % 200 < 25, :100] += 0.5
    for path, array in zip(paths, (values, rng.normal(50, 9, 200)), strict=True):
        np.save(path, array)

    def cpu_seconds(code: str) -> float:
        before = sum(os.times()[2:4])
        _process("-c", LOADING + code, *paths)
        return sum(os.times()[2:4]) - before

    found = []
    for name, terms, columns in (("two plain groups", [], "None"), ("one covariate", ["age"], "age[:, None]")):
        ours = np.median([cpu_seconds(OURS.format(terms)) for _ in range(3)])
        rival = cpu_seconds(NILEARN.format(columns))
        found.append(f"{name}: {ours:.1f} CPU seconds against nilearn's {rival:.0f} ({ours / rival:.3f} times)")
    return "; ".join(found)
