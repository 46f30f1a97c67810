"""Hashes of a user's code, with the local modules that it imports and the files that it reads. Nothing is run."""

import ast
import hashlib
import itertools
import os
import sys
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.machinery import all_suffixes
from pathlib import Path

from hmmposthoc.storage.origin import file_digest
from hmmposthoc.study.config.commands import SCRIPT_ENDINGS, named_files
from hmmposthoc.support import user_code

# Copied before any user's module can add to it, so that every process finds the same files.
SEARCH_PATH = [Path(folder) for folder in sys.path]
Fingerprints = dict[str, dict[str, str]]  # of "functions" and of "files", by their names


def _imported_names(tree: ast.AST) -> Iterator[tuple[int, str]]:
    """Each module that may be imported anywhere in the code, with the number of dots before its name."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((0, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ((node.level, f"{node.module or ''}.{alias.name}".lstrip(".")) for alias in node.names)
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith(("import_module", "__import__")):
            for name in _texts(node):
                yield len(name) - len(name.lstrip(".")), name.lstrip(".")


def imported_packages(path: Path) -> set[str]:
    """The top-level names of all that a file may import."""
    tree = _tree(path)
    return {name.partition(".")[0] for level, name in _imported_names(tree) if not level} if tree else set()


def _texts(tree: ast.AST) -> list[str]:
    return [node.value for node in ast.walk(tree) if isinstance(node, ast.Constant) and isinstance(node.value, str)]


def _added_folders(tree: ast.AST, path: Path) -> list[Path]:
    """Those that the code may put on sys.path: any that it names, from the working directory or from its own."""
    if not any(isinstance(node, ast.Attribute) and ast.unparse(node) == "sys.path" for node in ast.walk(tree)):
        return []
    named = [start / text for text in [".", "..", *_texts(tree)] for start in (Path.cwd(), path.parent)]
    return [folder for folder in named if os.path.isdir(folder)]


def _module_files(name: str, folders: Iterable[Path]) -> list[Path]:
    """What importing it would run, its packages included, from the first folder that has it."""
    parts = name.split(".")
    for folder in folders:
        stems = [folder.joinpath(*parts[:count]) for count in range(1, len(parts) + 1)]
        files = [stem / "__init__.py" for stem in stems]
        files += [Path(f"{stem}{suffix}") for stem in stems for suffix in all_suffixes() if suffix != ".pyc"]
        if found := [file for file in files if os.path.isfile(file)]:
            return found
    return []


def _tree(path: Path) -> ast.Module | None:
    try:
        return ast.parse(path.read_bytes()) if path.suffix == ".py" else None
    except (SyntaxError, ValueError):
        return None


def _text_digest(parts: Iterable[str]) -> str:
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:16]


def _local_modules(tree: ast.Module, path: Path, packages: Iterable[Path] = ()) -> dict[Path, str]:
    """Every one that the code reaches, and its hash less its comments."""
    roots = [Path.cwd(), *(folder for folder in (path.parent, *SEARCH_PATH) if not user_code.is_installed(folder))]
    digests: dict[Path, str] = {}

    def visit(file: Path) -> None:
        if (key := file.resolve()) not in digests:
            module = _tree(file)
            digests[key] = _text_digest([file.name, ast.unparse(module) if module else file_digest(str(key))])
            if module:
                follow(module, file)

    def follow(module: ast.Module, file: Path) -> None:
        roots.extend(_added_folders(module, file))
        for level, name in _imported_names(module):
            if level or name.partition(".")[0] != "hmmposthoc":
                folders = file.absolute().parents[level - 1 : level] if level else roots
                for found in _module_files(name, folders):
                    visit(found)

    follow(tree, path)
    for package in packages:
        visit(package)
    return digests


def _with_imports(tree: ast.Module, path: Path, packages: Iterable[Path] = ()) -> str:
    return _text_digest([ast.unparse(tree), *sorted(_local_modules(tree, path, packages).values())])


def _packages(reference: str) -> list[Path]:
    path = user_code.source_file(reference)
    depth = user_code.parts_of(reference)[0].count(".")
    return [file for folder in path.parents[:depth] if (file := folder / "__init__.py").is_file()]


def _files_in(folder: Path) -> list[Path]:
    return sorted(file for file in folder.rglob("*") if file.is_file() and "__pycache__" not in file.parts)


def files_of_function(reference: str) -> list[Path]:
    """Its module, and the local modules that any part of that imports."""
    path = user_code.source_file(reference)
    tree = _tree(path)
    return [path, *(_local_modules(tree, path, _packages(reference)) if tree else ())]


def files_at(name: str) -> list[Path]:
    """Those that `file_hash` covers."""
    path = Path(name)
    if path.is_dir():
        return _files_in(path)
    tree = _tree(path)
    return [path, *(_local_modules(tree, path) if tree else ())]


def _reached_from(tree: ast.Module, function: str) -> ast.Module:
    """Without the functions that `function` never names: one file can then serve several methods."""
    optional = {node: node.name for node in tree.body if isinstance(node, ast.FunctionDef) and not node.decorator_list}
    named = {function}
    while True:
        kept = [node for node in tree.body if node not in optional or optional[node] in named]
        found = {part.id for node in kept for part in ast.walk(node) if isinstance(part, ast.Name)}
        if found & {"globals", "eval", "exec", "getattr"}:
            found |= set(optional.values())
        if found <= named:
            return ast.Module(kept, [])
        named |= found


@cache
def user_code_hash(reference: str) -> str:
    path = user_code.source_file(reference)
    function = user_code.parts_of(reference)[1]
    if not (tree := _tree(path)):
        return file_digest(str(path))
    return _with_imports(_reached_from(tree, function), path, _packages(reference))


@cache
def file_hash(name: str) -> str:
    """Of a file, of all the files in a folder, or of a Python script with its local modules."""
    path = Path(name)
    if path.is_dir():
        files = _files_in(path)
        return _text_digest(f"{file.relative_to(path).as_posix()} {file_digest(str(file))}" for file in files)
    tree = _tree(path)
    return _with_imports(tree, path) if tree else file_digest(name)


def program_files(command: tuple[str, ...]) -> list[str]:
    """Those that the command names, also as in python -m rival."""
    modules = [f"{name}.__main__" for flag, name in itertools.pairwise(command) if flag == "-m"]
    return [*named_files(command), *(str(file) for name in modules for file in _module_files(name, [Path()]))]


def fingerprints(functions: Iterable[str], files: Iterable[str]) -> Fingerprints:
    return {
        "functions": {reference: user_code_hash(reference) for reference in functions},
        "files": {name: file_hash(name) for name in files},
    }


def check_unedited(planned: Fingerprints) -> None:
    """That a job has run the code that its results will be labelled with."""
    scripts = [name for name in planned["files"] if name.lower().endswith(SCRIPT_ENDINGS)]
    for kind, hashes in fingerprints(planned["functions"], scripts).items():
        for name, found in hashes.items():
            if found != planned[kind][name]:
                raise ValueError(f"{name} was edited while the workflow ran. Run it again")
