"""Drawings as PNG, SVG and PDF files, painted by Matplotlib so that no browser is needed.

A national map has over a thousand shapes. An artist for each takes longer to make than to draw,
so a whole drawing is one artist, and its shapes go straight to the renderer.
"""

import io
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib import path
from matplotlib.artist import Artist
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patheffects import PathEffectRenderer, Stroke
from matplotlib.transforms import Affine2D

from fertility_atlas.export import fonts
from fertility_atlas.figures.drawing import BASELINE, Drawing, Inset, Shape, Text

PIXELS_PER_INCH = 110  # of a drawing
PAGE_WIDTH = 780  # in those pixels, between the margins of A4
PRINT_DPI = 300
_POINTS_PER_INCH = 72
_A4_INCHES = (210 / 25.4, 297 / 25.4)
_TOP_MARGIN = 48
_PNG_COMPRESSION = 3  # of 9: a third quicker than the usual 6, for files 6% larger
# Type is set smaller than a drawing asks, to take the same room as in the dashboard's font.
_USUAL_SCALE, _HELVETICA_SCALE = 0.86, 0.946
_DASH_AND_GAP = (3.7, 1.6)  # in widths of the line
_HATCH, _HATCH_POINTS = "/////", 0.25
_HALO_POINTS = 2.2
_SETTINGS: Any = {"pdf.fonttype": 42, "svg.hashsalt": "atlas"}
_lock = threading.Lock()  # Matplotlib's settings are shared by every thread


def _flattened(
    drawing: Drawing, left: float = 0, top: float = 0
) -> Iterator[tuple[Shape | Text, float, float]]:
    """Every shape and text, lowest first, with the corner of the drawing that holds it."""
    for item in drawing.items:
        if isinstance(item, Inset):
            yield from _flattened(item.drawing, left + item.x, top + item.y)
        else:
            yield item, left, top


def _helvetica_has_the_letters(drawing: Drawing) -> bool:
    texts = [item.text for item, _left, _top in _flattened(drawing) if isinstance(item, Text)]
    try:
        fonts.printable("".join(texts)).encode("cp1252")
    except UnicodeEncodeError:
        return False
    return True


class Painting(Artist):
    """A drawing as an artist. `in_helvetica` is for a PDF written with `pdf.use14corefonts`."""

    def __init__(self, drawing: Drawing, pixels_per_inch: float, in_helvetica: bool) -> None:
        super().__init__()
        self._drawing = drawing
        self._in_helvetica = in_helvetica
        self._points_per_pixel = _POINTS_PER_INCH / pixels_per_inch

    def draw(self, renderer: RendererBase) -> None:
        dots_per_pixel = float(np.asarray(renderer.points_to_pixels(self._points_per_pixel)))
        # A drawing is measured from its top, and a canvas from its bottom.
        to_canvas = Affine2D().translate(0, -self._drawing.height)
        to_canvas.scale(dots_per_pixel, -dots_per_pixel)
        for item, left, top in _flattened(self._drawing):
            if isinstance(item, Shape):
                points = item.path.points + np.array([left, top])
                self._draw_shape(renderer, item, points, to_canvas)
            elif item.text:
                anchor = (left + item.x, top + item.y + BASELINE * item.size)
                self._draw_text(renderer, item, *to_canvas.transform(anchor))

    def _draw_shape(
        self, renderer: RendererBase, shape: Shape, points: np.ndarray, to_canvas: Affine2D
    ) -> None:
        is_gap = np.isnan(points[:, 0])
        codes = np.full(len(points), path.Path.LINETO)
        codes[:1] = path.Path.MOVETO
        codes[1:][is_gap[:-1]] = path.Path.MOVETO
        pen = renderer.new_gc()
        pen.set_joinstyle("round")
        if shape.stroke == "none":
            pen.set_linewidth(0)
        else:
            width = shape.width * self._points_per_pixel
            pen.set_linewidth(width)
            pen.set_foreground(shape.stroke)
            if shape.dashed:
                pen.set_dashes(0, [length * width for length in _DASH_AND_GAP])
        if shape.opacity < 1:
            pen.set_alpha(shape.opacity)
        if shape.hatch:
            pen.set_hatch(_HATCH)
            pen.set_hatch_color(to_rgba(shape.hatch))
            pen.set_hatch_linewidth(_HATCH_POINTS)
        fill = None if shape.fill == "none" else to_rgba(shape.fill, shape.opacity)
        renderer.draw_path(pen, path.Path(points[~is_gap], codes[~is_gap]), to_canvas, fill)
        pen.restore()

    def _font(self, text: Text) -> FontProperties:
        if self._in_helvetica:
            families, regular, scale = ["Helvetica"], "medium", _HELVETICA_SCALE
        else:
            families, regular, scale = fonts.families(text.text), "normal", _USUAL_SCALE
        return FontProperties(
            family=families,
            weight="bold" if text.bold else regular,
            size=text.size * self._points_per_pixel * scale,
        )

    def _draw_text(self, renderer: RendererBase, text: Text, x: float, y: float) -> None:
        words, font = fonts.printable(text.text).replace("\n", " "), self._font(text)
        if text.align:
            x -= text.align * renderer.get_text_width_height_descent(words, font, False)[0]
        if renderer.flipy():
            y = renderer.get_canvas_width_height()[1] - y
        pen = renderer.new_gc()
        pen.set_foreground(text.colour)
        if text.halo:
            halo = Stroke(linewidth=_HALO_POINTS, foreground=text.halo)
            PathEffectRenderer([halo], renderer).draw_text(pen, x, y, words, font, 0)
        renderer.draw_text(pen, x, y, words, font, 0)
        pen.restore()


def figure_of(
    drawing: Drawing, pixels_per_inch: float = PIXELS_PER_INCH, in_helvetica: bool = False
) -> Figure:
    figure = Figure((drawing.width / pixels_per_inch, drawing.height / pixels_per_inch))
    figure.add_artist(Painting(drawing, pixels_per_inch, in_helvetica))
    return figure


@contextmanager
def _matplotlib_settings() -> Iterator[None]:
    with _lock, matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the warning would log a user's text
        yield


def picture(drawing: Drawing, file_format: str = "png", dpi: int = PRINT_DPI) -> bytes:
    """A drawing as a "png" or "svg" file."""
    content = io.BytesIO()
    with _matplotlib_settings():
        figure = figure_of(drawing)
        if file_format == "png":  # not by `savefig`, which draws a figure twice
            figure.set_dpi(dpi)
            options = {"compress_level": _PNG_COMPRESSION}
            FigureCanvasAgg(figure).print_png(content, pil_kwargs=options)
        else:
            figure.savefig(content, format=file_format, dpi=dpi, metadata={"Date": None})
    return content.getvalue()


def pdf(pages: Iterable[Drawing], title: str) -> bytes:
    """A PDF with each drawing on a page of A4, shrunk if it is too long."""
    content = io.BytesIO()
    book = PdfPages(content, metadata={"Title": fonts.printable(title), "CreationDate": None})
    for page in pages:
        pixels_per_inch = max(PIXELS_PER_INCH, (page.height + 2 * _TOP_MARGIN) / _A4_INCHES[1])
        width, height = np.multiply(_A4_INCHES, pixels_per_inch)
        sheet = Drawing(width, height, [Inset(page, (width - page.width) / 2, _TOP_MARGIN)])
        # Every PDF reader has Helvetica, and it is twice as quick to set.
        in_helvetica = _helvetica_has_the_letters(page)
        with _matplotlib_settings():  # page by page, so that others can draw in between
            matplotlib.rcParams["pdf.use14corefonts"] = in_helvetica
            book.savefig(figure_of(sheet, pixels_per_inch, in_helvetica))
    with _matplotlib_settings():
        book.close()
    return content.getvalue()
