"""A bootstrap bound of one's own, and an oracle to judge it by. fourth_bootstrap.yaml runs them."""

import numpy as np

import hmmposthoc as hp


def boot4(fit, policies, selections, beta, rng, n_boot=100):
    """The estimated FDR, plus an upper quantile of its error in the replicates. Its risk is measured, not proved.

    The paper's Boot3 corrects the plug-in bound in the same way. One replicate serves all the policies.
    """
    errors = {name: [] for name in policies}
    for seed in rng.integers(2**32, size=n_boot):
        theta, x = fit.model.sample(fit.p_values.size, seed)
        refit = fit.refit(x)
        for name, policy in policies.items():
            selected = policy.select(refit, theta=theta, seed=seed)
            error = np.mean(theta[selected] == 0) - refit.posterior.fdr_estimate(selected) if selected.any() else 0
            errors[name].append(error)
    return {
        name: np.clip(fit.posterior.fdr_estimate(selected) + np.quantile(errors[name], 1 - beta, method="higher"), 0, 1)
        for name, selected in selections.items()
    }


def known_count(theta, p_values, selection, beta):
    """An oracle, since it asks for the true states: Simes's bound for one who knew how many nulls there are."""
    return hp.simes_bound(p_values, selection, min(beta / np.mean(~theta), 0.49))


def overshoot(upper, fdp, size):
    """A measure: how many more hypotheses the bound calls false than are."""
    return size * max(upper - fdp, 0)
