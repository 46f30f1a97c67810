"""Write a study's figures and tables into the manual.

A page asks for a figure by linking to figures/STUDY/NAME.png, and for a table by the pair of lines
`<!-- STUDY: TABLE -->` and `<!-- end -->`. Everything else on the page is left alone.
"""

import re
from pathlib import Path

import pandas as pd
from hmmposthoc.reports.manual_tables import TABLES

from hmmposthoc.reports.study_content import StudyContent
from hmmposthoc.storage.files import replacing, write_text


def markdown(table: pd.DataFrame) -> str:
    rows = [list(table.columns), ["---"] * table.shape[1], *table.to_numpy().tolist()]
    return "\n".join("| " + " | ".join(re.sub(r"([|\\]|<(?! ))", r"\\\1", str(c)) for c in row) + " |" for row in rows)


def refresh_manual(folder: Path, docs: Path) -> None:
    content = StudyContent(folder)
    study = content.manifest["top"]["study"]
    if left_out := content.manifest["left_out"]:
        raise ValueError(f"the manual needs the whole study, and {', '.join(left_out)} were left out. Add `everything`")
    block = re.compile(rf"(<!-- {re.escape(study)}: (\w+)(.*) -->\n)(?s:.*?)(<!-- end -->)")
    pages = {path: path.read_text(encoding="utf-8") for path in sorted(docs.glob("*.md"))}
    pages = {path: text for path, text in pages.items() if block.search(text)}
    if not pages:
        raise ValueError(f"no page in {docs} shows the study {study!r}. See docs/development.md for those it shows")

    def filled(match: re.Match[str]) -> str:
        if match[2] not in TABLES:
            raise ValueError(f"the manual asks for the unknown table {match[2]!r}; choose from {', '.join(TABLES)}")
        table = TABLES[match[2]](content, *match[3].split())
        return f"{match[1]}\n{table if isinstance(table, str) else markdown(table)}\n\n{match[4]}"

    # Everything is read before anything is written.
    pages = {path: block.sub(filled, text) for path, text in pages.items()}
    names = re.findall(rf"\(figures/{re.escape(study)}/([\w./-]+\.png)\)", "".join(pages.values()))
    figures = {name: (folder / "figures" / name).read_bytes() for name in names}
    for name, image in figures.items():
        with replacing(docs / "figures" / study / name) as scratch:
            scratch.write_bytes(image)
    for path, text in pages.items():
        write_text(path, text)
