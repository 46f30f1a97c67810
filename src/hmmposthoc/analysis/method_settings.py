"""The settings of the method, which a simulated scenario and a real data set share."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, ValidationError, WrapValidator

from hmmposthoc.bounds.registry import parse_bound
from hmmposthoc.hmm.estimators.notation import KERNEL, parse_estimator
from hmmposthoc.laws.law_notation import parse_distribution
from hmmposthoc.selection.policy_notation import parse_policy
from hmmposthoc.support import user_code
from hmmposthoc.support.choices import FEWEST_PERMUTATIONS, SILVERMAN
from hmmposthoc.support.settings import Count, Number, Risk, Settings, Whole


def _check_distribution(text: str) -> str:
    parse_distribution(text)
    return text.strip()


def _check_policy(text: str) -> str:
    for part in parse_policy(text):
        if user_code.is_reference(part.name):
            user_code.source_file(part.name)
    return text.strip()


def _check_bound(name: str) -> str:
    if parse_bound(name).kind.is_own:
        user_code.source_file(name)
    return name


def _check_estimator(text: str) -> str:
    name = parse_estimator(text).name
    if user_code.is_reference(name):
        user_code.source_file(name)
    return text.strip()


def _check_reference(reference: str) -> str:
    user_code.source_file(reference)
    return reference


def _check_permutations(count: int) -> int:
    if 0 < count < FEWEST_PERMUTATIONS:
        raise ValueError(f"must be at least {FEWEST_PERMUTATIONS}, or 0 for none; got {count}")
    return count


def _check_bandwidth(given: Any, validate: Any) -> Any:
    """One message, where each of the two kinds would give its own."""
    try:
        return validate(given)
    except ValidationError:
        raise ValueError(f"must be a number greater than 0, or {SILVERMAN}; got {given!r}") from None


Bandwidth = Annotated[Annotated[Number, Field(gt=0)] | Literal["silverman"], WrapValidator(_check_bandwidth)]
Permutations = Annotated[Whole, AfterValidator(_check_permutations)]
DistributionText = Annotated[str, AfterValidator(_check_distribution)]
PolicyText = Annotated[str, AfterValidator(_check_policy)]
EstimatorText = Annotated[str, AfterValidator(_check_estimator)]
Reference = Annotated[str, AfterValidator(_check_reference)]
BoundName = Annotated[str, AfterValidator(_check_bound)]


class MethodSettings(Settings):
    """How to fit and to bound; the same for a simulated scenario and for real data."""

    seed: Whole = 1
    beta: Risk = 0.1
    n_boot: Count = 200
    estimate_null: bool = False
    independent: bool = False
    null_state: Literal["closest", "predominant"] = "closest"
    null_draws: Literal["smoothed", "exact"] = "smoothed"
    em: Literal["plain", "accelerated"] = "plain"
    side: Literal["two-sided", "greater", "less"] = "two-sided"
    bandwidth: Bandwidth | None = None
    estimator: EstimatorText = KERNEL
