import numpy as np
import plain
import pytest

from hmmposthoc.kernels import expectation
from hmmposthoc.kernels.vectors import LANES, dot

TRANSITIONS = {"usual": [[0.95, 0.05], [0.2, 0.8]], "extreme": [[1 - 1e-10, 1e-10], [1e-10, 1 - 1e-10]]}


@pytest.mark.parametrize("transition", TRANSITIONS.values(), ids=TRANSITIONS)
@pytest.mark.parametrize("spread", [2, 100])
@pytest.mark.parametrize(("m", "chains"), [(1, 1), (5, 2), (64, 1), (203, 203), (803, 9), (9001, 40)])
def test_the_step_in_lanes_equals_plain_forward_backward(m, chains, spread, transition):
    rng, transition = np.random.default_rng(m), np.array(transition)
    ratio = np.exp(rng.normal(0, spread, m)).clip(1 / expectation.LARGEST_RATIO, expectation.LARGEST_RATIO)
    starts = np.append(0, np.sort(rng.permutation(np.arange(1, m))[: chains - 1]))
    marginals, steps = plain.forward_backward(transition, np.column_stack([np.ones(m), ratio]), set(starts))

    tiles = expectation.tiles_of(np.append(starts, m))
    laned, signal = np.empty(m + tiles.padding), np.empty(m)
    expectation.into_lanes(ratio, tiles, 1.0, laned)
    counts = expectation.expect(laned, transition, tiles)
    expectation.out_of_lanes(laned, tiles, signal)
    assert signal == pytest.approx(marginals[:, 1], abs=1e-9)
    assert counts[:2] == pytest.approx(steps, abs=1e-8)
    assert counts[2] == pytest.approx(marginals[starts].sum(axis=0), abs=1e-8)


def test_dot_at_every_remainder():
    for size in range(3 * LANES):
        a, b = np.random.default_rng(size).normal(size=(2, size))
        assert dot(a, b) == pytest.approx(a @ b, abs=1e-12)
