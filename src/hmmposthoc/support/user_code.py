"""Users' own functions, named as module:function and looked up from the working directory."""

import ast
import functools
import importlib
import importlib.machinery
import inspect
import re
import sys
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any


def is_reference(text: str) -> bool:
    return re.fullmatch(r"[^\W\d]\w*(\.[^\W\d]\w*)*:[^\W\d]\w*", text) is not None


def source_file(reference: str) -> Path:
    """The file that defines the function. Found without running it, so checking a config stays cheap."""
    if not is_reference(reference):
        raise ValueError(f"{reference!r} must have the form module:function, such as my_code:my_function")
    module, function = reference.split(":")
    folders, spec = [str(Path.cwd()), *sys.path], None
    for part in module.split("."):
        candidates = [Path(folder, part) for folder in folders]
        spec = (
            importlib.machinery.PathFinder.find_spec(f"user.{part}", folders) if part == module.split(".")[-1] else None
        )
        folders = [str(folder) for folder in candidates if folder.is_dir()]
    if spec is None or spec.origin is None:
        raise ValueError(f"no module {module!r}: create {module.replace('.', '/')}.py in the working directory")
    path = Path(spec.origin)
    if path.suffix == ".py":
        try:
            nodes = list(ast.walk(ast.parse(path.read_bytes())))
        except SyntaxError as error:
            raise ValueError(f"{path.name}, line {error.lineno}: {error.msg}") from None
        names = {getattr(node, field, None) for node in nodes for field in ("name", "asname", "id")}
        if not names & {function, "*"}:
            defined = ", ".join(node.name for node in nodes if isinstance(node, ast.FunctionDef)) or "no function"
            raise ValueError(f"{path.name} has no {function!r}; it defines {defined}")
    return path


def load(reference: str) -> Callable[..., Any]:
    """The function, wrapped so that its failures are reported in one line, with their place."""
    path = source_file(reference)
    module, name = reference.split(":")
    if str(Path.cwd()) not in sys.path:
        sys.path.insert(0, str(Path.cwd()))

    def guarded(action: Callable[..., Any], /, *args: Any, **keywords: Any) -> Any:
        try:
            return action(*args, **keywords)
        except Exception as error:
            lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
            place = f"{path.name}, line {lines[-1]}" if lines else path.name
            raise ValueError(f"{reference} failed ({place}): {type(error).__name__}: {error}") from error

    function = guarded(lambda: getattr(importlib.import_module(module), name))
    return functools.wraps(function)(functools.partial(guarded, function))


def wanted_inputs(
    function: Callable[..., Any], inputs: Sequence[str], label: str, first: str | None = None
) -> Callable[[Callable[[str], Any]], Any]:
    """A caller that gives `function` the inputs that its parameters name, and fetches no other.

    A first parameter with another name gets the input `first`, if there is one.
    """
    positional: list[str] = []
    named: list[str] = []
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except ValueError:
        positional, parameters = [first or inputs[0]], []
    for index, parameter in enumerate(parameters):
        known = parameter.name in inputs
        if index == 0 and first and parameter.kind < parameter.KEYWORD_ONLY:
            positional.append(parameter.name if known else first)
        elif known:
            (positional if parameter.kind == parameter.POSITIONAL_ONLY else named).append(parameter.name)
        elif parameter.default is parameter.empty and parameter.kind not in (
            parameter.VAR_POSITIONAL,
            parameter.VAR_KEYWORD,
        ):
            raise ValueError(f"{label} asks for {parameter.name!r}; choose from {', '.join(inputs)}")
    return lambda fetch: function(*map(fetch, positional), **{name: fetch(name) for name in named})
