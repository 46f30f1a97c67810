"""From an estimator's name, or a user's function, to the estimator."""

from collections.abc import Callable
from typing import Any

from hmmposthoc.hmm.estimators.base import Estimator
from hmmposthoc.hmm.estimators.kernel import KernelEstimator
from hmmposthoc.hmm.estimators.mixture import MixtureEstimator
from hmmposthoc.hmm.estimators.notation import FORMS, KERNEL, MIXTURE, parse_estimator
from hmmposthoc.hmm.estimators.own import OwnEstimator


def build_estimator(method: str | Callable[..., Any], *settings: Any) -> Estimator:
    """`settings` are the arguments of `Estimator`."""
    if callable(method):
        return OwnEstimator(method, *settings)
    if not isinstance(method, str):
        raise ValueError(f"estimator must be a name or a function; got {method!r:.60}. Write {FORMS}")
    call = parse_estimator(method)
    if call.name == KERNEL:
        return KernelEstimator(*settings)
    if call.name == MIXTURE:
        return MixtureEstimator(call.keywords.get("components"), *settings)
    return OwnEstimator(call.name, *settings)
