"""What every HTML page shares. Templates escape all text."""

import base64
import io
import re
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from hmmposthoc.plots.style import lay_out, styled

LAYOUT = "layout.html.jinja"


def script_of(*files: str) -> str:
    """Our own modules as one, since a page that is a single file cannot import."""
    texts = (Path(__file__).parent.joinpath(file).read_text(encoding="utf-8") for file in files)
    return re.sub(r"(?ms)^import .*?;$|^export ", "", "\n".join(texts))


def render(template: str, **content: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=".html" in template,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.globals["sorting"] = script_of("scripts/sorting.js")
    return environment.get_template(template).render(layout=LAYOUT, **content)


def embedded_png(content: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(content).decode()


@styled
def embedded_figure(figure: Figure) -> str:
    buffer = io.BytesIO()
    lay_out(figure, 150)
    figure.savefig(buffer, format="png", dpi=figure.dpi, metadata={"Software": None})
    return embedded_png(buffer.getvalue())
