"""One simulated scenario: its settings, and which of them each stage depends on."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from hmmposthoc.analysis.method_settings import MethodSettings, PolicyText
from hmmposthoc.bounds.registry import FAMILIES, PERMUTED_BOUNDS, Bound, Need, check_risk, parse_bound, stored_bound
from hmmposthoc.selection.policy_notation import COHORT_POLICIES, PAPER_POLICIES, parse_policy, reads_the_model, uses
from hmmposthoc.study.config.commands import BoundEntry, Files, name_of
from hmmposthoc.study.config.generators import GENERATOR_KEYS, GeneratorKeys, check_generator, generator_of
from hmmposthoc.study.generators.base import Generator, check_stretch
from hmmposthoc.support import user_code
from hmmposthoc.support.settings import Count, Name, Seconds, Several, Share, check_distinct

USUAL_BOUNDS = ("oracle", "plugin", "boot1", "boot2", "boot3", "naive", "simes")
# The columns of the runs, and the stems of the summary's.
TAKEN_COLUMNS = (
    *("scenario", "run", "policy", "bound", "size", "fdr_estimate", "lower", "upper", "nulls", "fdp", "oracle"),
    *("replicates", "replicate_steps", "replicates_unconverged", "recommended", "signals", "design_findings"),
    *("violation", "power", "certified", "warned", "unwarned"),
)
# These name and describe a scenario, and say nothing of what is simulated.
WORDING_KEYS = ("name", "title", "description", "section", "section_text")
# These bear only on what reads the fitted model.
MODEL_KEYS = ("estimator", "bandwidth", "null_start", "null_state")
# Each stage reads its own keys and those of the stages before it. Permuting waits for the bounds.
STAGE_KEYS = {
    "simulate": ("name", "seed", *(key for key in GENERATOR_KEYS if key != "permutations")),
    "fit": ("estimate_null", "independent", "side", *MODEL_KEYS),
    "select": ("policies",),
    "bound": ("bounds", "delta", "beta", "n_boot", "null_draws", "em", "permutations"),
    "join": (),
    "aggregate": ("measures",),
}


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


def with_usual_methods(entry: dict[str, Any]) -> dict[str, Any]:
    """With the bounds and policies that a scenario of its kind has by default."""
    usual = {"bounds": list(USUAL_BOUNDS), "policies": list(PAPER_POLICIES)}
    if entry.get("cohort") and entry.get("design"):
        usual = {"bounds": ["recommended"], "policies": ["p_value", "h0"]}
    elif entry.get("cohort"):
        permuted = () if entry.get("permutations") == 0 else PERMUTED_BOUNDS
        usual["bounds"] = ["calibrated", "simes", *permuted, "recommended"]
    return usual | entry


class Scenario(GeneratorKeys, MethodSettings):
    """Every default is the paper's main scenario."""

    name: Name
    title: str = ""
    description: str = ""
    section: str = ""
    section_text: str = ""
    runs: Count = 300
    batch_size: Count | None = None
    timeout: Seconds | None = None
    files: Files = []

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

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        check_generator(self, self.side)
        self.refuse_without("section", "section_text")
        self.refuse_without("estimate_null", "null_start", "null_state")
        self._check_policies()
        self._check_bounds()
        return self

    def _check_policies(self) -> None:
        for text in self.policies:
            for part in parse_policy(text):
                if part.name == "window":
                    check_stretch(part.keywords["start"], part.keywords["stop"], self.m)
        if uses(self.policies, *COHORT_POLICIES) and not self.has_permutations:
            raise ValueError("the policies fdx and effect need a cohort, and permutations above 0")

    def _check_bounds(self) -> None:
        bounds = self.all_bounds
        for bound in bounds:
            if bound.needs(Need.PERMUTATIONS) and not self.has_permutations:
                raise ValueError(f"the bound {bound.name} needs a cohort, and permutations above 0")
            if bound.needs(Need.PLAIN_GROUPS) and not self.source.has_plain_groups:
                raise ValueError(f"the bound {bound.name} is for two plain groups; use permutation or recommended")
        if self.estimate_null and (self.independent or any(bound.needs(Need.KNOWN_NULL) for bound in bounds)):
            raise ValueError("masked and independent need a known null: remove them, or estimate_null")
        check_risk(bounds, self.beta)
        check_distinct([bound.name for bound in bounds])

    @property
    def source(self) -> Generator:
        return generator_of(self)

    @property
    def dataset(self) -> str | None:
        return self.source.dataset

    @property
    def own_files(self) -> list[str]:
        return self.source.own_files

    @property
    def has_permutations(self) -> bool:
        return bool(self.cohort and self.permutations)

    @property
    def all_bounds(self) -> list[Bound]:
        """`boot1` and `boot2` without a number stand for one bound for each δ."""
        expanded = []
        for entry in self.bounds:
            name = name_of(entry)
            if isinstance(entry, dict) and "command" in entry:
                expanded.append(Bound(name, command=tuple(entry["command"])))
            elif name in FAMILIES and FAMILIES[name].deltas:
                expanded += [Bound(name, delta) for delta in self.delta or FAMILIES[name].deltas]
            else:
                expanded.append(parse_bound(name))
        return list(dict.fromkeys(expanded))

    @property
    def reference_bound(self) -> str | None:
        """The one that the others are contrasted with: `reference`, or else Simes, or else the first."""
        names = [bound.name for bound in self.all_bounds]
        if self.reference is not None:
            return next((name for name in (self.reference, stored_bound(self.reference).name) if name in names), None)
        rivals = (bound.name for bound in self.all_bounds if not bound.needs(Need.TRUE_MODEL))
        return "simes" if "simes" in names else next(rivals, None)

    def reads_model(self, stage: str) -> bool:
        """Whether the stage needs each run's fitted model. The tables have its estimates wherever a method needs it."""
        if stage in ("simulate", "fit"):
            return stage == "fit"
        by_policies = stage != "bound" and any(map(reads_the_model, self.policies))
        by_bounds = stage != "select" and any(bound.reads_the_model for bound in self.all_bounds)
        return self.estimate_null or by_policies or by_bounds

    def for_stage(self, stage: str) -> dict[str, Any]:
        """The settings that the stage's output depends on."""
        stages = list(STAGE_KEYS)
        keys = {key for name in stages[: stages.index(stage) + 1] for key in STAGE_KEYS[name]}
        if stage == "select" and uses(self.policies, *COHORT_POLICIES):
            keys |= {"beta", "permutations"}
        if not self.reads_model(stage):
            keys -= set(MODEL_KEYS)
        return self.model_dump(mode="json", include=keys, exclude_defaults=True)

    def user_functions(self, stage: str) -> list[str]:
        """Those that the stage's output depends on."""
        settings = self.for_stage(stage)
        parts = [part.name for text in settings.get("policies", []) for part in parse_policy(text)]
        bounds = map(name_of, settings.get("bounds", []))
        names = (self.generator, settings.get("estimator"), *parts, *bounds, *settings.get("measures", []))
        return [name for name in names if name and user_code.is_reference(name)]

    def own_methods(self, stage: str) -> list[str]:
        """The user's generator, estimator, policies or bounds that the stage itself calls."""
        policies = [text for text in self.policies if any(user_code.is_reference(p.name) for p in parse_policy(text))]
        if stage == "simulate":
            return [self.generator] if self.generator else []
        estimators = [self.estimator] if user_code.is_reference(self.estimator) else []
        if stage == "fit":
            return estimators
        if stage == "select":
            return policies
        if stage != "bound":
            return []
        bounds = self.all_bounds
        reapplied = policies if any(bound.needs(Need.POLICY) for bound in bounds) else []
        refitting = estimators if any(bound.needs(Need.REPLICATES) for bound in bounds) else []
        return [bound.name for bound in bounds if bound.kind.is_own] + reapplied + refitting
