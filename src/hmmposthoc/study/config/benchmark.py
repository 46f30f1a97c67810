"""One real comparison as a benchmark: our bounds beside their rivals."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from hmmposthoc.analysis.method_settings import Permutations, Reference
from hmmposthoc.datasets.public import COMPARISONS
from hmmposthoc.study.config.commands import Files
from hmmposthoc.support.choices import USUAL_PERMUTATIONS
from hmmposthoc.support.settings import Count, Name, Risk, Settings, Several, Whole
from hmmposthoc.support.text import suggest


def _check_comparison(name: str) -> str:
    if name not in COMPARISONS:
        raise ValueError(
            f"unknown comparison {name!r}{suggest(name, COMPARISONS)}. Choose from {', '.join(COMPARISONS)}"
        )
    return name


class Benchmark(Settings):
    name: Name
    comparison: Annotated[str, AfterValidator(_check_comparison)] = ""
    true_design: bool = False
    held_out: bool = False
    rivals: Several[Reference] = Field(default=[])
    files: Files = Field(default=[])
    permutations: Annotated[Permutations, Field(gt=0)] = USUAL_PERMUTATIONS
    runs: Count = 10
    seed: Whole = 1
    beta: Risk = 0.1

    @model_validator(mode="before")
    @classmethod
    def _named_after_its_comparison(cls, given: Any) -> Any:
        return {"comparison": given.get("name")} | given if isinstance(given, dict) else given

    @model_validator(mode="after")
    def _check_design(self) -> Self:
        if self.true_design and not COMPARISONS[self.comparison].true_design:
            raise ValueError(f"{self.comparison} is two plain groups, and has no other design: remove true_design")
        return self

    @property
    def dataset(self) -> str:
        return COMPARISONS[self.comparison].dataset

    @property
    def label(self) -> str:
        label = COMPARISONS[self.comparison].label
        return f"{label}, true design" if self.true_design else label

    @property
    def own_files(self) -> list[str]:
        return []
