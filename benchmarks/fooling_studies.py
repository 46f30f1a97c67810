"""Studies without an effect that can fool a permutation test, and sound ones, analysed as a careful user would.

./run python benchmarks/fooling_studies.py [RUNS [FIRST_SEED [STUDY ...]]]
"""

import re
import shlex
import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import hmmposthoc as hp

LOCI = 300
PERMUTATIONS = 199
SAMPLES = 60
Study = tuple[np.ndarray, dict[str, np.ndarray], dict[str, Any]]  # the matrix, the sheet and the flags
Rng = np.random.Generator


def _effects(rng: Rng, column: np.ndarray, size: float = 1.0) -> np.ndarray:
    return np.outer(rng.normal(0, size, LOCI), (column - column.mean()) / column.std())


def _noise(rng: Rng, samples: int = SAMPLES, shape: str = "normal") -> np.ndarray:
    if shape == "tied":
        return rng.binomial(2, rng.uniform(0.02, 0.5, (LOCI, 1)), (LOCI, samples)).astype(float)
    noise = rng.normal(size=(LOCI, samples))
    return np.exp(noise) if shape == "skewed" else noise


def _halves(samples: int = SAMPLES) -> np.ndarray:
    return np.arange(samples) % 2


def rounding(rng: Rng) -> Study:
    values = _noise(rng, 64)
    values[: LOCI // 3] = 0.1
    return values, {"group": np.arange(64) % 4 == 0, "person": np.arange(64) // 4}, {"subject": "person"}


def unequal_counts(rng: Rng) -> Study:
    person = np.repeat(np.arange(28), [1, 1, 1, 6, *rng.choice([1, 6], 24, p=[0.15, 0.85])])
    values = 0.2 * _noise(rng, 28)[:, person] + _noise(rng, person.size)
    return values, {"group": person < 4, "person": person}, {"subject": "person"}


def noisy_plate(rng: Rng) -> Study:
    plate = np.arange(SAMPLES) < 16
    group = np.where(plate, _halves(), np.arange(SAMPLES) % 11 == 0)
    return _noise(rng) * (1 + 2 * plate), {"group": group, "plate": plate}, {"adjust": ["plate"]}


def spread_by_sex(rng: Rng) -> Study:
    scale = 1.0 + _halves()
    sheet = {"weight": rng.normal(70, 5 * scale), "sex": _halves()}
    return _noise(rng) * scale, sheet, {"trait": "weight", "adjust": ["sex"]}


def spread_by_age(rng: Rng) -> Study:
    age = rng.uniform(20, 80, SAMPLES)
    sheet = {"weight": rng.normal(70, age / 6), "age": age}
    return _noise(rng) * age, sheet, {"trait": "weight", "adjust": ["age"]}


def skewed_pairs(rng: Rng, shape: float = 1.0) -> Study:
    values = np.where(_halves(40), rng.gamma(shape, 1, (LOCI, 40)) - shape, 0.3 * _noise(rng, 40))
    return values, {"group": _halves(40), "person": np.arange(40) // 2}, {"subject": "person"}


def curved(rng: Rng, curve: Callable[[np.ndarray], np.ndarray] = np.square) -> Study:
    age = rng.normal(50, 5 + 8 * _halves())
    return _noise(rng) + _effects(rng, curve(age - 50)), {"group": _halves(), "age": age}, {"adjust": ["age"]}


def numbered_batches(rng: Rng, labels: np.ndarray | None = None) -> Study:
    labels = np.arange(1, 17) if labels is None else labels
    batch = np.arange(64) % labels.size
    group = rng.random(64) < rng.choice([0.1, 0.9], labels.size)[batch]
    group[:4] = [0, 1, 0, 1]
    sheet = {"group": group, "number": labels[batch]}
    return _noise(rng, 64) + _noise(rng, labels.size)[:, batch], sheet, {"adjust": ["number"]}


def small_batches(rng: Rng) -> Study:
    """Twenty batches of four, whose effect lies at too few loci for the checks of the data to see."""
    batch = np.arange(80) // 4
    group = rng.random(80) < rng.choice([0.1, 0.9], 20)[batch]
    values = _noise(rng, 80)
    values[:4] += 3 * _noise(rng, 20)[:4, batch]
    return values, {"group": group, "number": 101 + batch}, {"adjust": ["number"]}


def missing_code(rng: Rng) -> Study:
    age = rng.normal(50 + 10 * _halves(), 8).round()
    sheet = {"group": _halves(), "age": np.where(rng.permutation(SAMPLES) < 6, -9, age)}
    return _noise(rng) + _effects(rng, age), sheet, {"adjust": ["age"]}


def censored(rng: Rng) -> Study:
    death = rng.exponential(50, SAMPLES)
    end = 10.0 + 90 * _halves()
    sheet = {"time": np.minimum(death, end), "event": death < end}
    return _noise(rng) + _effects(rng, end), sheet, {"trait": "time"}


def sound(rng: Rng, design: str, shape: str) -> Study:
    values = _noise(rng, shape=shape)
    age = rng.normal(50 + 5 * _halves(), 10).round()
    person = np.arange(SAMPLES) // 2
    if design == "adjusted":
        sheet = {"group": _halves(), "age": age, "sex": rng.integers(0, 2, SAMPLES)}
        return values + _effects(rng, age) * (shape == "normal"), sheet, {"adjust": ["age", "sex"]}
    if design == "paired":
        return values + _noise(rng, shape=shape)[:, person], {"group": _halves(), "pair": person}, {"subject": "pair"}
    if design == "one_sample":
        before, after = np.hsplit(_noise(rng, 2 * SAMPLES, shape), 2)
        return after - before, {"age": age}, {"one_sample": True}
    if design == "subset":
        sheet = {"group": _halves(), "tissue": person % 2}
        return values + 3 * _halves() * sheet["tissue"], sheet, {"keep": "tissue=0"}
    return values, {"group": _halves(), "age": age}, {}


FOOLING: dict[str, Callable[[Rng], Study]] = {
    **{make.__name__: make for make in (rounding, unequal_counts, noisy_plate, spread_by_sex, skewed_pairs, curved)},
    "numbered_batches": numbered_batches,
    "dates": partial(numbered_batches, labels=20221101 + 2 * np.arange(14)),
    "small_batches": small_batches,
    "missing_code": missing_code,
    "censored": censored,
    "spread_by_age": spread_by_age,
    "mildly_skewed_pairs": partial(skewed_pairs, shape=16),
    "kinked": partial(curved, curve=np.abs),
}
SOUND: dict[str, Callable[[Rng], Study]] = {
    f"{design}_{shape}": partial(sound, design=design, shape=shape)
    for design in ("plain", "adjusted", "paired", "one_sample", "subset")
    for shape in ("normal", "skewed", "tied")
}


class Verdict(NamedTuple):
    refused: bool
    warned: bool  # at first
    wrong: bool  # the last answer certifies a locus, and carries no warning


def followed(study: Study) -> Verdict:
    """Run it again with each flag that a warning advises, until none is new."""
    values, sheet, flags = study
    history = []
    while True:
        try:
            with warnings.catch_warnings(action="ignore"):
                table = hp.cohort_bounds(
                    values, sheet, policies={"all": range(LOCI)}, permutations=PERMUTATIONS, **flags
                )
        except ValueError:
            return Verdict(True, False, False)
        history.append(findings := " ".join(table.attrs["design"]["findings"].values()))
        advised = dict(flags)
        for flag, text in re.findall(r"--(adjust|test|subject) ('[^']+'|[a-z]+)", findings):
            value = shlex.split(text)[0]
            advised[flag] = sorted({*advised.get(flag, []), value}) if flag == "adjust" else value
        if advised == flags:
            return Verdict(False, bool(history[0]), bool(table["upper"][0] < 1 and not findings))
        flags = advised


def verdicts(name: str, seeds: range) -> np.ndarray:
    return np.array([followed((FOOLING | SOUND)[name](np.random.default_rng(seed))) for seed in seeds])


if __name__ == "__main__":
    runs, first = (*map(int, sys.argv[1:3]), *(200, 10_000)[len(sys.argv[1:3]) :])
    print("| study | refused (%) | warned at first (%) | wrong without a warning (%) |\n| --- | --- | --- | --- |")
    for study in sys.argv[3:] or FOOLING | SOUND:
        rates = verdicts(study, range(first, first + runs)).mean(axis=0)
        cells = (f"{100 * rate:.1f} ± {100 * np.sqrt(rate * (1 - rate) / runs):.1f}" for rate in rates)
        print(f"| `{study}` | {' | '.join(cells)} |", flush=True)
