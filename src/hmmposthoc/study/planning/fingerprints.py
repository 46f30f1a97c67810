"""Hashes of the code that a rule runs, since Snakemake sees no change in an imported package."""

import ast
import hashlib
import re
from functools import cache
from pathlib import Path

from hmmposthoc.bounds.registry import Bound
from hmmposthoc.storage.origin import file_digest
from hmmposthoc.study.config.commands import named_files
from hmmposthoc.support import user_code

PACKAGE = Path(__file__).resolve().parents[2]
_IMPORT = re.compile(r"^\s*from hmmposthoc((?:\.\w+)*) import (\([^)]*\)|.*)", re.MULTILINE)
# Data files and templates, named in the module that reads them.
_RESOURCE = re.compile(r'"([\w./]+\.(?:csv|jinja|js))"')
# A folder whose modules are imported by name.
_PLUG_INS = re.compile(r'import_module\(f"hmmposthoc((?:\.\w+)*)\.\{')
# What a script imports and never reads, as because a config is checked as a whole.
UNREAD: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(
        ("simulate", "illustrate", "fit", "apply_policies"), ("bounds/registry.py", "study/config/commands.py")
    ),
    **dict.fromkeys(("bound", "aggregate", "analyse", "compare"), ("bounds/looks.py",)),
}


@cache
def _direct(path: Path) -> list[Path]:
    source = path.read_text(encoding="utf-8")
    candidates = [path.parent / name for name in _RESOURCE.findall(source)]
    for dotted, names in _IMPORT.findall(source):
        module = PACKAGE.joinpath(*dotted.split("."))
        candidates += [module.with_suffix(".py"), *(module / f"{name}.py" for name in re.findall(r"\w+", names))]
    for dotted in _PLUG_INS.findall(source):
        candidates += PACKAGE.joinpath(*dotted.split(".")).rglob("*.py")
    return [candidate for candidate in candidates if candidate.is_file()]


def dependencies(script: Path, unread: tuple[str, ...] = ()) -> list[Path]:
    """The script, and every file of the package that it imports, directly or not, but for the `unread` ones."""
    found, pending = {script}, [script]
    while pending:
        new = set(_direct(pending.pop())) - found - {PACKAGE / name for name in unread}
        found |= new
        pending += new
    return [script, *sorted(found - {script})]


def _digest(paths: list[Path]) -> str:
    return hashlib.sha256(b"\0".join(path.read_bytes() for path in paths)).hexdigest()[:16]


@cache
def code_hash(script: Path) -> str:
    return _digest(dependencies(script, UNREAD.get(script.stem, ())))


def kernel_hash() -> str:
    return _digest(sorted(PACKAGE.glob("kernels/*.py")))


@cache
def user_code_hash(reference: str) -> str:
    """Of the function's file, less the functions that it never names: one file can then serve several stages."""
    path = user_code.source_file(reference)
    if path.suffix != ".py":
        return _digest([path])
    body = ast.parse(path.read_bytes()).body
    optional = {node: node.name for node in body if isinstance(node, ast.FunctionDef) and not node.decorator_list}
    named = {user_code.parts_of(reference)[1]}
    while True:
        kept = [node for node in body if node not in optional or optional[node] in named]
        found = {part.id for node in kept for part in ast.walk(node) if isinstance(part, ast.Name)}
        if found & {"globals", "eval", "exec", "getattr"}:
            found |= set(optional.values())
        if found <= named:
            return hashlib.sha256("\n".join(map(ast.unparse, kept)).encode()).hexdigest()[:16]
        named |= found


def own_bound_hash(bound: Bound) -> str:
    """Of a user's function or of the files that a command names. Empty for a bound of the package."""
    if bound.command:
        return " ".join([*bound.command, *map(file_digest, named_files(bound.command))])
    return user_code_hash(bound.family) if bound.kind.is_own else ""
