"""A bound that is a program in any language."""

import os
import shutil
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, Field, TypeAdapter, ValidatorFunctionWrapHandler, WrapValidator

from hmmposthoc.analysis.method_settings import BoundName
from hmmposthoc.bounds.registry import FAMILIES
from hmmposthoc.support.settings import Name, Settings

SCRIPT_ENDINGS = (".r", ".py", ".jl", ".sh", ".m", ".pl", ".js")
_BOUND_NAME: TypeAdapter[str] = TypeAdapter(BoundName)


def _check_name(name: str) -> str:
    if name.lower() in FAMILIES:
        raise ValueError(f"{name!r} is a bound of this package. Give the command another name")
    return name


class CommandBound(Settings):
    name: Annotated[Name, AfterValidator(_check_name)]
    command: Annotated[list[str], Field(min_length=1)]


def _either(given: Any, _: ValidatorFunctionWrapHandler) -> Any:
    """By its form, so that an error is about the kind of bound that was meant."""
    if isinstance(given, dict):
        return CommandBound.model_validate(given).model_dump()
    return _BOUND_NAME.validate_python(given)


BoundEntry = Annotated[str | dict[str, Any], WrapValidator(_either)]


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
