"""Slow and obvious versions of the method, written from the paper's formulas, to check the kernels against."""

import itertools

import numpy as np
from scipy import stats


def stationary(transition):
    return np.array([transition[1][0], transition[0][1]]) / (transition[0][1] + transition[1][0])


def all_paths(transition, likelihood, starts=(0,)):
    """Every path of states, and its posterior probability. A new chain opens at each of `starts`."""
    transition = np.asarray(transition)
    paths = np.array(list(itertools.product((0, 1), repeat=len(likelihood))))
    weights = np.ones(len(paths))
    for i in range(len(likelihood)):
        step = stationary(transition)[paths[:, i]] if i in starts else transition[paths[:, i - 1], paths[:, i]]
        weights *= step * likelihood[i, paths[:, i]]
    return paths, weights / weights.sum()


def forward_backward(transition, likelihood, starts=(0,), opening=None):
    """The marginals, and the expected number of steps between each pair of states. Chains open in the law `opening`."""
    m = len(likelihood)
    opening = stationary(transition) if opening is None else opening
    steps = [np.tile(opening, (2, 1)) if i in starts else transition for i in range(m)]
    forward, backward = np.empty((m, 2)), np.ones((m, 2))
    for i in range(m):
        forward[i] = (forward[i - 1] if i else np.array([1.0, 0.0])) @ steps[i] * likelihood[i]
        forward[i] /= forward[i].sum()
    counts = np.zeros((2, 2))
    for i in range(m - 1, 0, -1):
        ahead = steps[i] * (likelihood[i] * backward[i])
        backward[i - 1] = ahead.sum(axis=1) / ahead.sum()
        pair = forward[i - 1][:, None] * ahead
        counts += 0 if i in starts else pair / pair.sum()
    return forward * backward / (forward * backward).sum(axis=1, keepdims=True), counts


def null_count_pmf(transition, likelihood, mask):
    """Algorithm 2, as a forward pass that carries the whole law of the count, with nothing cut."""
    law = np.zeros((2, mask.sum() + 1))
    law[:, 0] = stationary(transition)
    for i, selected in enumerate(mask):
        law = (np.transpose(transition) @ law if i else law) * likelihood[i][:, None]
        if selected:
            law[0] = np.roll(law[0], 1)
        law /= law.sum()
    return law.sum(axis=0)


def em(x, estimate_null, starts=(0,), h=0.3):
    """Algorithms 1 and 4, with exact kernel sums, from an N(0, 1) null. Returns the matrix and the local FDR."""
    seen = ~np.isnan(x)
    kernel = stats.norm.pdf(x[seen, None], x[seen], h)
    share = np.clip((2 * stats.norm.sf(np.abs(x[seen])) > 0.8).mean() / 0.2, 0.6, 0.99)
    enter = 0.2 * (1 - share) / share
    transition, likelihood = np.array([[1 - enter, enter], [0.2, 0.8]]), np.ones((x.size, 2))
    null = stats.norm.pdf(x[seen])
    likelihood[seen] = np.column_stack(
        [null, np.maximum((kernel.mean(axis=1) - share * null) / (1 - share), null / 1e3)]
    )
    for _ in range(1000):
        marginals, counts = forward_backward(transition, likelihood, starts)
        before = np.append(transition, likelihood)
        transition = counts / counts.sum(axis=1, keepdims=True)
        for state in (0, 1) if estimate_null else (1,):
            likelihood[seen, state] = kernel @ marginals[seen, state] / marginals[seen, state].sum()
        if np.abs(np.append(transition, likelihood) - before).max() < 1e-4:
            break
    return transition, forward_backward(transition, likelihood, starts)[0][:, 0]
