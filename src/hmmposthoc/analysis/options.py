"""The settings of one analysis. The command line's flags and a config's keys both end up here."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from hmmposthoc.analysis.method_settings import BoundName, DistributionText, MethodSettings, Permutations, PolicyText
from hmmposthoc.bounds.registry import DEFAULT_BOUNDS, check_risk, parse_bounds
from hmmposthoc.readers.dialect import Dialect
from hmmposthoc.readers.ranges import parse_region
from hmmposthoc.selection.policy_notation import PAPER_POLICIES, SPATIAL_POLICIES, uses
from hmmposthoc.support.settings import Count, Number, Several, Share, Whole

LOCUS_NUMBERS = re.compile(r"\d+(-\d+)?(,\d+(-\d+)?)*")
COHORT_DATASETS = ("horlings", "methylation")
FIVE_POLICIES = [*PAPER_POLICIES, "sun_cai_matched", "p_value_matched"]
# Defaults that come with a public data set. The influenza null is Sun and Cai's estimate.
PRESETS: dict[str, dict[str, Any]] = {
    "influenza": {"f0": "norm(2.37, 0.76)", "estimate_null": True, "policies": FIVE_POLICIES},
    "horlings": {"group": "ER_pos", "groups": ["1", "0"], "policies": FIVE_POLICIES},
}


def _check_region(text: str) -> str:
    parse_region(text)
    return text


def _check_filter(text: str) -> str:
    if not text.partition("=")[0].strip() or "=" not in text:
        raise ValueError(f"write COLUMN=VALUE, such as TEST=ADD; got {text!r}")
    return text


RegionText = Annotated[str, AfterValidator(_check_region)]


class AnalysisOptions(MethodSettings):
    file: str | None = None
    dataset: Literal["influenza", "horlings", "methylation"] | None = None
    column: str | None = None
    p_values: bool = False
    neg_log10_p: bool = False
    effect: str | None = None
    standard_error: str | None = None
    where: Several[Annotated[str, AfterValidator(_check_filter)]] = []
    permutations: Permutations | None = None
    permuted: str | None = None
    same_scale: bool = False
    noise_model: bool = False
    max_gap: Annotated[Number, Field(gt=0)] | None = None
    samples: str | None = None
    sample_column: str | None = None
    group: str | None = None
    groups: Annotated[list[str], Field(min_length=2, max_length=2)] | None = None
    trait: str | None = None
    adjust: Several[str] = []
    subject: str | None = None
    strata: str | None = None
    test: Literal["wilcoxon", "t", "welch"] | None = None
    keep: Several[Annotated[str, AfterValidator(_check_filter)]] = []
    one_sample: bool = False
    unknown: Several[Number | Literal["none"]] = []
    manifest: str | None = None
    bin: Count | None = None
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
    loci: str | None = None
    gene_sets: str | None = None
    genes: str | None = None
    bridge: Whole | None = None
    target: Share | None = None
    fdx: Share | None = None
    bounds: Annotated[Several[BoundName], Field(min_length=1)] | None = None  # the defaults, and the recommended one

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        # Without permutations only an estimated null comes near this cohort's noise.
        unpermuted = (
            {"estimate_null": True} if (given.get("dataset"), given.get("permutations")) == ("horlings", 0) else {}
        )
        preset = PRESETS.get(str(given.get("dataset")), {})
        if given.get("fdx"):
            preset = {key: value for key, value in preset.items() if key != "policies"}
        if given.get("trait") or given.get("one_sample"):
            preset = {key: value for key, value in preset.items() if key not in ("group", "groups")}
        return preset | unpermuted | given

    @property
    def own_files(self) -> list[str]:
        listed = None if LOCUS_NUMBERS.fullmatch(self.loci or "") else self.loci
        return list(
            filter(None, (self.file, self.samples, self.bed, self.permuted, self.manifest, listed, self.gene_sets))
        )

    @property
    def is_cohort(self) -> bool:
        """A series matrix and an AnnData file are their own sample sheets."""
        has_design = self.group or self.trait or self.one_sample
        return bool(self.samples or (self.file and has_design)) or self.dataset in COHORT_DATASETS

    @property
    def counts_rows(self) -> bool:
        return (self.position or "").lower() == "none"

    @property
    def dialect(self) -> Dialect:
        return Dialect(self.encoding, self.delimiter, self.decimal, self.sheet)

    @property
    def named_columns(self) -> list[str]:
        names = [self.column, self.effect, self.standard_error, self.chromosome, self.position, self.genes]
        names += self.select_columns
        return [name for name in names if name and name.lower() != "none"]

    @property
    def has_bare_selections(self) -> bool:
        return bool(self.select_columns or self.ranges or self.bed or self.loci or self.target)

    @property
    def needs_effects(self) -> bool:
        return bool(self.effect) or uses(self.policies, "effect")

    @property
    def needs_an_order(self) -> bool:
        """Whether a bound, a policy or a flag was named that means nothing unless neighbouring rows are neighbours."""
        bounds = parse_bounds(self.bounds) if self.bounds else []
        has_flag = self.noise_model or self.bridge is not None
        return has_flag or uses(self.policies, *SPATIAL_POLICIES) or any(bound.needs_an_order for bound in bounds)

    @property
    def chosen_policies(self) -> list[str]:
        if self.fdx:
            return [f"fdx({self.fdx:g})"]
        return self.policies or ([] if self.has_bare_selections else list(PAPER_POLICIES))

    def policies_for(self, is_ordered: bool) -> list[str]:
        """Without an order, those that read it are left out unless they were named."""
        return [text for text in self.chosen_policies if is_ordered or self.policies or text not in SPATIAL_POLICIES]

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        two_groups = self.is_cohort
        bounds = parse_bounds(self.bounds or DEFAULT_BOUNDS)
        check_risk(bounds, self.beta)
        reads_truth, has_list = uses(self.policies, "h0", "h1"), uses(self.chosen_policies, "fdx")
        conflicts = {
            "give either a file or a dataset (influenza, horlings, methylation)": (self.file is None)
            == (self.dataset is None),
            "groups need a matrix and its sample sheet (samples): drop the effect and the p-values": (
                two_groups and (self.p_values or self.neg_log10_p or self.effect)
            ),
            "a column holds p-values, −log10 p or effects: choose one": sum(
                map(bool, (self.p_values, self.neg_log10_p, self.standard_error))
            )
            > 1,
            "a standard error needs its effect (effect)": self.standard_error and not (self.effect or self.column),
            "with a standard error, give the effect or the column, not both": (
                self.standard_error and self.effect and self.column
            ),
            "permutations need a sample sheet (samples); your own go in permuted": self.permutations and not two_groups,
            "give permutations or permuted statistics, not both": self.permutations and self.permuted,
            "a declared list (fdx) spends all of the risk: ask for no other selection or bound beside it": has_list
            and (
                len(self.policies) + bool(self.fdx) > 1
                or self.has_bare_selections
                or self.gene_sets
                or set(self.bounds or ()) - {"fdx", "recommended"}
            ),
            "permutation, correlated and fdx need permuted statistics: give samples or permuted": (
                (has_list or any(bound.needs("permuted") for bound in bounds))
                and not (self.permuted or (two_groups and self.permutations != 0))
            ),
            "groups need a sample sheet (samples)": not two_groups
            and (self.group or self.groups or self.sample_column),
            "a design needs a sample sheet (samples), and its groups (group) or its trait": not two_groups
            and (self.trait or self.adjust or self.subject or self.strata or self.test or self.bin or self.keep),
            "a trait takes the place of the groups: give trait or group, not both": self.trait
            and (self.group or self.groups),
            "a manifest gives the places: drop the chromosome and the position": self.manifest
            and (self.chromosome or self.position),
            "the oracle bound and the policies h0 and h1 exist only in simulations": any(
                bound.needs("oracle") for bound in bounds
            )
            or reads_truth,
            "ranges, regions, columns and targets need a bound that takes no policy, such as calibrated": (
                self.has_bare_selections and all(bound.needs("policy") for bound in bounds)
            ),
            "standard input can be read only once": self.own_files.count("-") > 1,
            "this data set has no columns to select by": self.dataset in ("influenza", "methylation")
            and (self.select_columns or self.where),
        }
        for message, applies in conflicts.items():
            if applies:
                raise ValueError(message)
        return self
