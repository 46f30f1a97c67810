import ast
import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_imports_point_one_way_without_a_cycle():
    command = [Path(sys.executable).with_name("lint-imports"), "--no-cache"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0 and "2 kept" in done.stdout, done.stdout


def test_names_load_lazily():
    code = "import sys, hmmposthoc as hp; hp.PAPER_BOUNDS; print({'numba', 'pandas'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_type_checkers_see_the_signatures():
    code = "import hmmposthoc as hp; reveal_type(hp.simes_bound)"
    command = [
        sys.executable,
        "-m",
        "mypy",
        "--config-file=",
        "--ignore-missing-imports",
        "--no-site-packages",
        "--cache-dir",
        os.devnull,
        "-c",
        code,
    ]
    assert "beta: float =) -> float" in subprocess.run(
        command, cwd=ROOT / "src", capture_output=True, text=True
    ).stdout.replace("builtins.", "")


def is_text_or_a_list(node):
    is_text = isinstance(node, ast.JoinedStr) or (isinstance(node, ast.Constant) and isinstance(node.value, str))
    return is_text or isinstance(node, ast.List)


def is_a_condition(node):
    is_call = isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("bool", "any", "all")
    is_flag = re.match(r"(is|has)_", getattr(node, "id", "") or getattr(node, "attr", ""))
    return is_call or is_flag or isinstance(node, ast.Compare | ast.BoolOp)


def test_no_condition_is_hidden_in_a_product_or_in_another_condition():
    hidden = []
    for path in (ROOT / "src").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            is_product = isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult)
            repeats = is_product and is_text_or_a_list(node.left) and is_a_condition(node.right)
            nests = isinstance(node, ast.IfExp) and ast.IfExp in (type(node.body), type(node.orelse))
            if repeats or nests:
                hidden.append(f"{path.name}:{node.lineno}")
    assert hidden == []


def test_no_assignment_is_chained():
    chained = []
    for path in (ROOT / "src").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Assign) and len(node.targets) > 1:
                chained.append(f"{path.name}:{node.lineno}")
    assert chained == []


def test_the_source_imports_no_module_by_an_old_path():
    """mypy would take such a module for untyped, and no result's origin would depend on it."""
    package = ROOT / "src" / "hmmposthoc"
    gone = []
    for path in [*package.rglob("*.py*"), *(ROOT / "workflow").rglob("*.*")]:
        if path.suffix in (".py", ".pyi", ".smk"):
            for dotted in re.findall(r"from hmmposthoc\.([\w.]+) import", path.read_text(encoding="utf-8")):
                module = package.joinpath(*dotted.split("."))
                if not (module.is_dir() or module.with_suffix(".py").exists()):
                    gone.append(f"{path.name}: {dotted}")
    assert gone == ["docs.py: reports.manual"]
