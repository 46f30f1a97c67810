"""One look for every figure: one colour a bound, safe for colour-blind readers."""

import functools
import itertools
import textwrap
import warnings
from collections.abc import Callable, Iterable
from typing import Any, ParamSpec, TypeVar

import matplotlib as mpl
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from hmmposthoc.bounds.looks import OWN_MARKERS
from hmmposthoc.bounds.registry import stored_bound
from hmmposthoc.storage.files import PathLike, replacing

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

SELECTED, UNSELECTED, ALARM = "#D55E00", "#8A8A8A", "#FBD9C9"
DPI = 170
STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    # Spares the search for a free place above the axes, at every drawing.
    "axes.titley": 1.0,
    "figure.titlesize": 9.5,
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


def bound_label(name: str) -> str:
    return wrapped(stored_bound(name).label, 70, 1)


def bound_colour(name: str) -> str:
    return stored_bound(name).look.colour


def bound_marker(name: str) -> str:
    return stored_bound(name).look.marker


def distinct_looks(names: Iterable[str]) -> dict[str, dict[str, str]]:
    """A colour and a marker for each bound of a legend. A user's bounds take their markers in turn."""
    own = itertools.cycle(OWN_MARKERS)
    return {
        name: {
            "color": bound_colour(name),
            "marker": next(own) if stored_bound(name).kind.is_own else bound_marker(name),
        }
        for name in names
    }


def wrapped(text: str, width: int, lines: int = 3) -> str:
    return textwrap.fill(" ".join(str(text).split()), width, max_lines=lines, placeholder="…")


def label_rows(axes: Any, labels: Iterable[str]) -> None:
    """Name rows 0, 1, … from the top."""
    names = list(labels)
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)


def lay_out(figure: Figure, dpi: int) -> None:
    """Once, and for good. Left to itself, each `savefig` would first draw the whole figure to lay it out."""
    figure.set_dpi(dpi)
    if engine := figure.get_layout_engine():
        FigureCanvasAgg(figure)
        engine.execute(figure)
        figure.set_layout_engine(None)


@styled
def save(figure: Figure, *paths: PathLike, origin: str = "") -> None:
    lay_out(figure, DPI)
    for path in paths:
        with replacing(path) as scratch:
            is_pdf = scratch.suffix == ".pdf"
            figure.savefig(scratch, dpi=DPI, metadata={"CreationDate": None} if is_pdf else {"Comment": origin})
