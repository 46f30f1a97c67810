"""Shapes of signal on N(0, 1) noise, as generators for benchmark.yaml."""

from collections.abc import Callable

import numpy as np
from scipy import signal


def _chain(m: int, rng: np.random.Generator, enter: float, leave: float) -> np.ndarray:
    """The number of each locus's region, from 1, and 0 for a null."""
    starts_inside = int(rng.random() < enter / (enter + leave))
    lengths = rng.geometric([enter, leave], (m, 2)).ravel()[starts_inside:]
    count = int(np.searchsorted(lengths.cumsum(), m)) + 1
    runs = np.repeat(np.arange(count) + starts_inside, lengths[:count])[:m]
    return (runs + 1) // 2 * (runs % 2)


def _runs(m: int, rng: np.random.Generator, height: float, enter: float = 0.05, leave: float = 0.2) -> np.ndarray:
    """By default the paper's chain."""
    return height * (_chain(m, rng, enter, leave) > 0)


def _random_signs(m: int, rng: np.random.Generator) -> np.ndarray:
    region = _chain(m, rng, 0.05, 0.2)
    return 3.0 * (region > 0) * rng.choice([-1, 1], m + 1)[region]


def _blocks(m: int, rng: np.random.Generator, count: int, width: int, profile: Callable[[], object]) -> np.ndarray:
    means = np.zeros(m)
    for start in rng.choice(m // (2 * width), count, replace=False) * 2 * width:
        means[start : start + width] = profile()
    return means


def _scattered(m: int, rng: np.random.Generator, count: int, height: float) -> np.ndarray:
    means = np.zeros(m)
    means[rng.choice(m, count, replace=False)] = height
    return means


def _three_regions(m: int, height: float) -> np.ndarray:
    means = np.zeros(m)
    for quarter, length in enumerate((10, 30, 100), start=1):
        means[quarter * m // 4 :][:length] = height
    return means


def _varied_runs(m: int, rng: np.random.Generator) -> np.ndarray:
    """Each run has its own sign and size, and most are weak."""
    region = _chain(m, rng, 0.01, 0.06)
    heights = rng.choice([-1, 1], m + 1) * (0.5 + rng.exponential(1.5, m + 1))
    return (region > 0) * heights[region]


def _plateau_and_spikes(m: int, rng: np.random.Generator) -> np.ndarray:
    plateau = _blocks(m, rng, 1, m // 10, lambda: 1.2)
    return np.maximum(plateau, _scattered(m, rng, 15, 4.5))


SHAPES: dict[str, Callable[[int, np.random.Generator], np.ndarray]] = {
    "main": lambda m, rng: _runs(m, rng, 3.0),
    "mean_2": lambda m, rng: _runs(m, rng, 2.0),
    "random_signs": _random_signs,
    "no_memory": lambda m, rng: 3.0 * (rng.random(m) < 0.2),
    "long_runs": lambda m, rng: _runs(m, rng, 3.0, 0.005, 0.02),
    "gapped_runs": lambda m, rng: _runs(m, rng, 2.0, 0.005, 0.02) * (np.arange(m) % 5 > 0),
    "blocks": lambda m, rng: _blocks(m, rng, 10, 120, lambda: rng.choice([-1, 1]) * rng.uniform(1, 4)),
    "fading": lambda m, rng: _blocks(m, rng, 16, 40, lambda: 4 * np.sin(np.pi * (np.arange(40) + 0.5) / 40)),
    "three_regions_of_3": lambda m, _: _three_regions(m, 3.0),
    "three_regions_of_2": lambda m, _: _three_regions(m, 2.0),
    "scattered": lambda m, rng: _scattered(m, rng, m // 100, 4.0),
    "sparse": lambda m, rng: _scattered(m, rng, 8, 6.0),
    "none": lambda m, _: np.zeros(m),
    # No bound was tuned on these.
    "varied_runs": _varied_runs,
    "plateau_and_spikes": _plateau_and_spikes,
    "ramps": lambda m, rng: _blocks(m, rng, 4, 60, lambda: np.linspace(-0.5, -4, 60)),
}
# The region of `with_region` starts here, and has this many nulls on either side.
REGION_START = 1500
MOAT = 10


def _means(shape: str, m: int, rng: np.random.Generator) -> np.ndarray:
    if shape not in SHAPES:
        raise ValueError(f"unknown shape {shape!r}. Choose from {', '.join(SHAPES)}")
    return SHAPES[shape](m, rng)


def with_region(
    m: int, rng: np.random.Generator, length: int, height: float, amid: str = "none", mixed_signs: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """One region at a known place, amid another shape."""
    means = _means(amid, m, rng)
    means[REGION_START - MOAT : REGION_START + length + MOAT] = 0
    means[REGION_START : REGION_START + length] = height * (rng.choice([-1, 1], length) if mixed_signs else 1)
    return means != 0, rng.normal(means)


def shaped(
    m: int, rng: np.random.Generator, shape: str, correlation: float = 0.0, variance: float = 1.0, shift: float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    means = _means(shape, m, rng)
    shocks = rng.standard_normal(m)
    shocks[1:] *= np.sqrt(1 - correlation**2)
    return means != 0, means + shift + np.sqrt(variance) * signal.lfilter([1.0], [1.0, -correlation], shocks)
