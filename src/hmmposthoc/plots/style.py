"""One style for every figure, and how it is saved."""

import functools
import textwrap
import warnings
from collections.abc import Callable, Sequence
from typing import Any, ParamSpec, TypeVar

import matplotlib as mpl
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from hmmposthoc.moved import forwarder
from hmmposthoc.storage.files import PathLike, replacing

__getattr__ = forwarder(__name__)

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

SELECTED = "#D55E00"
UNSELECTED = "#8A8A8A"
ALARM = "#FBD9C9"
DPI = 200
# In inches: the print area of a journal's page.
PAGE_WIDTH = 7.0
PAGE_HEIGHT = 9.4
# In points. Journals ask for 7 at least.
SMALL = 7.0
NORMAL = 7.5
LARGE = 8.5
STYLE: Any = {
    "font.size": NORMAL,
    "axes.titlesize": NORMAL,
    "xtick.labelsize": SMALL,
    "ytick.labelsize": SMALL,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    "xtick.major.pad": 2,
    "ytick.major.pad": 2,
    # A factor or an offset in a corner is easily missed.
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-9, 12),
    # Spares the search for a free place above the axes, at every drawing.
    "axes.titley": 1.0,
    "figure.titlesize": LARGE,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "figure.constrained_layout.w_pad": 0.06,
    "legend.frameon": False,
    "pdf.fonttype": 42,
    # Users' names may hold dollar signs.
    "text.parse_math": False,
}


def styled(draw: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Run under the project's style, and leave the caller's settings alone."""

    @functools.wraps(draw)
    def wrapper(*args: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        with mpl.rc_context(STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            return draw(*args, **keywords)

    return wrapper


def wrapped(text: str, width: int, lines: int = 3) -> str:
    return textwrap.fill(" ".join(str(text).split()), width, max_lines=lines, placeholder="…")


def lay_out(figure: Figure, dpi: int) -> None:
    """Once, and for good. Left to itself, each `savefig` would first draw the whole figure to lay it out."""
    figure.set_dpi(dpi)
    if engine := figure.get_layout_engine():
        FigureCanvasAgg(figure)
        engine.execute(figure)
        figure.set_layout_engine(None)


@styled
def save(figure: Figure | Sequence[Figure], *paths: PathLike, origin: str = "") -> None:
    """Of several pages, a PDF file gets all and an image the first."""
    pages = [figure] if isinstance(figure, Figure) else figure
    for page in pages:
        lay_out(page, DPI)
    for path in paths:
        with replacing(path) as scratch:
            if scratch.suffix == ".pdf":
                with PdfPages(scratch, metadata={"CreationDate": None}) as document:
                    for page in pages:
                        document.savefig(page, dpi=DPI)
            else:
                pages[0].savefig(scratch, dpi=DPI, metadata={"Comment": origin})
