"""Maps and charts as PNG and SVG, drawn by Matplotlib so that no browser is needed."""

import html
import io
import textwrap
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
import plotly.graph_objects as go
from matplotlib import text, ticker
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from fertility_atlas.export import fonts, provenance
from fertility_atlas.export.painting import PIXELS_PER_INCH, helvetica_has_the_letters, painted
from fertility_atlas.figures import labels, style
from fertility_atlas.figures.drawing import Drawing, Inset, in_rows, paragraph, stacked
from fertility_atlas.figures.maps import layers, map_drawing, regions
from fertility_atlas.i18n import _, localise
from fertility_atlas.results.result import AnalysisResult

PRINT_DPI = 300
_PNG_COMPRESSION = 3  # of 9: a third quicker than the usual 6, for files 6% larger
_A4 = (210 / 25.4, 297 / 25.4)
PAGE_WIDTH = 780  # between its margins
WIDE_MAP = 2  # width over height
_LEGEND_LETTERS = 45  # that fit in three columns above a chart
_MARKERS = {"circle": "o", "circle-open": "o", "x-thin": "x", "diamond": "D"}
_SETTINGS: Any = {
    "text.parse_math": False,
    "font.size": 8,
    "pdf.fonttype": 42,
    "svg.hashsalt": "atlas",
    "text.color": style.INK,
}
_NUMBERS = ticker.FuncFormatter(lambda value, _position: localise(f"{value:,.10g}"))
_lock = threading.Lock()  # Matplotlib's settings are shared by every thread


@contextmanager
def _settings() -> Iterator[None]:
    with _lock, matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the warning would log a user's text
        yield


def _png(figure: Figure, dpi: int) -> bytes:
    """Not by `savefig`, which lays a chart out twice."""
    content = io.BytesIO()
    figure.set_dpi(dpi)
    FigureCanvasAgg(figure).print_png(content, pil_kwargs={"compress_level": _PNG_COMPRESSION})
    return content.getvalue()


def picture(drawing: Drawing, kind: str = "png", dpi: int = PRINT_DPI) -> bytes:
    with _settings():
        figure = painted(drawing)
        if kind == "png":
            return _png(figure, dpi)
        content = io.BytesIO()
        figure.savefig(content, format=kind, dpi=dpi, metadata={"Date": None})
        return content.getvalue()


def pdf(pages: Iterable[Drawing], title: str) -> bytes:
    """Each drawing on a page of A4, shrunk if it is too long."""
    content = io.BytesIO()
    book = PdfPages(content, metadata={"Title": fonts.printable(title), "CreationDate": None})
    for page in pages:
        pixels_per_inch = max(PIXELS_PER_INCH, (page.height + 96) / _A4[1])
        width, height = np.multiply(_A4, pixels_per_inch)
        sheet = Drawing(width, height, [Inset(page, (width - page.width) / 2, 48)])
        # Every PDF reader has Helvetica, and it is twice as quick to set.
        in_helvetica = helvetica_has_the_letters(page)
        with _settings():  # page by page, so that others can draw in between
            matplotlib.rcParams["pdf.use14corefonts"] = in_helvetica
            book.savefig(painted(sheet, pixels_per_inch, in_helvetica))
    with _settings():
        book.close()
    return content.getvalue()


def map_page(
    result: AnalysisResult, view: str, look: layers.MapChoices, titled: bool = True
) -> Drawing:
    return view_page(result, layers.offered_maps(result)[view].make(look), look.region, titled)


def view_page(
    result: AnalysisResult, shown: layers.MapView, region: regions.Region, titled: bool
) -> Drawing:
    """A map for print, with its title, legend and source. Panels of a wide map are stacked."""
    width = PAGE_WIDTH - 8
    # A wide map needs less than either height, so one layout serves it with a title or without.
    height = 480 if titled or regions.aspect(result, region) > WIDE_MAP else 410
    sheet = map_drawing.panel_sheet(result, region, 1, (width, height), 11)
    left, top, right, bottom = sheet.bounds
    if len(shown.panels) > 1 and right - left < 1.3 * (bottom - top):
        sheet = map_drawing.panel_sheet(result, region, len(shown.panels), (width, 480), 11)
    elif len(shown.panels) > 1:
        sheet = map_drawing.panel_sheet(result, region, 1, (width, 760 // len(shown.panels)), 11)
    panels = []
    for panel in shown.panels:
        own = map_drawing.panel_drawing(shown, panel, sheet)
        room = sheet.outlines.width
        name = [paragraph(panel.title, room, 13, bold=True)] * bool(panel.title)
        panels.append(
            stacked([*name, Drawing(room, own.height, [Inset(own, (room - own.width) / 2)])])
        )
    heading = []
    if titled:
        what = _("Completeness of the register") if shown.register else _(result.indicator.name)
        subject = shown.register.files if shown.register else provenance.subject(result)
        title = ", ".join(filter(None, [region.name, subject]))
        heading.append(paragraph(f"{what}: {title}", width, 17, bold=True))
        if doubts := labels.level_warnings(result):  # a printed map travels without its report
            heading.append(paragraph(" ".join(doubts), width, 12, style.ALERT))
    page = stacked(
        [
            *heading,
            in_rows(panels, width, 8),
            paragraph(shown.title, width, 12.5, bold=True),
            in_rows(map_drawing.legend(shown, sheet, 12), width, 12),
            paragraph(
                f"{map_drawing.notes(shown, sheet)} {layers.credit(result)[:400]}", width, 11
            ),
        ],
        gap=6,
    )
    return Drawing(PAGE_WIDTH, page.height + 8, [Inset(page, 4, 4)])


def map_picture(
    result: AnalysisResult,
    kind: str,
    view: str = "categories",
    look: layers.MapChoices | None = None,
    dpi: int = PRINT_DPI,
) -> bytes:
    return picture(
        map_page(result, view, look or layers.MapChoices(regions.find_region(result))), kind, dpi
    )


def _colour(css: str) -> Any:
    if not css.startswith("rgba"):
        return css
    *channels, opacity = map(float, css[5:-1].split(","))
    return (*(channel / 255 for channel in channels), opacity)


def chart_picture(chart: go.Figure, dpi: int = 170) -> bytes:
    """One of our Plotly charts of points, lines and bars, as a PNG half a page wide."""
    layout: Any = chart.layout
    with _settings():
        figure = Figure(
            (PAGE_WIDTH / PIXELS_PER_INCH / 2, layout.height / 150), layout="constrained"
        )
        axes = figure.add_subplot()
        for trace in chart.data:
            label = html.unescape(trace.name or "") * (trace.showlegend is not False)
            if trace.type == "bar" and trace.orientation == "h":
                axes.barh(trace.y, trace.x, color=trace.marker.color, label=label)
            elif trace.type == "bar":
                axes.bar(trace.x, trace.y, color=trace.marker.color, label=label)
            elif trace.fill == "toself":
                axes.fill(trace.x, trace.y, color=_colour(trace.fillcolor), lw=0, label=label)
            elif trace.mode == "lines":
                dash = "-" if trace.line.dash in (None, "solid") else "--"
                axes.plot(
                    trace.x,
                    trace.y,
                    dash,
                    color=trace.line.color,
                    linewidth=trace.line.width * 0.6,
                    label=label,
                )
            else:
                marker = trace.marker
                axes.plot(
                    trace.x,
                    trace.y,
                    _MARKERS[marker.symbol or "circle"],
                    color=marker.color,
                    markersize=marker.size * 0.45,
                    markeredgewidth=0,
                    alpha=marker.opacity,
                    label=label,
                )
        for name, own, settings in (
            ("x", axes.xaxis, layout.xaxis),
            ("y", axes.yaxis, layout.yaxis),
        ):
            axes.set(
                **{
                    f"{name}scale": settings.type or "linear",
                    f"{name}label": textwrap.fill(html.unescape(settings.title.text), 42),
                }
            )
            own.set_major_formatter("{x:.0f}" if settings.tickformat == "d" else _NUMBERS)
            if settings.tickformat == "d":
                own.set_major_locator(ticker.MaxNLocator(7, integer=True))
            own.label.set_fontsize(7)
            if settings.ticktext:
                own.set_ticks(
                    settings.tickvals,
                    [html.unescape(own.replace("<br>", "\n")) for own in settings.ticktext],
                )
            if settings.range:
                axes.set(**{f"{name}lim": settings.range})
        axes.tick_params(labelsize=6.5)
        axes.grid(color=style.GRID, linewidth=0.5)
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
        entries = axes.get_legend_handles_labels()[1]
        columns = 3 if len("".join(entries[:3])) <= _LEGEND_LETTERS else 2
        figure.legend(
            loc="outside upper left", ncols=columns, frameon=False, fontsize=6.5, columnspacing=1
        )
        for stamp in layout.annotations:
            axes.text(
                0.99,
                0.01,
                stamp.text,
                transform=axes.transAxes,
                ha="right",
                va="bottom",
                color=style.ALERT,
                fontsize=6.5,
            )
        names = [trace.name or "" for trace in chart.data] + list(layout.yaxis.ticktext or ())
        titles = [layout.xaxis.title.text, layout.yaxis.title.text, *(layout.xaxis.ticktext or ())]
        families = fonts.families(html.unescape("".join([*names, *titles])))
        axes.tick_params(labelfontfamily=families)
        for lettered in figure.findobj(text.Text):
            lettered.set(text=fonts.printable(lettered.get_text()), fontfamily=families)
        return _png(figure, dpi)
