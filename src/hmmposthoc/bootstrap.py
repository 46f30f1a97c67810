"""The bootstrap: draw from the fitted model, refit, and record how far each bound moves.

One draw and one refit serve every policy, bound and side. Replicates go through each step in
blocks, so nearly all the time is spent in kernels that release the GIL.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hmmposthoc.evidence import Evidence
from hmmposthoc.fitting import Fit
from hmmposthoc.kde import KernelDensity
from hmmposthoc.kernels import draws
from hmmposthoc.model import HMM
from hmmposthoc.names import NEED_A_POLICY
from hmmposthoc.parallel import run_tasks
from hmmposthoc.policies import Policy
from hmmposthoc.posterior import PosteriorRows, row_sizes

POINTS_PER_BLOCK = 32_000

# [selection, family] → [replicate, risk, (lower, upper)]
Samples = dict[tuple[str, str], np.ndarray]


@dataclass(frozen=True)
class Replicates:
    samples: Samples
    n_iter: np.ndarray
    converged: np.ndarray


def tail_count(gamma: float, n_boot: int) -> int:
    """⌊γB⌋, safe from rounding."""
    return min(math.floor(gamma * n_boot + 1e-9), n_boot - 1)


def outer_quantiles(sample: np.ndarray, gamma: float) -> tuple[float, float]:
    """Order statistic ⌊γB⌋ + 1 of the first column, and ⌈(1 − γ)B⌉ of the second."""
    ascending = np.sort(sample, axis=0)
    outside = tail_count(gamma, len(sample))
    return float(ascending[outside, 0]), float(ascending[-1 - outside, 1])


class Bootstrap:
    def __init__(
        self,
        fitted: Fit,
        policies: Mapping[str, Policy],
        selections: Mapping[str, np.ndarray],
        families: set[str],
        risks: np.ndarray,
        null_draws: str,
        seed: np.random.SeedSequence,
    ) -> None:
        self.fitted, self.families, self.risks, self.seed = fitted, families, risks, seed
        self.policies = policies if families & set(NEED_A_POLICY) else {}
        self.selections = selections if "boot2" in families else {}
        self.observed_limits = {
            name: fitted.posterior.rows.fdp_limits(mask[None], risks) for name, mask in self.selections.items()
        }
        self.source = fitted.model
        if null_draws == "smoothed" and not fitted.estimator.estimate_null:
            seen = fitted.series.observed
            weights = np.maximum(fitted.posterior.local_fdr[seen], 1e-100)
            null = KernelDensity(fitted.series.values[seen], weights, bandwidth=fitted.estimator.settings.bandwidth)
            self.source = HMM(fitted.transition, null, fitted.model.alternative)
        self.to_signal = self.source.signal_probabilities(fitted.series.edges)

    def draw(self, block: range) -> tuple[np.ndarray, np.ndarray]:
        """States and statistics. Each replicate has its own stream, so blocks and threads change nothing."""
        streams = [
            np.random.default_rng(np.random.SeedSequence(self.seed.entropy, spawn_key=(*self.seed.spawn_key, b)))
            for b in block
        ]
        x = np.empty((len(block), self.fitted.series.values.size))
        for row, rng in zip(x, streams, strict=True):
            rng.random(out=row)
        theta = draws.walk(x, self.to_signal)
        for row, rng in enumerate(streams):
            x[row] = self.source.emit(theta[row], rng)
        x[:, self.fitted.series.missing] = np.nan
        return theta, x

    def replicate(self, block: range) -> Replicates:
        estimator, series, model = self.fitted.estimator, self.fitted.series, self.fitted.model
        theta, x = self.draw(block)
        null_log_density = estimator.null.log_density(x)
        refit = estimator.fit_rows(x, null_log_density, series, series.values if self.selections else np.empty(0))
        samples: Samples = {}

        if self.selections:
            refit_on_data = PosteriorRows(refit.log_ratio_at_original, refit.transition, series)
            for name, mask in self.selections.items():
                moved = refit_on_data.fdp_limits(np.tile(mask, (len(block), 1)), self.risks)
                samples[name, "boot2"] = self.observed_limits[name] - moved

        if self.policies:
            evidence = Evidence(x, PosteriorRows(refit.log_ratio, refit.transition, series), estimator, theta)
            if "boot1" in self.families:
                if estimator.estimate_null:
                    null_log_density = model.null.logpdf(x)
                fit_on_draw = PosteriorRows(model.alternative.logpdf(x) - null_log_density, model.transition, series)
            for name, policy in self.policies.items():
                masks = policy.masks(evidence)
                fdp = (row_sizes(masks & ~theta) / np.maximum(row_sizes(masks), 1))[:, None, None]
                plugin = evidence.posterior.fdp_limits(masks, self.risks)
                samples[name, "naive"] = np.broadcast_to(fdp, plugin.shape)
                samples[name, "boot3"] = fdp - plugin
                if "boot1" in self.families:
                    samples[name, "boot1"] = fit_on_draw.fdp_limits(masks, self.risks) - plugin
        return Replicates(samples, refit.n_iter, refit.converged)

    def run(self, n_boot: int, threads: int, progress: bool | None) -> Replicates:
        size = max(POINTS_PER_BLOCK // self.fitted.series.values.size, 1)
        size = min(size, math.ceil(n_boot / threads))
        blocks = [range(start, min(start + size, n_boot)) for start in range(0, n_boot, size)]
        parts = run_tasks(self.replicate, blocks, threads, "bootstrap", progress)
        return Replicates(
            {key: np.concatenate([part.samples[key] for part in parts]) for key in parts[0].samples},
            np.concatenate([part.n_iter for part in parts]),
            np.concatenate([part.converged for part in parts]),
        )
