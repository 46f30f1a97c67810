"""A study's self-contained report: the findings, then one section a question."""

import base64
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from hmmposthoc.bounds.registry import stored_bound
from hmmposthoc.reports import headline, real_study_tables
from hmmposthoc.reports.page import embedded_png, render
from hmmposthoc.reports.questions import Question, question_of_application, question_of_scenario, questions_of
from hmmposthoc.reports.study_content import StudyContent
from hmmposthoc.storage.files import PathLike, write_text
from hmmposthoc.study.appearance import PLAIN, Appearance
from hmmposthoc.study.config.loading import LISTS
from hmmposthoc.study.planning.plan import COHORTS, COMPARED, DESIGNS, MAP, RANKING, TRADE_OFF
from hmmposthoc.study.summaries.verdicts import NOT_RUN

# Past this many scenarios a swept one's own figure stays in figures/, to keep the page light.
MOST_EMBEDDED_SCENARIOS = 30
BOXES = "Δ is the bound's distance from the true false share, and Δ < 0 a violation."
CAPTIONS = {
    "scenario": BOXES,
    "sweep": "Violation rate and mean Δ against the swept value. Of several δ, 0.5 is shown.",
    "upper": f"Upper bounds, one row of panels a scenario. {BOXES}",
    "lower": "The same for the lower bounds.",
    "power": "Power: the share of selected signals that the upper bound certifies, in the runs where it holds.",
    "illustration": "The first run: true copy numbers, one sample of each group, and the Wilcoxon statistics.",
    "application": "The statistics with the selected positions, and each selection's interval under every bound.",
    MAP: "Every bound over determinant, signal strength and length, each figure ± one Monte Carlo error.",
    DESIGNS: "Each point is one scenario, ± one Monte Carlo error.",
    COMPARED: "Each point is the median over several seeds, and all methods get the same permutations.",
    COHORTS: "Violations and Δ of the upper bounds by cohort and signal, each ± one Monte Carlo error.",
}


@dataclass
class Section:
    key: str
    question: Question
    claims: pd.DataFrame
    findings: pd.DataFrame
    figures: list[tuple[str, str]] = field(default_factory=list)  # stem and caption; the first is on show
    scenarios: list[str] = field(default_factory=list)
    applications: list[dict[str, Any]] = field(default_factory=list)


def _entry_figures(name: str, points: list[str], question: str, description: str) -> list[tuple[str, str]]:
    """Of a scenario, or of a sweep with its points; the best first."""
    stems = [(f"{name}/upper", "upper"), (name, "sweep")][:: -1 if question == "determinant" else 1]
    stems = [*stems, (f"{name}/lower", "lower"), (f"{name}/power", "power")] if points else [(name, "scenario")]
    stems += [(f"{point}/illustration", "illustration") for point in points or [name]]
    figures = [(stem, f"{description} {CAPTIONS[kind]}") for stem, kind in stems]
    return figures + [(point, f"The scenario {point}.") for point in points]


def _sections(content: StudyContent, questions: dict[str, str], stems: set[str]) -> list[Section]:
    def tested(name: str, question: Question) -> pd.DataFrame:
        table = content.claims(name)
        return table[table["section"].astype(str).str.startswith(question.claims) & (table["verdict"] != NOT_RUN)]

    asked = questions_of(content.scenarios.values())
    sections = {key: Section(key, q, tested("claims", q), tested("findings", q)) for key, q in asked.items()}
    sections["real_noise"].figures.append((COHORTS, CAPTIONS[COHORTS]))
    sections["designs"].figures.append((DESIGNS, CAPTIONS[DESIGNS]))
    sections["comparisons"].figures.append((COMPARED, CAPTIONS[COMPARED]))
    sections["other"].figures.append((MAP, CAPTIONS[MAP]))
    sweep_of = {point: sweep for sweep in content.manifest["sweeps"] for point in sweep["points"]}
    for name, scenario in content.scenarios.items():
        entry = sweep_of.get(name, {"name": name, "description": scenario.description, "points": []})
        keys = {questions[point] for point in entry["points"] or [name]}
        key = keys.pop() if len(keys) == 1 else "other"
        sections[key].scenarios.append(name)
        if name in (entry["name"], *entry["points"][:1]):
            sections[key].figures += _entry_figures(entry["name"], entry["points"], key, entry["description"])
    for entry in content.manifest["applications"]:
        section = sections[question_of_application(entry)]
        section.applications.append(entry)
        section.figures.append((entry["name"], f"{entry.get('description', '')} {CAPTIONS['application']}"))
    for section in sections.values():
        section.figures = [figure for figure in section.figures if figure[0] in stems]
    return [section for section in sections.values() if section.figures or section.scenarios or len(section.claims)]


def _embedded(image: Path) -> dict[str, Any]:
    """An image shows a first page, so a PDF file of several pages comes along."""
    printed = image.with_suffix(".pdf")
    document = printed.read_bytes() if printed.exists() else b""
    pages = len(re.findall(rb"/Type /Page\b", document))
    pdf = "data:application/pdf;base64," + base64.b64encode(document).decode() if pages > 1 else ""
    return {"png": embedded_png(image.read_bytes()), "pdf": pdf, "pages": pages, "name": printed.name}


def _images(content: StudyContent, figures: list[str]) -> dict[str, Path]:
    """Those that the page embeds, by their stem."""
    folder = content.folder / "figures"
    images = {str(Path(figure).relative_to(folder).with_suffix("")): Path(figure) for figure in figures}
    if len(content.scenarios) <= MOST_EMBEDDED_SCENARIOS:
        return images
    swept = {name for sweep in content.manifest["sweeps"] for name in sweep["points"]}
    return {stem: image for stem, image in images.items() if stem not in swept}


def _opening_sections(config: dict[str, Any], stems: set[str]) -> list[Section]:
    """The user's own figures, and the ranking."""
    sections = []
    no_claims = pd.DataFrame()
    names = [str(figure["name"]) for figure in config.get("figures", [])]
    declared = [(name, f"For a manuscript, take figures/{name}.pdf.") for name in names if name in stems]
    if declared:
        sections.append(Section("figures", Question("Your figures", "", ""), no_claims, no_claims, declared))
    if RANKING in stems:
        look_for = "Look for dots near 1 in (A), and none right of the band in (B)."
        question = Question("Which bound is best?", "", look_for)
        sections.append(Section("ranking", question, no_claims, no_claims, [(RANKING, "")]))
    return sections


def write_study_page(
    folder: Path,
    figures: list[str],
    path: PathLike,
    appearance: Appearance = PLAIN,
    presentation: dict[str, Any] | None = None,
) -> None:
    """`presentation` is the config's part on labels, colours and figures, which the tables do not record."""
    content = StudyContent(folder, appearance)
    manifest = content.manifest
    images = _images(content, figures)
    questions = {name: question_of_scenario(scenario) for name, scenario in content.scenarios.items()}
    config = manifest["top"] | {key: manifest[key] for key in LISTS if manifest.get(key) is not None}
    config |= presentation or {}
    sections = [*_opening_sections(config, set(images)), *_sections(content, questions, set(images))]
    page = render(
        "study.html.jinja",
        content=content,
        manifest=manifest,
        findings=headline.findings(content, questions),
        left_out=headline.left_out(content),
        sections=sections,
        trade_off=TRADE_OFF,
        real_studies=real_study_tables,
        lead=next((section for section in sections if section.figures), None),
        bounds={appearance.bound(name): stored_bound(name).style.caption for name in content.summary["bound"].unique()},
        images={stem: _embedded(image) for stem, image in images.items()},
        config=yaml.safe_dump(config, sort_keys=False, allow_unicode=True, default_flow_style=None),
    )
    write_text(path, page)
