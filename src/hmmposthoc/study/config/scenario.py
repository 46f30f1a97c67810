"""One simulated scenario: its settings, and which of them each stage depends on."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from hmmposthoc.analysis.method_settings import DistributionText, MethodSettings, Permutations, PolicyText
from hmmposthoc.bounds.registry import FAMILIES, PERMUTED_BOUNDS, Bound, check_risk, parse_bound, stored_bound
from hmmposthoc.datasets import public
from hmmposthoc.datasets.comparisons import COMPARISONS
from hmmposthoc.selection.policy_notation import COHORT_POLICIES, PAPER_POLICIES, parse_policy, uses
from hmmposthoc.study.config.commands import BoundEntry, Files, Reference, name_of
from hmmposthoc.support import user_code
from hmmposthoc.support.calls import suggest
from hmmposthoc.support.settings import Count, Name, Number, Seconds, Several, Share, Whole, check_distinct

PAPER_TRANSITION = [[0.95, 0.05], [0.2, 0.8]]
USUAL_BOUNDS = ("oracle", "plugin", "boot1", "boot2", "boot3", "naive", "simes")
TUMOUR_FRACTIONS = (0.3, 0.5, 0.7, 1.0)
SYNTHETIC_COHORTS = ("segments", "independent")
# The chances to enter and to leave a region, and its shift in standard errors.
SIGNALS = {
    "none": (0.0, 1.0, 0),
    "short": (0.05, 0.2, 3),
    "regions": (0.005, 0.03, 3),
    "weak": (0.005, 0.03, 2),
    "strong": (0.005, 0.03, 8),
    "fading": (0.005, 0.03, 4),
}
# These take their signal from the true groups of a real comparison.
REAL_SIGNALS = ("half_shuffled", "transplanted")
DesignName = Literal["plain", "batch", "age", "trait", "replicates", "pairs", "spread", "gaps"]

# The columns of the runs, and the stems of the summary's.
TAKEN_COLUMNS = (
    *("scenario", "run", "policy", "bound", "size", "fdr_estimate", "lower", "upper", "nulls", "fdp", "oracle"),
    *("replicates", "replicate_steps", "replicates_unconverged", "recommended", "signals", "design_findings"),
    *("violation", "power", "certified", "warned", "unwarned"),
)
STATE_KEYS = ("transition", "determinant", "transitions", "blocks", "pools", "generator", "cohort")
COHORT_KEYS = ("signal", "samples", "first_group", "carriers", "blur", "design", "ignore_design", "noise")
# Each stage reads its own keys and those of the stages before it.
STAGE_KEYS = {
    "simulate": (
        *("name", "seed", "m", "f0", "f1", "autocorrelation", "inflation", "reads", *STATE_KEYS),
        *("gradual", "tumour_fraction", "regions", "changed_regions", "group_size", "generator_args", *COHORT_KEYS),
        "generator_returns",
    ),
    "fit": ("estimate_null", "independent", "null_start", "null_state", "bandwidth", "side"),
    "select": ("policies",),
    "bound": ("bounds", "delta", "beta", "n_boot", "null_draws", "em", "permutations"),
    "aggregate": ("measures",),
}


def _check_matrix(matrix: list[list[float]]) -> list[list[float]]:
    if [len(row) for row in matrix] != [2, 2]:
        raise ValueError(f"must be a 2 × 2 matrix, such as {PAPER_TRANSITION}")
    for index, row in enumerate(matrix):
        if abs(sum(row) - 1) >= 1e-8:
            raise ValueError(f"row {index}, {row}, sums to {sum(row):g}; each row must sum to 1")
        if min(row) < 1e-15:
            raise ValueError(f"row {index}, {row}: each probability must lie strictly between 0 and 1")
    return matrix


def _check_cohort(name: str) -> str:
    known = (*SYNTHETIC_COHORTS, *public.COHORTS, *COMPARISONS)
    if name not in known and not Path(name).suffix and not Path(name).is_file():
        raise ValueError(
            f"unknown cohort {name!r}{suggest(name, known)}. Choose from {', '.join(known)}, or name a file"
        )
    return name


def measure_name(reference: str) -> str:
    return user_code.parts_of(reference)[1]


def _check_measures(references: list[str]) -> list[str]:
    names: list[str] = []
    for reference in references:
        user_code.source_file(reference)
        name = measure_name(reference)
        if name in (*names, *TAKEN_COLUMNS, *Scenario.model_fields):
            raise ValueError(f"{reference} would give the column {name!r}, which is taken. Rename the function")
        names.append(name)
    return references


Measures = Annotated[Several[str], AfterValidator(_check_measures)]
Matrix = Annotated[list[list[Number]], AfterValidator(_check_matrix)]


def with_usual_methods(entry: dict[str, Any]) -> dict[str, Any]:
    """With the bounds and policies that a scenario of its kind has by default."""
    usual = {"bounds": list(USUAL_BOUNDS), "policies": list(PAPER_POLICIES)}
    if entry.get("cohort") and entry.get("design"):
        usual = {"bounds": ["recommended"], "policies": ["p_value", "h0"]}
    elif entry.get("cohort"):
        usual["bounds"] = ["calibrated", "simes", *PERMUTED_BOUNDS * (entry.get("permutations") != 0), "recommended"]
    return usual | entry


class Scenario(MethodSettings):
    """Every default is the paper's main scenario."""

    name: Name
    description: str = ""
    section: str = ""
    section_text: str = ""
    runs: Count = 300
    batch_size: Count | None = None
    timeout: Seconds | None = None
    files: Files = []

    m: Annotated[Whole, Field(ge=10)] = 3200
    f0: DistributionText = "norm(0, 1)"
    f1: DistributionText = "norm(3, 1)"
    autocorrelation: Annotated[Number, Field(gt=-1, lt=1)] = 0.0
    inflation: Annotated[Number, Field(gt=0)] = 1.0
    reads: Annotated[Whole, Field(ge=2, le=1000)] | None = None
    transition: Matrix | None = None
    determinant: Annotated[Number, Field(gt=-0.05, lt=0.95)] | None = None
    transitions: Annotated[list[Matrix], Field(min_length=2)] | None = None
    gradual: bool = False
    blocks: list[tuple[Whole, Whole]] | None = None
    pools: Literal["lognormal", "acnr"] | None = None
    tumour_fraction: Number = 1.0
    regions: Annotated[Whole, Field(ge=4)] = 10
    changed_regions: Literal["any", "same_sign"] = "any"
    group_size: Annotated[Whole, Field(ge=2)] = 50
    generator: Reference | None = None
    generator_args: dict[str, Any] = {}
    generator_returns: Literal["statistics", "p_values"] | None = None
    cohort: Annotated[str, AfterValidator(_check_cohort)] | None = None
    signal: Literal["none", "short", "regions", "weak", "strong", "fading", "half_shuffled", "transplanted"] = "regions"
    samples: Annotated[Whole, Field(ge=8)] = 200
    first_group: Share = 0.5
    carriers: Annotated[Number, Field(gt=0, le=1)] = 1.0
    blur: Annotated[Number, Field(ge=0)] | None = None
    design: Several[DesignName] = []
    ignore_design: bool = False
    noise: Literal["as_is", "symmetric", "skewed"] | None = None
    permutations: Permutations = 200

    null_start: Literal["f0", "local_fdr"] = "f0"
    policies: Annotated[Several[PolicyText], Field(min_length=1)] = list(PAPER_POLICIES)
    bounds: Annotated[Several[BoundEntry], Field(min_length=1)] = list(USUAL_BOUNDS)
    delta: Annotated[Several[Share], Field(min_length=1)] | None = None
    reference: str | None = None
    measures: Measures = []

    @model_validator(mode="before")
    @classmethod
    def _default_bounds(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        side = {"side": "greater"} if given.get("generator_returns") == "p_values" else {}
        return side | with_usual_methods(given)

    def _is_set(self, *keys: str) -> list[str]:
        return [key for key in keys if getattr(self, key) != Scenario.model_fields[key].default]

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        sources = self._is_set(*STATE_KEYS)
        if len(sources) > 1:
            raise ValueError(f"{' and '.join(sources)} each define the states; keep one")
        needs = {
            "pools": self._is_set("tumour_fraction", "regions", "changed_regions", "group_size"),
            "transitions": self._is_set("gradual"),
            "generator": self._is_set("generator_args", "generator_returns"),
            "cohort": self._is_set(*COHORT_KEYS, "permutations"),
            "section": self._is_set("section_text"),
            "design": self._is_set("ignore_design", "noise"),
            "estimate_null": self._is_set("null_start", "null_state"),
        }
        for needed, keys in needs.items():
            if keys and not getattr(self, needed):
                raise ValueError(f"{keys[0]} has no effect without {needed}; set that too, or remove it")
        if (self.pools or self.generator or self.cohort) and (
            keys := self._is_set("f1", "autocorrelation", "inflation", "reads")
        ):
            raise ValueError(f"{keys[0]} has no effect with {sources[0]}, which makes the statistics itself")
        if self.reads and (self.side != "greater" or self._is_set("f0")):
            raise ValueError("reads makes normal scores of p-values: set side: greater, and leave f0 alone")
        if self.generator_returns == "p_values" and (self.side != "greater" or self._is_set("f0")):
            raise ValueError(
                "p-values are turned into normal scores, of which the large ones count: remove side and f0"
            )
        if self.tumour_fraction not in TUMOUR_FRACTIONS:
            raise ValueError(f"tumour_fraction must be one of {', '.join(map(str, TUMOUR_FRACTIONS))}")
        if self.pools and self.regions > self.m:
            raise ValueError(f"{self.regions} regions do not fit into m = {self.m} loci")
        windows = [part.keywords for text in self.policies for part in parse_policy(text) if part.name == "window"]
        for start, stop in [*(self.blocks or []), *((window["start"], window["stop"]) for window in windows)]:
            if not start < stop <= self.m:
                raise ValueError(f"the block or window [{start}, {stop}] needs start < stop ≤ m = {self.m}")
        if not self.has_permutations and (needy := [b.name for b in self.all_bounds if b.needs("permuted")]):
            raise ValueError(f"the bound {needy[0]} needs a cohort, and permutations above 0")
        if uses(self.policies, *COHORT_POLICIES) and not self.has_permutations:
            raise ValueError("the policies fdx and effect need a cohort, and permutations above 0")
        if self.estimate_null and (self.independent or "masked" in self.bounds):
            raise ValueError("masked and independent need a known null: remove them, or estimate_null")
        check_risk(self.all_bounds, self.beta)
        check_distinct([bound.name for bound in self.all_bounds])
        self._check_design()
        return self

    def _check_design(self) -> None:
        is_real = self.cohort in COMPARISONS
        if is_real != (self.signal in REAL_SIGNALS):
            raise ValueError(
                f"the signals {' and '.join(REAL_SIGNALS)} go with a real comparison as the cohort, such as "
                "horlings_basal, and no other signal does"
            )
        if is_real and (keys := self._is_set("design", "samples", "first_group", "carriers", "blur")):
            raise ValueError(f"{keys[0]} has no effect with a real comparison, which has its own groups")
        if self.design and self._is_set("carriers"):
            raise ValueError("carriers has no effect with a design; remove one of them")
        if "trait" in self.design and (others := {"pairs", "spread", "batch", "age"} & set(self.design)):
            raise ValueError(f"the design {min(others)} needs two groups, and so cannot go with trait")
        is_plain = set(self.design) <= {"plain", "gaps"} or (self.ignore_design and "trait" not in self.design)
        if "correlated" in self.bounds and not is_plain:
            raise ValueError("the bound correlated is for two plain groups; use permutation or recommended")

    @property
    def dataset(self) -> str | None:
        """The public data set that it reads."""
        if self.cohort in COMPARISONS:
            return COMPARISONS[self.cohort].dataset
        return "acnr" if self.pools == "acnr" else self.cohort if self.cohort in public.COHORTS else None

    @property
    def matrix(self) -> list[list[float]]:
        if self.determinant is not None:
            return [[0.95, 0.05], [0.95 - self.determinant, 0.05 + self.determinant]]
        return self.transition or PAPER_TRANSITION

    @property
    def has_oracle(self) -> bool:
        """Whether the data follow a hidden Markov model."""
        return not self._is_set(
            "transitions", "blocks", "pools", "generator", "cohort", "autocorrelation", "inflation", "reads"
        )

    @property
    def has_permutations(self) -> bool:
        return bool(self.cohort and self.permutations)

    @property
    def own_files(self) -> list[str]:
        return [self.cohort] if self.cohort and self.cohort not in SYNTHETIC_COHORTS and not self.dataset else []

    @property
    def all_bounds(self) -> list[Bound]:
        """`boot1` and `boot2` without a number stand for one bound for each δ."""
        expanded = []
        for entry in self.bounds:
            name = name_of(entry)
            if isinstance(entry, dict) and "command" in entry:
                expanded.append(Bound(name, command=tuple(entry["command"])))
                continue
            deltas = (self.delta or FAMILIES[name].deltas) if name in FAMILIES and FAMILIES[name].deltas else None
            expanded += [Bound(name, delta) for delta in deltas] if deltas else [parse_bound(name)]
        return list(dict.fromkeys(expanded))

    @property
    def reference_bound(self) -> str | None:
        """The one that the others are contrasted with: `reference`, or else Simes, or else the first."""
        names = [bound.name for bound in self.all_bounds]
        if self.reference is not None:
            return next((name for name in (self.reference, stored_bound(self.reference).name) if name in names), None)
        return "simes" if "simes" in names else next((name for name in names if name != "oracle"), None)

    def for_stage(self, stage: str) -> dict[str, Any]:
        """The settings that the stage's output depends on."""
        stages = list(STAGE_KEYS)
        keys = {key for name in stages[: stages.index(stage) + 1] for key in STAGE_KEYS[name]}
        if stage == "select" and uses(self.policies, *COHORT_POLICIES):
            keys |= {"beta", "permutations"}
        return self.model_dump(mode="json", include=keys, exclude_defaults=True)

    def user_functions(self, stage: str) -> list[str]:
        """Those that the stage's output depends on."""
        settings = self.for_stage(stage)
        parts = [part.name for text in settings.get("policies", []) for part in parse_policy(text)]
        names = (self.generator, *parts, *map(name_of, settings.get("bounds", [])), *settings.get("measures", []))
        return [name for name in names if name and user_code.is_reference(name)]

    def own_methods(self, stage: str) -> list[str]:
        """The user's generator, policies or bounds that the stage itself calls."""
        policies = [text for text in self.policies if any(user_code.is_reference(p.name) for p in parse_policy(text))]
        if stage == "simulate":
            return [self.generator] if self.generator else []
        if stage == "select":
            return policies
        if stage != "bound":
            return []
        bounds = self.all_bounds
        reapplied = policies if any(bound.needs("policy") for bound in bounds) else []
        return [bound.name for bound in bounds if bound.kind.is_own] + reapplied
