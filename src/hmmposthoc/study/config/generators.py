"""What makes a scenario's data. Each generator is a class with its own keys and its own checks."""

from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator, Field

from hmmposthoc.analysis.method_settings import DistributionText, Permutations
from hmmposthoc.datasets import public
from hmmposthoc.datasets.public import COMPARISONS
from hmmposthoc.study.config.commands import Reference
from hmmposthoc.support.settings import Number, Settings, Several, Share, Whole
from hmmposthoc.support.text import suggest

PAPER_TRANSITION = [[0.95, 0.05], [0.2, 0.8]]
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


def check_stretch(start: int, stop: int, m: int) -> None:
    if not start < stop <= m:
        raise ValueError(f"the block or window [{start}, {stop}] needs start < stop ≤ m = {m}")


Matrix = Annotated[list[list[Number]], AfterValidator(_check_matrix)]


class Generator(Settings):
    CHOSEN_BY: ClassVar[tuple[str, ...]] = ()

    m: Annotated[Whole, Field(ge=10)] = 3200
    f0: DistributionText = "norm(0, 1)"

    def check(self, side: str) -> None:
        """Refuse keys that do not go together, or with the side of the test."""

    @property
    def dataset(self) -> str | None:
        """The public data set that it reads."""
        return None

    @property
    def own_files(self) -> list[str]:
        return []

    @property
    def has_oracle(self) -> bool:
        """Whether the data follow a hidden Markov model."""
        return False


class DrawnStatistics(Generator):
    """Given the states, each statistic comes from f0 or f1."""

    f1: DistributionText = "norm(3, 1)"
    autocorrelation: Annotated[Number, Field(gt=-1, lt=1)] = 0.0
    inflation: Annotated[Number, Field(gt=0)] = 1.0
    reads: Annotated[Whole, Field(ge=2, le=1000)] | None = None

    def check(self, side: str) -> None:
        if self.reads and (side != "greater" or self.changed("f0")):
            raise ValueError("reads makes normal scores of p-values: set side: greater, and leave f0 alone")


class MarkovChain(DrawnStatistics):
    CHOSEN_BY: ClassVar[tuple[str, ...]] = ("transition", "determinant")

    transition: Matrix | None = None
    determinant: Annotated[Number, Field(gt=-0.05, lt=0.95)] | None = None

    @property
    def matrix(self) -> list[list[float]]:
        if self.determinant is not None:
            return [[0.95, 0.05], [0.95 - self.determinant, 0.05 + self.determinant]]
        return self.transition or PAPER_TRANSITION

    @property
    def has_oracle(self) -> bool:
        return not self.changed("autocorrelation", "inflation", "reads")


class ChangingChain(DrawnStatistics):
    CHOSEN_BY: ClassVar[tuple[str, ...]] = ("transitions",)

    transitions: Annotated[list[Matrix], Field(min_length=2)] | None = None
    gradual: bool = False


class FixedBlocks(DrawnStatistics):
    CHOSEN_BY: ClassVar[tuple[str, ...]] = ("blocks",)

    blocks: list[tuple[Whole, Whole]] | None = None

    def check(self, side: str) -> None:
        super().check(side)
        for start, stop in self.blocks or []:
            check_stretch(start, stop, self.m)


class CopyNumbers(Generator):
    CHOSEN_BY: ClassVar[tuple[str, ...]] = ("pools",)

    pools: Literal["lognormal", "acnr"] | None = None
    tumour_fraction: Number = 1.0
    regions: Annotated[Whole, Field(ge=4)] = 10
    changed_regions: Literal["any", "same_sign"] = "any"
    group_size: Annotated[Whole, Field(ge=2)] = 50

    def check(self, side: str) -> None:
        if self.tumour_fraction not in TUMOUR_FRACTIONS:
            raise ValueError(f"tumour_fraction must be one of {', '.join(map(str, TUMOUR_FRACTIONS))}")
        if self.regions > self.m:
            raise ValueError(f"{self.regions} regions do not fit into m = {self.m} loci")

    @property
    def dataset(self) -> str | None:
        return "acnr" if self.pools == "acnr" else None


class OwnFunction(Generator):
    CHOSEN_BY: ClassVar[tuple[str, ...]] = ("generator",)

    generator: Reference | None = None
    generator_args: dict[str, Any] = {}
    generator_returns: Literal["statistics", "p_values"] | None = None

    def check(self, side: str) -> None:
        if self.generator_returns == "p_values" and (side != "greater" or self.changed("f0")):
            raise ValueError(
                "p-values are turned into normal scores, of which the large ones count: remove side and f0"
            )


class Samples(Generator):
    """The statistics are tests on a matrix of samples, which can be permuted."""

    CHOSEN_BY: ClassVar[tuple[str, ...]] = ("cohort",)

    cohort: Annotated[str, AfterValidator(_check_cohort)] | None = None
    signal: Literal["none", "short", "regions", "weak", "strong", "fading", "half_shuffled", "transplanted"] = "regions"
    permutations: Permutations = 200

    def check(self, side: str) -> None:
        if (self.cohort in COMPARISONS) != (self.signal in REAL_SIGNALS):
            raise ValueError(
                f"the signals {' and '.join(REAL_SIGNALS)} go with a real comparison as the cohort, such as "
                "horlings_basal, and no other signal does"
            )


class RealSignal(Samples):
    """A real comparison, with its own groups."""

    @property
    def dataset(self) -> str | None:
        return COMPARISONS[str(self.cohort)].dataset


class PlantedSignal(Samples):
    """A cohort that is split at random, with regions planted in one part."""

    samples: Annotated[Whole, Field(ge=8)] = 200
    first_group: Share = 0.5
    carriers: Annotated[Number, Field(gt=0, le=1)] = 1.0
    blur: Annotated[Number, Field(ge=0)] | None = None
    design: Several[DesignName] = []
    ignore_design: bool = False
    noise: Literal["as_is", "symmetric", "skewed"] | None = None

    def check(self, side: str) -> None:
        self.refuse_without("design", "ignore_design", "noise")
        super().check(side)
        if self.design and self.changed("carriers"):
            raise ValueError("carriers has no effect with a design; remove one of them")
        need_groups = {"pairs", "spread", "batch", "age"} & set(self.design)
        if "trait" in self.design and need_groups:
            raise ValueError(f"the design {min(need_groups)} needs two groups, and so cannot go with trait")

    @property
    def has_plain_groups(self) -> bool:
        """As the analysis sees them."""
        if self.ignore_design:
            return "trait" not in self.design
        return set(self.design) <= {"plain", "gaps"}

    @property
    def dataset(self) -> str | None:
        return self.cohort if self.cohort in public.COHORTS else None

    @property
    def own_files(self) -> list[str]:
        is_a_file = self.cohort not in (*SYNTHETIC_COHORTS, *public.COHORTS)
        return [str(self.cohort)] if is_a_file else []


GENERATORS: tuple[type[Generator], ...] = (
    MarkovChain,
    ChangingChain,
    FixedBlocks,
    CopyNumbers,
    OwnFunction,
    PlantedSignal,
)


class GeneratorKeys(PlantedSignal, OwnFunction, CopyNumbers, FixedBlocks, ChangingChain, MarkovChain):
    """The keys of all the generators side by side, as a config has them."""

    @property
    def source(self) -> Generator:
        """The one generator that the keys choose. Without any such key it is the paper's chain."""
        if self.cohort in COMPARISONS:
            return self.part(RealSignal)
        return self.part(next((kind for kind in GENERATORS if self.changed(*kind.CHOSEN_BY)), MarkovChain))

    def check(self, side: str) -> None:
        choosing = self.changed(*(key for kind in GENERATORS for key in kind.CHOSEN_BY))
        if len(choosing) > 1:
            raise ValueError(f"{' and '.join(choosing)} each define the states; keep one")
        source = self.source
        for key in self.changed(*GeneratorKeys.model_fields):
            if key not in type(source).model_fields:
                raise ValueError(_why_idle(key, source))
        source.check(side)

    @property
    def dataset(self) -> str | None:
        return self.source.dataset

    @property
    def own_files(self) -> list[str]:
        return self.source.own_files

    @property
    def has_oracle(self) -> bool:
        return self.source.has_oracle


def _why_idle(key: str, source: Generator) -> str:
    if key in DrawnStatistics.model_fields:
        return f"{key} has no effect with {source.CHOSEN_BY[0]}, which makes the statistics itself"
    owner = next(kind for kind in GENERATORS if key in kind.model_fields)
    if owner is PlantedSignal and isinstance(source, RealSignal):
        return f"{key} has no effect with a real comparison, which has its own groups"
    return f"{key} has no effect without {owner.CHOSEN_BY[0]}; set that too, or remove it"
