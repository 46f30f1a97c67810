"""What a journal would check: the text that Matplotlib really draws, and that LaTeX accepts a table."""

import itertools
import subprocess

from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.transforms import Affine2D, Bbox

from hmmposthoc.plots.style import DPI, lay_out, styled


class TextRecorder(RendererAgg):
    """Draws nothing. Ticks outside their axis, and hidden labels, never reach it."""

    def __init__(self, figure):
        super().__init__(*figure.bbox.size, figure.dpi)
        self.lines = []
        self.draw_markers = self.draw_path = self.draw_path_collection = lambda *_, **__: None

    def draw_text(self, gc, x, y, text, font, angle, ismath=False, mtext=None):
        width, height, descent = self.get_text_width_height_descent(text, font, ismath)
        placed = Affine2D().rotate_deg(angle).translate(x, self.height - y)
        corners = placed.transform(Bbox.from_bounds(0, -descent, width, height).corners())
        if text.strip():
            self.lines.append((text, font.get_size_in_points(), Bbox([corners.min(axis=0), corners.max(axis=0)])))


@styled
def drawn_lines(figure):
    lay_out(figure, DPI)
    recorder = TextRecorder(figure)
    figure.draw(recorder)
    return recorder.lines


def faults(figure, lines=None):
    lines = lines or drawn_lines(figure)
    width, height = figure.get_size_inches()
    found = [f"the page is {width:.1f} × {height:.1f} inches"] if width > 7.25 or height > 9.45 else []
    for text, points, box in lines:
        if points < 7:
            found.append(f"{text!r} has {points} points")
        if not (figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max)):
            found.append(f"{text!r} leaves the figure")
    boxes = sorted(((*box.extents, text) for text, _, box in lines), key=lambda box: box[1])
    for index, (left, _, right, top, text) in enumerate(boxes):
        for other in itertools.takewhile(lambda other: other[1] < top - 1, boxes[index + 1 :]):  # noqa: B023
            if other[0] < right and left < other[2]:
                found.append(f"{text!r} covers {other[4]!r}")
    return found


def compiled(source):
    """Runs LaTeX in the working directory, and returns what it printed."""
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", source]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", stdin=subprocess.DEVNULL)
    assert done.returncode == 0, done.stdout
    return done.stdout
