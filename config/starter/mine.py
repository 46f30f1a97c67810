"""Your own methods. config.yaml names each as mine:function, and an edit reruns only what uses it."""

import numpy as np


def holm(p_values, selection, beta):
    """An upper bound on the false share of the selection; a pair would be (lower, upper).

    A bound gets the inputs that its parameters are named after. Holm's procedure rejects no true null with
    probability 1 - beta, so only the selected hypotheses that it does not reject may be false.
    """
    order = np.argsort(p_values)
    passes = p_values[order] <= beta / np.arange(p_values.size, 0, -1)
    rejected = np.zeros(p_values.size, dtype=bool)
    rejected[order] = np.logical_and.accumulate(passes)
    return np.mean(~rejected[selection])
