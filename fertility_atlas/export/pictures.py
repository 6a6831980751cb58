"""Maps and charts as PNG and SVG, drawn by Matplotlib so that no browser is needed."""

import html
import io
import textwrap
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
import plotly.graph_objects as go
from matplotlib import cm, colors, lines, patches, path, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fertility_atlas.figures import layers, style
from fertility_atlas.i18n import _, localise, translate
from fertility_atlas.results.result import Result
from geodata.outlines import Outlines

PRINT_DPI = 300
_PAGE_WIDTH = 7.1  # inches between the margins of A4
_HATCH = "///////"
_MARKERS = {"circle": "o", "circle-open": "o", "x-thin": "x", "diamond": "D"}
_SETTINGS: Any = {
    "text.parse_math": False,
    "font.size": 8,
    "hatch.linewidth": 0.25,
    "svg.hashsalt": "atlas",
    "text.color": style.INK,
}
_NUMBERS = ticker.FuncFormatter(lambda value, _position: localise(f"{value:,.10g}"))
_lock = threading.Lock()  # Matplotlib's settings are shared by every thread


@contextmanager
def _drawing(width: float, height: float) -> Iterator[Figure]:
    with _lock, matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the warning would log a user's text
        yield Figure((width, height), layout="constrained")


def _saved(figure: Figure, kind: str, dpi: int) -> bytes:
    content = io.BytesIO()
    figure.savefig(
        content, format=kind, dpi=dpi, metadata={"Date": None} if kind == "svg" else None
    )
    return content.getvalue()


def _patch(outlines: Outlines, areas: pd.Index, **look: Any) -> patches.PathPatch:
    points = outlines.path(areas)
    gaps = np.isnan(points[:, 0])
    codes = np.where(np.roll(gaps, 1), path.Path.MOVETO, path.Path.LINETO)
    return patches.PathPatch(path.Path(points[~gaps], codes[~gaps]), **look)


def _marker(symbol: str, size: float) -> dict[str, Any]:
    face = "none" if symbol == "circle-open" else style.INK
    return {
        "marker": _MARKERS[symbol],
        "linestyle": "",
        "markersize": size,
        "markerfacecolor": face,
        "markeredgecolor": style.INK,
        "markeredgewidth": size / 6,
    }


def _draw_panel(axes: Axes, view: layers.View, panel: layers.Panel, outlines: Outlines) -> set[str]:
    fill, marks = panel.within(outlines)
    for k in np.unique(fill):
        colour = [*view.colours, style.NO_ESTIMATE][k]
        axes.add_artist(_patch(outlines, fill.index[fill == k], facecolor=colour, linewidth=0))
    for symbol, areas in marks.items():
        if symbol == "hatch":
            for k, own in fill[areas].groupby(fill):
                ink = style.ink_on(view.colours[k])
                axes.add_artist(
                    _patch(
                        outlines, own.index, fill=False, hatch=_HATCH, linewidth=0, hatchcolor=ink
                    )
                )
        else:
            axes.plot(
                *outlines.centres.loc[areas].to_numpy().T,
                **_marker(symbol, 1.5 if len(fill) > 60 else 4),
            )
    axes.add_artist(
        _patch(
            outlines,
            fill.index,
            fill=False,
            edgecolor="#59636e",
            linewidth=0.15 if len(fill) > 60 else 0.3,
        )
    )
    west, south, east, north = outlines.frame
    axes.set(xlim=(west, east), ylim=(south, north), aspect=outlines.stretch)
    axes.set_title(panel.title, loc="left", fontsize=9, fontweight="bold")
    return {*marks, *["none"] * bool((fill < 0).any())}


def _draw_legend(axes: Axes, view: layers.View, used: set[str]) -> None:
    def square(label: str, colour: str, **look: Any) -> patches.Patch:
        return patches.Patch(
            label=label, facecolor=colour, edgecolor="#59636e", linewidth=0.3, **look
        )

    handles: list[Any] = [
        square(label, colour)
        for label, colour in zip(view.labels or [], view.colours, strict=False)
    ]
    handles += [square(_("No estimate"), style.NO_ESTIMATE)] * ("none" in used)
    for symbol, label in layers.mark_labels().items():
        if symbol in used:
            hatched = symbol == "hatch"
            handles.append(
                square(label, "white", hatch=_HATCH, hatchcolor=style.ink_on("#ffffff"))
                if hatched
                else lines.Line2D([], [], label=label, **_marker(symbol, 4))
            )
    if view.span:
        shades = cm.ScalarMappable(
            colors.Normalize(*view.span), colors.ListedColormap(view.colours)
        )
        bar = axes.figure.colorbar(
            shades,
            cax=axes.inset_axes((0, 0.5, 0.45, 0.16)),
            orientation="horizontal",
            format=_NUMBERS,
        )
        bar.ax.set_title(view.title, loc="left", fontsize=8)
    if handles:
        title, across = (None, 2) if view.span else (view.title, 4)
        axes.legend(
            handles=handles,
            title=title,
            loc="upper right" if view.span else "upper left",
            ncols=across,
            frameon=False,
            alignment="left",
            borderaxespad=0,
            fontsize=7.5,
            columnspacing=1.2,
        )


def map_picture(
    result: Result,
    kind: str,
    view: str = "categories",
    province: str | None = None,
    dpi: int = PRINT_DPI,
) -> bytes:
    """A map for print, with its title, legend and source."""
    shown, outlines = layers.views(result)[view][1](), layers.extent(result, province, pixels=2200)
    across = layers.columns_for(shown, outlines)
    down = -(-len(shown.panels) // across)
    panel_height = min(4.2, _PAGE_WIDTH / across / outlines.aspect) + 0.25
    title = textwrap.fill(
        f"{_(result.indicator.name)}: "
        f"{province + ', ' if province else ''}{translate(result.title)}",
        80,
        max_lines=3,
    )
    with _drawing(_PAGE_WIDTH, down * panel_height + 1.3 + 0.2 * title.count("\n")) as figure:
        grid = figure.add_gridspec(down + 1, across, height_ratios=[*[panel_height] * down, 0.7])
        used: set[str] = set()
        for k, panel in enumerate(shown.panels):
            used |= _draw_panel(figure.add_subplot(grid[divmod(k, across)]), shown, panel, outlines)
        _draw_legend(figure.add_subplot(grid[down, :]), shown, used)
        for axes in figure.axes:
            axes.set_axis_off()
        figure.suptitle(title, x=0.006, ha="left", fontsize=10.5, fontweight="bold")
        figure.supxlabel(
            textwrap.fill(layers.credit(result), 135, max_lines=3), x=0.006, ha="left", fontsize=7
        )
        return _saved(figure, kind, dpi)


def chart_picture(chart: go.Figure, dpi: int = 170) -> bytes:
    """One of our Plotly charts of points, lines and bars, as a PNG half a page wide."""
    layout: Any = chart.layout
    with _drawing(_PAGE_WIDTH / 2, layout.height / 150) as figure:
        axes = figure.add_subplot()
        for trace in chart.data:
            label = html.unescape(trace.name)
            if trace.type == "bar" and trace.orientation == "h":
                axes.barh(trace.y, trace.x, color=trace.marker.color, label=label)
            elif trace.type == "bar":
                axes.bar(trace.x, trace.y, color=trace.marker.color, label=label)
            elif trace.mode == "lines":
                dash = "-" if trace.line.dash == "solid" else "--"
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
            own.set_major_formatter(_NUMBERS)
            own.label.set_fontsize(7)
            if settings.ticktext:
                own.set_ticks(settings.tickvals, list(map(html.unescape, settings.ticktext)))
            if settings.range:
                axes.set(**{f"{name}lim": settings.range})
        axes.tick_params(labelsize=6.5)
        axes.grid(color=style.GRID, linewidth=0.5)
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
        figure.legend(
            loc="outside upper left", ncols=3, frameon=False, fontsize=6.5, columnspacing=1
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
        return _saved(figure, "png", dpi)
