"""An entry of `bounds` that is more than a name: a program in any language, or a function with the files it reads."""

import os
import shutil
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, Field, TypeAdapter, ValidatorFunctionWrapHandler, WrapValidator

from hmmposthoc.analysis.method_settings import BoundName, Reference
from hmmposthoc.bounds.registry import FAMILIES
from hmmposthoc.support.settings import Name, Settings, Several

SCRIPT_ENDINGS = (".r", ".py", ".jl", ".sh", ".m", ".pl", ".js")
_BOUND_NAME: TypeAdapter[str] = TypeAdapter(BoundName)


def _check_name(name: str) -> str:
    if name.lower() in FAMILIES:
        raise ValueError(f"{name!r} is a bound of this package. Give the command another name")
    return name


def _check_file(path: str) -> str:
    if not os.path.exists(path):
        raise ValueError(f"{path!r} was not found from the working directory. Correct its path")
    return path


# What a user's code reads beside its own source.
Files = Several[Annotated[str, AfterValidator(_check_file)]]


class CommandBound(Settings):
    name: Annotated[Name, AfterValidator(_check_name)]
    command: Annotated[list[str], Field(min_length=1)]
    files: Files = []


class FunctionBound(Settings):
    function: Reference
    files: Files = []


def _either(given: Any, _: ValidatorFunctionWrapHandler) -> Any:
    """By its form, so that an error is about the kind of bound that was meant."""
    if isinstance(given, dict):
        kind = FunctionBound if "function" in given else CommandBound
        return kind.model_validate(given).model_dump(exclude_defaults=True)
    return _BOUND_NAME.validate_python(given)


BoundEntry = Annotated[str | dict[str, Any], WrapValidator(_either)]


def name_of(entry: Any) -> Any:
    """What an entry of `bounds` is called in the tables."""
    return entry.get("function", entry.get("name")) if isinstance(entry, dict) else entry


def named_files(command: tuple[str, ...]) -> list[str]:
    """Those whose edit reruns the command, also after an option as in --file=rival.R."""
    return [path for word in command for path in (word, word.partition("=")[2]) if os.path.isfile(path)]


def check_command(command: tuple[str, ...]) -> None:
    if not shutil.which(command[0]):
        raise ValueError(f"the program {command[0]!r} was not found. Install it, or give its path")
    for word in command[1:]:
        is_script = word.lower().endswith(SCRIPT_ENDINGS) and not word.startswith("-") and len(word.split()) == 1
        if is_script and not Path(word).is_file():
            raise ValueError(f"the script {word!r} was not found from the working directory. Correct its path")
