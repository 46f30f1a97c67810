"""What every validated settings model shares: field types, unknown keys, and readable errors."""

import re
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from hmmposthoc.support.text import suggest

NAME_PATTERN = r"[A-Za-z0-9][A-Za-z0-9_.-]{0,119}"


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"must be a number; got {value}")
    return value


def _check_name(name: str) -> str:
    if not re.fullmatch(NAME_PATTERN, name):
        raise ValueError(
            f"{name!r} goes into file names: use up to 120 letters, digits, _ . or -, from a letter or digit"
        )
    return name


def check_distinct(values: list[Any]) -> list[Any]:
    for index, value in enumerate(values):
        if value in values[:index]:
            raise ValueError(f"{value!r} is repeated; give each once")
    return values


def as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Item = TypeVar("Item")
Part = TypeVar("Part", bound="Settings")
Several = Annotated[list[Item], BeforeValidator(as_list), AfterValidator(check_distinct)]
Number = Annotated[float, BeforeValidator(_not_boolean), Field(allow_inf_nan=False)]
Whole = Annotated[int, BeforeValidator(_not_boolean), Field(ge=0)]
Count = Annotated[Whole, Field(ge=1)]
Share = Annotated[Number, Field(gt=0, lt=1)]
Risk = Annotated[Number, Field(gt=0, lt=0.5)]
Seconds = Annotated[Number, Field(ge=0.001)]
Name = Annotated[str, AfterValidator(_check_name)]


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            for key in given:
                if key not in cls.model_fields:
                    raise ValueError(unknown_key(key, list(cls.model_fields)))
        return given

    def part(self, kind: type[Part]) -> Part:
        """The settings that one step reads, as a value of their own."""
        return kind.model_construct(**{key: getattr(self, key) for key in kind.model_fields})

    def changed(self, *keys: str) -> list[str]:
        """Those of the keys that differ from their default."""
        fields = type(self).model_fields
        return [key for key in keys if getattr(self, key) != fields[key].default]

    def refuse_without(self, needed: str, *keys: str) -> None:
        idle = [] if getattr(self, needed) else self.changed(*keys)
        if idle:
            raise ValueError(f"{idle[0]} has no effect without {needed}; set that too, or remove it")


def unknown_key(key: Any, valid: list[str]) -> str:
    # YAML reads the key `null` as None.
    hint = " (the two distributions are f0 and f1)" if key in (None, "null", "alternative") else suggest(key, valid)
    return f"unknown key {'null' if key is None else key!r}{hint}. Valid keys: {', '.join(sorted(valid))}"


def first_problem(error: ValidationError) -> tuple[tuple[int | str, ...], str]:
    """The place of the first problem, and what it is."""
    problem = error.errors()[0]
    if problem["type"] == "value_error":
        return problem["loc"], problem["msg"].removeprefix("Value error, ")
    if problem["type"] == "missing":
        return problem["loc"], "is required"
    if problem["type"] == "model_type":
        return problem["loc"], f"must be a mapping of keys to values; got {problem['input']!r}"
    return problem["loc"], f"{problem['msg'].removeprefix('Input ')}; got {problem['input']!r}"
