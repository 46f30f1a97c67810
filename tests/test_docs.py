"""The manual's examples run, and its references are complete."""

import os
import re
import shlex
import shutil
from pathlib import Path

import pytest
import yaml
from print_checks import compiled
from project import Project

import hmmposthoc as hp
from hmmposthoc.study.config.figures import DeclaredFigure
from hmmposthoc.study.config.loading import Application, TopLevel, parse_study
from hmmposthoc.study.config.scenario import Scenario

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", ROOT / "config" / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLE = re.compile(r"^```(python|console|yaml|sh|latex)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def parts(line):
    return "".join(re.findall(r"[a-z]", line)), [float(number) for number in re.findall(r"\d[\d.]*", line)]


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def follow_commands(code, cli, monkeypatch):
    for program, *arguments in map(shlex.split, code.splitlines()):
        if program == "hmmposthoc":
            assert cli(*arguments)[0] == 0
        elif program == "cd":
            monkeypatch.chdir(*arguments)
            monkeypatch.syspath_prepend(Path.cwd())
            shutil.copy(ROOT / "config/examples/holm.R", ".")
        else:
            assert program == "snakemake"
            Project(Path.cwd()).snakemake(*arguments)


def check_manuscript(code):
    assert [Path(path).exists() for path in re.findall(r"results/[^}]+", code)] == [True, True]
    if shutil.which("pdflatex"):
        assert "Overfull" not in compiled("manuscript.tex")


@pytest.mark.filterwarnings("ignore::hmmposthoc.HMMWarning")
@pytest.mark.parametrize(
    "page", [p for p in PAGES if EXAMPLE.search(text_of(p))], ids=lambda p: str(p.relative_to(ROOT))
)
def test_examples(page, cli, monkeypatch):
    variables, data = {}, os.environ.get("HMMPOSTHOC_DATA", "")
    Path("config").symlink_to(ROOT / "config")
    monkeypatch.syspath_prepend(Path.cwd())
    if (is_tutorial := page.name == "own-methods.md") and not shutil.which("Rscript"):
        pytest.skip("needs R")
    for language, code in EXAMPLE.findall(text_of(page)):
        if named := re.match(r"[#%] (\w+\.(py|yaml|tex))\n", code):
            Path(named[1]).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, variables)
        if language == "yaml" and not is_tutorial:
            parse_study({"scenarios": [{"name": "a"}]} | yaml.safe_load(code))
        if language == "sh" and is_tutorial:
            follow_commands(code, cli, monkeypatch)
        if language == "latex":
            check_manuscript(code)
        for command, shown in re.findall(r"^\$ hmmposthoc (.*)\n((?:(?!\$).*\n)*)", code, re.MULTILINE):
            if "horlings_" in command and not Path(data, "horlings_phen.txt").exists():
                continue  # the page's other examples need no download
            arguments = [
                str(Path(data, w)) if w.startswith("horlings_") else w for w in shlex.split(command, comments=True)
            ]
            status, output, messages = cli(*arguments)
            assert status == 0, messages
            rows = dict(map(parts, output.splitlines()))
            for words, numbers in map(parts, shown.splitlines()):
                # Another processor may move a bound by one count.
                assert rows[words] == pytest.approx(numbers, abs=0.5, rel=0.02)


def test_links_lead_somewhere():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\((?!http|#)([^)#]+)", text_of(page))]
    assert links and [link for page, link in links if not (page.parent / link).exists()] == []


def test_every_key_flag_and_name_is_documented(cli, capsys):
    with pytest.raises(SystemExit):
        cli("bounds", "--help")
    expected = {
        "config/README.md": {
            *TopLevel.model_fields,
            *Scenario.model_fields,
            *Application.model_fields,
            *DeclaredFigure.model_fields,
        },
        "docs/cli.md": set(re.findall(r"--[a-z0-9-]+", capsys.readouterr().out)) - {"--help"},
        "docs/api.md": set(hp.__all__),
    }
    assert set(re.findall(r":: (\w+)", text_of("docs/reference.rst"))) == {*hp.__all__, "hmmposthoc"} - {"__version__"}
    for page, names in expected.items():
        assert [name for name in names if not re.search(rf"[`.]{name}\b", text_of(page))] == []
