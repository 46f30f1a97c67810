"""Shapes of signal on N(0, 1) noise, as generators for config/masked.yaml."""

import numpy as np
from scipy import signal


def _chain(m: int, rng: np.random.Generator, enter: float, leave: float) -> np.ndarray:
    """The number of each locus's region, from 1, and 0 for a null."""
    starts_inside = int(rng.random() < enter / (enter + leave))
    lengths = rng.geometric([enter, leave], (m, 2)).ravel()[starts_inside:]
    count = int(np.searchsorted(lengths.cumsum(), m)) + 1
    runs = np.repeat(np.arange(count) + starts_inside, lengths[:count])[:m]
    return (runs + 1) // 2 * (runs % 2)


def _means(shape: str, m: int, rng: np.random.Generator) -> np.ndarray:
    means = np.zeros(m)
    if shape in ("main", "mean_2", "random_signs"):
        region = _chain(m, rng, 0.05, 0.2)
        signs = rng.choice([-1, 1], m + 1)[region] if shape == "random_signs" else 1
        return (region > 0) * signs * (2.0 if shape == "mean_2" else 3.0)
    if shape == "no_memory":
        return 3.0 * (rng.random(m) < 0.2)
    if shape in ("long_runs", "gapped_runs"):
        inside = _chain(m, rng, 0.005, 0.02) > 0
        return 3.0 * inside if shape == "long_runs" else 2.0 * inside * (np.arange(m) % 5 > 0)
    if shape in ("blocks", "fading"):
        width, count = (120, 10) if shape == "blocks" else (40, 16)
        for start in rng.choice(m // (2 * width), count, replace=False) * 2 * width:
            wave = 4 * np.sin(np.pi * (np.arange(width) + 0.5) / width)
            means[start : start + width] = rng.choice([-1, 1]) * rng.uniform(1, 4) if shape == "blocks" else wave
    elif shape == "sparse":
        means[rng.choice(m, 8, replace=False)] = 6.0
    elif shape != "none":
        raise ValueError(f"unknown shape {shape!r}")
    return means


def shaped(
    m: int, rng: np.random.Generator, shape: str, correlation: float = 0.0, variance: float = 1.0, shift: float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    means, shocks = _means(shape, m, rng), rng.standard_normal(m)
    shocks[1:] *= np.sqrt(1 - correlation**2)
    return means != 0, means + shift + np.sqrt(variance) * signal.lfilter([1.0], [1.0, -correlation], shocks)
