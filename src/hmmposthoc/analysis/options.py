"""The settings of one analysis. The command line's flags and a config's keys both end up here."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from hmmposthoc.analysis.method_settings import BoundName, DistributionText, MethodSettings, PolicyText
from hmmposthoc.bounds.registry import DEFAULT_BOUNDS, check_risk, parse_bounds
from hmmposthoc.readers.regions import parse_region
from hmmposthoc.selection.policy_notation import PAPER_POLICIES, parse_policy
from hmmposthoc.support.settings import Several, Share

FIVE_POLICIES = [*PAPER_POLICIES, "sun_cai_matched", "p_value_matched"]
# Defaults that come with a public data set. The influenza null is Sun and Cai's estimate.
PRESETS: dict[str, dict[str, Any]] = {
    "influenza": {"f0": "norm(2.37, 0.76)", "estimate_null": True, "policies": FIVE_POLICIES},
    "horlings": {"group": "ER_pos", "groups": ["1", "0"], "estimate_null": True, "policies": FIVE_POLICIES},
}


def _check_region(text: str) -> str:
    parse_region(text)
    return text


RegionText = Annotated[str, AfterValidator(_check_region)]


class AnalysisOptions(MethodSettings):
    file: str | None = None
    dataset: Literal["influenza", "horlings"] | None = None
    column: str | None = None
    p_values: bool = False
    samples: str | None = None
    sample_column: str | None = None
    group: str | None = None
    groups: Annotated[list[str], Field(min_length=2, max_length=2)] | None = None
    chromosome: str | None = None
    position: str | None = None
    region: RegionText | None = None

    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None

    f0: DistributionText | None = None
    policies: Several[PolicyText] = []
    select_columns: Several[str] = []
    ranges: Several[RegionText] = []
    bed: str | None = None
    target: Share | None = None
    bounds: Annotated[Several[BoundName], Field(min_length=1)] = list(DEFAULT_BOUNDS)

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, given: Any) -> Any:
        return PRESETS.get(str(given.get("dataset")), {}) | given if isinstance(given, dict) else given

    @property
    def has_bare_selections(self) -> bool:
        return bool(self.select_columns or self.ranges or self.bed or self.target)

    @property
    def chosen_policies(self) -> list[str]:
        return self.policies or ([] if self.has_bare_selections else list(PAPER_POLICIES))

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        two_groups = bool(self.samples) or self.dataset == "horlings"
        bounds = parse_bounds(self.bounds)
        check_risk(bounds, self.beta)
        reads_truth = any(part.name in ("h0", "h1") for text in self.policies for part in parse_policy(text))
        conflicts = {
            "give either a file or a dataset (influenza, horlings)": (self.file is None) == (self.dataset is None),
            "a sample sheet makes the file a matrix: drop the column and the p-values": (
                two_groups and (self.column or self.p_values)
            ),
            "groups need a sample sheet (samples)": not two_groups
            and (self.group or self.groups or self.sample_column),
            "the oracle bound and the policies h0 and h1 exist only in simulations": any(
                bound.needs("oracle") for bound in bounds
            )
            or reads_truth,
            "ranges, regions, columns and targets need a bound that takes no policy, such as calibrated": (
                self.has_bare_selections and all(bound.needs("policy") for bound in bounds)
            ),
            "standard input can be read only once": [self.file, self.samples, self.bed].count("-") > 1,
            "the influenza series has no columns to select by": self.dataset == "influenza" and self.select_columns,
        }
        for message, applies in conflicts.items():
            if applies:
                raise ValueError(message)
        return self
