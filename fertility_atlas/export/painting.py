"""A drawing as one Matplotlib artist, which serves for PNG, SVG and PDF alike.

A national map has over a thousand shapes. An artist for each takes longer to make than to draw,
so they go straight to the renderer.
"""

from collections.abc import Iterator

import numpy as np
from matplotlib import path
from matplotlib.artist import Artist
from matplotlib.backend_bases import RendererBase
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patheffects import PathEffectRenderer, Stroke
from matplotlib.transforms import Affine2D

from fertility_atlas.export import fonts
from fertility_atlas.figures.drawing import Drawing, Inset, Shape, Text

PIXELS_PER_INCH = 110  # of a drawing
_POINTS_PER_INCH = 72
# Type is set smaller than a drawing asks, to take the same room as in the dashboard's font.
_USUAL_SCALE, _HELVETICA_SCALE = 0.86, 0.946
_BASELINE = 0.33  # below the middle of a line, as a share of the type's size
_DASH_AND_GAP = (3.7, 1.6)  # in widths of the line
_HATCH, _HATCH_POINTS = "/////", 0.25
_HALO_POINTS = 1.5


def _laid_out(
    drawing: Drawing, left: float = 0, top: float = 0
) -> Iterator[tuple[Shape | Text, float, float]]:
    """Every shape and text, lowest first, with the corner of the drawing that holds it."""
    for item in drawing.items:
        if isinstance(item, Inset):
            yield from _laid_out(item.drawing, left + item.x, top + item.y)
        else:
            yield item, left, top


def helvetica_has_the_letters(drawing: Drawing) -> bool:
    texts = [item.text for item, _left, _top in _laid_out(drawing) if isinstance(item, Text)]
    try:
        fonts.printable("".join(texts)).encode("cp1252")
    except UnicodeEncodeError:
        return False
    return True


class Painting(Artist):
    """`in_helvetica` is for a PDF that is written with Matplotlib's `pdf.use14corefonts`."""

    def __init__(self, drawing: Drawing, pixels_per_inch: float, in_helvetica: bool) -> None:
        super().__init__()
        self._drawing, self._in_helvetica = drawing, in_helvetica
        self._points_per_pixel = _POINTS_PER_INCH / pixels_per_inch

    def draw(self, renderer: RendererBase) -> None:
        dots_per_pixel = float(np.asarray(renderer.points_to_pixels(self._points_per_pixel)))
        # A drawing is measured from its top, and a canvas from its bottom.
        to_canvas = Affine2D().translate(0, -self._drawing.height)
        to_canvas.scale(dots_per_pixel, -dots_per_pixel)
        for item, left, top in _laid_out(self._drawing):
            if isinstance(item, Shape):
                points = item.path.points + np.array([left, top])
                self._draw_shape(renderer, item, points, to_canvas)
            elif item.text:
                anchor = (left + item.x, top + item.y + _BASELINE * item.size)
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


def painted(
    drawing: Drawing, pixels_per_inch: float = PIXELS_PER_INCH, in_helvetica: bool = False
) -> Figure:
    figure = Figure((drawing.width / pixels_per_inch, drawing.height / pixels_per_inch))
    figure.add_artist(Painting(drawing, pixels_per_inch, in_helvetica))
    return figure
