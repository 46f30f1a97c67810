"""A study's self-contained report."""

from pathlib import Path

import yaml

from hmmposthoc.reports.page import embedded_png, render
from hmmposthoc.reports.study_content import CAPTIONS, StudyContent
from hmmposthoc.storage.files import PathLike, write_text

# Past this many scenarios a swept one's own figure stays in figures/, to keep the page light.
MOST_EMBEDDED_SCENARIOS = 30


def write_study_page(folder: Path, figures: list[str], path: PathLike) -> None:
    content = StudyContent(folder)
    manifest = content.manifest
    images = {str(Path(figure).relative_to(folder / "figures").with_suffix("")): Path(figure) for figure in figures}
    swept = {name for sweep in manifest["sweeps"] for name in sweep["points"]}
    if len(content.scenarios) > MOST_EMBEDDED_SCENARIOS:
        images = {stem: image for stem, image in images.items() if stem not in swept}
    config = manifest["top"] | {key: manifest[key] for key in ("scenarios", "applications")}
    claims = content.claims()
    page = render(
        "study.html.jinja",
        content=content,
        manifest=manifest,
        claims=claims,
        verdicts=claims["verdict"].value_counts().to_dict(),
        unswept=[name for name in content.scenarios if name not in swept],
        images={stem: embedded_png(image.read_bytes()) for stem, image in images.items()},
        captions=CAPTIONS,
        config=yaml.safe_dump(config, sort_keys=False, allow_unicode=True, default_flow_style=None),
    )
    write_text(path, page)
