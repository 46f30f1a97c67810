"""Selection policies: rules that pick positions, and that the bootstrap applies again to every replicate."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from hmmposthoc.fitting import Fit
from hmmposthoc.kernels import ranking
from hmmposthoc.kernels.counts import row_sizes
from hmmposthoc.selection.policy_inputs import Evidence
from hmmposthoc.selection.policy_notation import POLICIES, parse_policy
from hmmposthoc.support import user_code
from hmmposthoc.support.arguments import as_mask, check_count, check_level, check_positive
from hmmposthoc.support.calls import Call


class Policy(ABC):
    """A rule that selects positions. `a & b` is the intersection of two."""

    @abstractmethod
    def choose(self, evidence: Evidence) -> np.ndarray:
        """One mask for each row of the evidence."""

    def masks(self, evidence: Evidence) -> np.ndarray:
        return np.ascontiguousarray(self.choose(evidence) & evidence.posterior.layout.observed)

    def select(self, fitted: Fit) -> np.ndarray:
        """The selection on the fitted data, as a boolean mask."""
        return self.masks(Evidence.of(fitted))[0]

    def __and__(self, other: Any) -> "Intersection":
        return Intersection(self, other)


def _smallest(values: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    available = np.count_nonzero(~np.isnan(values[0]))
    return ranking.take_smallest(values, np.sort(values, axis=1), np.minimum(sizes, available))


def _sun_cai(evidence: Evidence, levels: np.ndarray) -> np.ndarray:
    ascending = np.sort(evidence.local_fdr, axis=1)
    sizes = ranking.longest_prefix_with_mean_under(ascending, levels)
    return ranking.take_smallest(evidence.local_fdr, ascending, sizes)


@dataclass(frozen=True)
class _AtLevel(Policy):
    level: float = 0.05

    def __post_init__(self) -> None:
        check_level(self.level, f"the level of {type(self).__name__}")


class PValue(_AtLevel):
    """{p < level}."""

    def choose(self, evidence: Evidence) -> np.ndarray:
        return evidence.p_values_under(self.level)


class SunCai(_AtLevel):
    """The largest set of smallest local FDRs whose mean is at most `level`."""

    def choose(self, evidence: Evidence) -> np.ndarray:
        return _sun_cai(evidence, np.full(len(evidence.x), float(self.level)))


class SunCaiMatched(_AtLevel):
    """The paper's SC(FDR_p): Sun-Cai at the estimated FDR of {p < level}."""

    def choose(self, evidence: Evidence) -> np.ndarray:
        reference = evidence.p_values_under(self.level)
        sizes = row_sizes(reference)
        levels = (evidence.posterior.local_fdr * reference).sum(axis=1) / np.maximum(sizes, 1)
        return _sun_cai(evidence, levels) & (sizes > 0)[:, None]


class PValueMatched(_AtLevel):
    """The paper's {p < th}: as many of the smallest p-values as Sun-Cai selects at `level`."""

    def choose(self, evidence: Evidence) -> np.ndarray:
        return _smallest(evidence.p_values, row_sizes(SunCai(self.level).choose(evidence)))


class BenjaminiHochberg(_AtLevel):
    """The step-up procedure on the p-values."""

    def choose(self, evidence: Evidence) -> np.ndarray:
        ascending = np.sort(evidence.p_values, axis=1)
        ranks = np.arange(1, ascending.shape[1] + 1)
        passes = ascending <= self.level * ranks / evidence.posterior.layout.observed.sum()
        return ranking.take_smallest(evidence.p_values, ascending, (passes * ranks).max(axis=1))


@dataclass(frozen=True)
class TopK(Policy):
    """The k smallest p-values."""

    k: int

    def __post_init__(self) -> None:
        check_count(self.k, "k")

    def choose(self, evidence: Evidence) -> np.ndarray:
        return _smallest(evidence.p_values, np.full(len(evidence.x), self.k))


@dataclass(frozen=True)
class Viterbi(Policy):
    """The alternatives of the most likely path, in runs of at least `min_run` positions."""

    min_run: int = 1

    def __post_init__(self) -> None:
        check_count(self.min_run, "min_run")

    def choose(self, evidence: Evidence) -> np.ndarray:
        path = evidence.posterior.viterbi
        if self.min_run == 1:
            return path
        opens_run = np.ones(path.shape, dtype=bool)
        opens_run[:, 1:] = path[:, 1:] != path[:, :-1]
        opens_run[:, evidence.posterior.layout.edges[:-1]] = True
        run = np.cumsum(opens_run).reshape(path.shape)
        return path & (np.bincount(run.ravel())[run] >= self.min_run)


@dataclass(frozen=True)
class Window(Policy):
    """The fixed positions start, …, stop − 1."""

    start: int
    stop: int

    def __post_init__(self) -> None:
        check_count(self.stop, "stop", least=check_count(self.start, "start", least=0) + 1)

    def choose(self, evidence: Evidence) -> np.ndarray:
        if self.stop > evidence.x.shape[1]:
            raise ValueError(f"the window ends at {self.stop}, but there are {evidence.x.shape[1]} statistics")
        masks = np.zeros(evidence.x.shape, dtype=bool)
        masks[:, self.start : self.stop] = True
        return masks


@dataclass(frozen=True)
class Bumps(Policy):
    """The positions where the mean of `width` neighbouring statistics lies beyond ± `height`."""

    width: int = 11
    height: float = 2.0

    def __post_init__(self) -> None:
        check_count(self.width, "width")
        check_positive(self.height, "height")

    def choose(self, evidence: Evidence) -> np.ndarray:
        sums = np.cumsum(np.pad(np.nan_to_num(evidence.x), ((0, 0), (1, 0))), axis=1)
        edges, place = evidence.posterior.layout.edges, np.arange(evidence.x.shape[1])
        chain = np.searchsorted(edges, place, side="right")
        first = np.maximum(place - self.width // 2, edges[chain - 1])
        stop = np.minimum(place - self.width // 2 + self.width, edges[chain])
        return np.abs(sums[:, stop] - sums[:, first]) > self.height * self.width


@dataclass(frozen=True)
class TrueState(Policy):
    """The positions truly in `state`. It breaks the method's assumption, and exists to show what then happens."""

    state: int

    def choose(self, evidence: Evidence) -> np.ndarray:
        return evidence.theta == self.state


class Intersection(Policy):
    """What all of several policies select."""

    def __init__(self, *policies: Any) -> None:
        if not policies or not all(map(is_policy, policies)):
            raise ValueError("an intersection takes one or more policies or callables")
        self.policies = [as_policy(policy) for policy in policies]

    def choose(self, evidence: Evidence) -> np.ndarray:
        return np.logical_and.reduce([policy.choose(evidence) for policy in self.policies])


class FromFunction(Policy):
    """A user's callable. Parameters named as in INPUTS get that array; any other first one gets x."""

    INPUTS = ("x", "p_values", "local_fdr", "viterbi", "theta")

    def __init__(self, function: Callable[..., Any]) -> None:
        self.label = f"the policy {getattr(function, '__name__', type(function).__name__)}"
        self.call = user_code.wanted_inputs(function, self.INPUTS, self.label, first="x")

    def choose(self, evidence: Evidence) -> np.ndarray:
        def given(name: str, row: int) -> np.ndarray:
            return getattr(evidence.posterior if name == "viterbi" else evidence, name)[row].copy()

        masks = np.empty(evidence.x.shape, dtype=bool)
        for row in range(len(masks)):
            selection = self.call(partial(given, row=row))
            if isinstance(selection, tuple) and len(selection) == 1:
                selection = np.ravel(selection)  # as np.where returns it
            masks[row] = as_mask(selection, evidence.x.shape[1], f"the result of {self.label}")
        return masks


def is_policy(candidate: Any) -> bool:
    return isinstance(candidate, Policy) or callable(candidate)


def as_policy(candidate: Any) -> Policy:
    if isinstance(candidate, type) and issubclass(candidate, Policy):
        raise ValueError(f"{candidate.__name__} is a class; call it to make a policy, as in hp.SunCai(0.05)")
    return candidate if isinstance(candidate, Policy) else FromFunction(candidate)


def build_policy(text: str) -> Policy:
    """The policy that a config or the command line writes as `text`."""
    classes = {kind.__name__: kind for kind in (*Policy.__subclasses__(), *_AtLevel.__subclasses__())}

    def build(call: Call) -> Policy:
        if call.name not in POLICIES:
            return as_policy(user_code.load(call.name))
        keywords = {"state": int(call.name[1])} if call.name in ("h0", "h1") else call.keywords
        return classes[POLICIES[call.name].class_name](**keywords)

    parts = [build(call) for call in parse_policy(text)]
    return parts[0] if len(parts) == 1 else Intersection(*parts)
