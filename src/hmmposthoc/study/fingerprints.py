"""Hashes of the code that a rule runs, since Snakemake sees no change in an imported package."""

import hashlib
import re
from functools import cache
from pathlib import Path

from hmmposthoc import user_code

PACKAGE = Path(__file__).resolve().parent.parent
_IMPORT = re.compile(r"^\s*from hmmposthoc((?:\.\w+)*) import (\([^)]*\)|.*)", re.MULTILINE)
# Data files and templates, named in the module that reads them.
_RESOURCE = re.compile(r'"([\w.]+\.(?:csv|jinja))"')


@cache
def _direct(path: Path) -> list[Path]:
    source = path.read_text(encoding="utf-8")
    candidates = [path.with_name(name) for name in _RESOURCE.findall(source)]
    for dotted, names in _IMPORT.findall(source):
        module = PACKAGE.joinpath(*dotted.split("."))
        candidates += [module.with_suffix(".py"), *(module / f"{name}.py" for name in re.findall(r"\w+", names))]
    return [candidate for candidate in candidates if candidate.is_file()]


def dependencies(script: Path) -> list[Path]:
    """The script, and every file of the package that it imports, directly or not."""
    found, pending = {script}, [script]
    while pending:
        new = set(_direct(pending.pop())) - found
        found |= new
        pending += new
    return [script, *sorted(found - {script})]


def _digest(paths: list[Path]) -> str:
    return hashlib.sha256(b"\0".join(path.read_bytes() for path in paths)).hexdigest()[:16]


@cache
def code_hash(script: Path) -> str:
    return _digest(dependencies(script))


def kernel_hash() -> str:
    return _digest(sorted(PACKAGE.glob("kernels/*.py")))


@cache
def user_code_hash(reference: str) -> str:
    return _digest([user_code.source_file(reference)])
