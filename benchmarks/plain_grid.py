"""A grid of cheap methods as a statistician would write it without the workflow: python plain_grid.py RUNS."""

import sys

import numpy as np
from scipy import special

M = 1000
HEIGHTS = (1, 2, 3, 4, 5)
LEVEL = 0.05
BETA = 0.1


def plateaus(m: int, rng: np.random.Generator, height: float) -> tuple[np.ndarray, np.ndarray]:
    theta = np.arange(m) % 100 < 20
    return theta, rng.normal(height * theta)


def fdp_and_bound(theta: np.ndarray, x: np.ndarray) -> tuple[float, float]:
    """The FDP of Benjamini and Hochberg's list, and Simes's bound on it."""
    p = 2 * special.ndtr(-np.abs(x))
    order = np.argsort(p)
    ranks = np.arange(1, p.size + 1)
    size = ranks[p[order] <= LEVEL * ranks / p.size].max(initial=0)
    if size == 0:
        return 0.0, 0.0
    chosen = order[:size]
    passed = np.searchsorted(p[chosen], BETA * ranks[:size] / p.size, side="right")
    sure = max((passed - ranks[:size] + 1).max(), 0)
    return np.count_nonzero(~theta[chosen]) / size, (size - sure) / size


def main(runs: int) -> None:
    for height in HEIGHTS:
        draws = (plateaus(M, np.random.default_rng([height, run]), height) for run in range(runs))
        fdp, upper = np.array([fdp_and_bound(*draw) for draw in draws]).T
        print(height, np.mean(upper < fdp), np.mean(upper - fdp))


if __name__ == "__main__":
    main(int(sys.argv[1]))
