"""The package as a user installs it: outside the checkout, with its declared dependencies alone."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from importlib import metadata
from pathlib import Path

import matplotlib
import pandas as pd
import pytest
from numba.core.caching import UserProvidedCacheLocator
from packaging.requirements import Requirement

from hmmposthoc.kernels import jit

ROOT = Path(__file__).parents[1]
KERNELS = Path(jit.__file__).parent
BOUNDS = ["bounds", "stats.csv", "--column", "z", "--n-boot", "20", "--format", "csv"]


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def link_dependencies(name, site, extra=""):
    """Borrow the installed dependencies, so that the test needs no network."""
    for requirement in map(Requirement, metadata.requires(name) or []):
        if requirement.marker is None or requirement.marker.evaluate({"extra": extra}):
            package = metadata.distribution(requirement.name)
            for top in {file.parts[0] for file in package.files} - {"..", "__pycache__"}:
                if not (site / top).exists():
                    (site / top).symlink_to(package.locate_file(top))
            link_dependencies(requirement.name, site)


class Installation:
    def __init__(self, folder):
        self.folder, self.source, self.prefix = folder, folder / "source", folder / "environment"
        for name in ("src", "workflow", "profiles", "config", "envs", "docs/tools"):
            shutil.copytree(ROOT / name, self.source / name, ignore=shutil.ignore_patterns("__pycache__"))
        for name in ("pyproject.toml", "README.md"):
            shutil.copy(ROOT / name, self.source)
        venv.create(self.prefix, symlinks=True)
        site = Path(sysconfig.get_path("purelib", "venv", {"base": str(self.prefix)}))
        link_dependencies("hmmposthoc", site)
        self.site = site
        self.package, self.python = site / "hmmposthoc", self.prefix / "bin" / "python"
        self.environment = {
            "NUMBA_CACHE_DIR": str(folder / "cache"),
            "PYTHONDONTWRITEBYTECODE": "1",
            "HOME": str(folder),
        }

    def wheel(self, origin):
        run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--no-build-isolation", "-w", self.folder, origin)
        return next(self.folder.glob("*.whl"))

    def install(self, wheel):
        run(sys.executable, "-m", "pip", "--python", self.python, "install", "--no-deps", "--force-reinstall", wheel)
        wheel.unlink()
        # Equal times let numba take the checkout's compiled kernels for these.
        for path in self.package.glob("kernels/*.py"):
            shutil.copystat(KERNELS / path.name, path)

    def borrow_kernels(self, but):
        """Compiling all of them again would take minutes."""
        if folder := jit.cache_folder():
            ours, theirs = (
                UserProvidedCacheLocator.get_suitable_cache_subpath(str(kernels / "jit.py"))
                for kernels in (KERNELS, self.package / "kernels")
            )
            target = self.folder / "cache" / folder.name / theirs
            shutil.copytree(folder / ours, target, ignore=shutil.ignore_patterns(but, "*.tmp.*"), dirs_exist_ok=True)

    def start(self, *arguments):
        command = [self.prefix / "bin" / "hmmposthoc", *arguments]
        return subprocess.Popen(
            command, env=self.environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
        )


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    installation = Installation(tmp_path_factory.mktemp("installed"))
    installation.install(installation.wheel(installation.source))
    return installation


@pytest.fixture
def expected(cli):
    cli("example", "stats.csv")
    return cli(*BOUNDS)[1]


def test_concurrent_commands_from_a_wheel_compile_into_one_cache(installed, expected):
    installed.borrow_kernels(but="chain.*")
    commands = [installed.start(*BOUNDS, "--output", folder) for folder in ("first", "second")]
    outputs, messages = zip(*(command.communicate() for command in commands), strict=True)
    assert outputs == (expected,) * 2 and "compiling the kernels" in "".join(messages)
    assert Path("first/report.html").exists()
    assert subprocess.run([installed.python, "-c", "import snakemake"], capture_output=True).returncode == 1


def test_a_read_only_install_without_any_cache(installed, model, tmp_path):
    def files():
        return sorted(installed.package.rglob("*"))

    before = files()
    (tmp_path / "file").touch()
    # Below a file, not even root can write.
    nowhere = {"HOME": str(tmp_path / "file"), "PYTHONDONTWRITEBYTECODE": "1"}
    code = "import hmmposthoc as hp; from scipy.stats import norm; "
    code += "print(hp.HMM([[0.95, 0.05], [0.2, 0.8]], norm(), norm(3)).posterior([1.0, 2.0]).local_fdr)"
    run("chmod", "-R", "a-w", installed.package)
    try:
        assert run(installed.python, "-c", code, env=nowhere) == f"{model.posterior([1.0, 2.0]).local_fdr}\n"
    finally:
        run("chmod", "-R", "u+w", installed.package)
    assert files() == before


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_from_a_git_url(installed, expected):
    git = ["git", "-C", installed.source, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Test"]):
        run(*git, *step)
    installed.install(installed.wheel(f"git+{installed.source.as_uri()}"))
    assert installed.start(*BOUNDS, "--output", "out").communicate()[0] == expected


def test_a_study_of_ones_own_from_the_wheel(installed, tmp_path):
    """Last, since it adds Snakemake to the environment."""
    link_dependencies("hmmposthoc", installed.site, extra="workflow")
    installed.borrow_kernels(but="nothing")
    assert installed.start("init", tmp_path / "study").communicate()[0] == ""
    environment = installed.environment | {"PATH": os.defpath, "MPLCONFIGDIR": matplotlib.get_cachedir()}
    arguments = ["-m", "snakemake", "--cores", 2, "--config", "runs=4", "n_boot=10"]
    run(installed.python, *arguments, cwd=tmp_path / "study", env=environment)
    results = tmp_path / "study/results/my_study"
    assert "mine:holm" in (results / "report.html").read_text(encoding="utf-8")
    summary = pd.read_csv(results / "tables/summary.csv").query("bound == 'mine:holm'")
    assert summary["f1"].tolist() == ["weak", "weak", "strong", "strong"] and (summary["runs"] == 4).all()
    logs = "".join(path.read_text() for path in tmp_path.glob("study/.snakemake/log/*"))
    assert "Finished" in logs and str(ROOT) not in logs
    run(installed.python, "-c", "from hmmposthoc.reports.manual import refresh_manual", cwd=tmp_path, env=environment)
