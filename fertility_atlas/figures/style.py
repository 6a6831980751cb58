"""Colours that colour-blind readers can tell apart, and the frame that every chart shares."""

import html
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.colors import hex_to_rgb

from estimators.indicators import UN_10_14, UN_TFR
from estimators.value_classes import Classes
from fertility_atlas.figures.drawing import INK
from fertility_atlas.i18n import _, localise
from fertility_atlas.results.result import AnalysisResult

FAINT, GRID, NO_ESTIMATE = "#7b8794", "#e8ebee", "#c9ced3"
MUTED = "#52606d"
DIRECT, MODEL, THIRD, ALERT = "#d98200", "#0f6b8f", "#7b3294", "#b2182b"
OFFICIAL, REGISTER = "#009e73", "#cc79a7"
SERIES = (MODEL, DIRECT, THIRD, OFFICIAL, INK, REGISTER)
# ColorBrewer's YlOrRd, YlGnBu, RdBu and BuPu. No category has a colour of FINE.
WARM = ("#ffffb2", "#fecc5c", "#fd8d3c", "#f03b20", "#99001f")
COOL = ("#ffffcc", "#a1dab4", "#41b6c4", "#2c7fb8", "#253494")
TWO_SIDED = ("#2166ac", "#92c5de", "#f7f0e4", "#f4a582", "#b2182b")
FINE = ("#edf8fb", "#b3cde3", "#8c96c6", "#8856a7", "#6e016b")
_UN = {UN_TFR: ("#3b6fb0", "#a6d3e8", "#fddf8e", "#f07f45", "#a50026"), UN_10_14: WARM[::2]}

Trace = dict[str, Any]


def shades(scale: tuple[str, ...], count: int) -> list[str]:
    anchors = np.array([hex_to_rgb(colour) for colour in scale])
    steps = np.linspace(0, len(scale) - 1, count)
    mixed = np.column_stack([np.interp(steps, range(len(scale)), channel) for channel in anchors.T])
    return ["#{:02x}{:02x}{:02x}".format(*row) for row in mixed.round().astype(int)]


def class_colours(classes: Classes) -> list[str]:
    return list(_UN.get(classes) or shades(WARM, len(classes.keys)))


def ink_on(colour: str, dark: str = "#4a545e") -> str:
    """What shows on a fill: white on a dark one, grey on a light one."""
    return "#ffffff" if np.dot(hex_to_rgb(colour), [0.3, 0.59, 0.11]) < 130 else dark


def symbol_of(colour: str) -> str:
    """So that the kinds of source can be told apart without their colours."""
    return {OFFICIAL: "diamond", REGISTER: "square"}.get(colour, "circle")


def plain(text: str) -> str:
    """Plotly reads tags in text, so a user's text is escaped."""
    return html.escape(text, quote=False)


def with_unit(result: AnalysisResult, what: str) -> str:
    return f"{what} ({_(result.indicator.unit)})"


def period_text(period: tuple[int, ...]) -> str:
    """Empty if they are unknown."""
    return "–".join(dict.fromkeys(str(year) for year in (min(period), max(period)) if year))


def with_years(result: AnalysisResult, what: str) -> str:
    when = period_text(result.problem.evidence.period)
    return f"{what}, {when}" if when else what


def points(
    x: Any, y: Any, name: str, colour: str, names: pd.Series | None = None, **marker: Any
) -> Trace:
    size = 8 if len(x) <= 60 else 5
    trace = {
        "type": "scatter",
        "mode": "markers",
        "x": np.asarray(x),
        "y": np.asarray(y),
        "name": plain(name),
        "marker": {"color": colour, "size": size, "opacity": 0.9 if size > 5 else 0.65, **marker},
    }
    if names is None:
        return trace
    return trace | {
        "text": list(map(plain, names)),
        "hovertemplate": "%{text}<br>%{x:,.4~r}; %{y:,.4~r}<extra></extra>",
    }


def line(
    x: Any, y: Any, name: str, colour: str = FAINT, dash: str = "solid", width: float = 1.5
) -> Trace:
    """A line with no name stays out of the legend."""
    return {
        "type": "scatter",
        "mode": "lines",
        "x": np.asarray(x),
        "y": np.asarray(y),
        "name": plain(name),
        "line": {"color": colour, "dash": dash, "width": width},
        "showlegend": bool(name),
        "hoverinfo": "skip",
    }


def segments(
    x0: Any,
    y0: Any,
    x1: Any,
    y1: Any,
    name: str = "",
    colour: str = NO_ESTIMATE,
    width: float = 1.5,
) -> Trace:
    gap = np.full(len(x0), np.nan)
    return line(
        np.column_stack([x0, x1, gap]).ravel(),
        np.column_stack([y0, y1, gap]).ravel(),
        name,
        colour,
        width=width,
    )


def bars(x: Any, y: Any, name: str, colour: str, orientation: str = "v") -> Trace:
    return {
        "type": "bar",
        "x": np.asarray(x),
        "y": np.asarray(y),
        "name": plain(name),
        "marker": {"color": colour},
        "orientation": orientation,
    }


def figure(traces: list[Trace], simulated: bool, **layout: Any) -> go.Figure:
    stamp = {
        "text": _("Simulated data"),
        "xref": "paper",
        "yref": "paper",
        "x": 1,
        "y": 0,
        "xanchor": "right",
        "yanchor": "bottom",
        "yshift": -layout["margin"]["b"],
        "showarrow": False,
        "font": {"color": ALERT, "size": 12},
        "bgcolor": "rgba(255,255,255,0.7)",
    }
    shared = {
        "template": {},
        "font": {"family": "Source Sans, sans-serif", "size": 14, "color": INK},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "separators": localise(".,"),
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "white", "font": {"color": INK}, "align": "left"},
        "annotations": [*layout.pop("annotations", []), *[stamp] * simulated],
    }
    # The traces are ours and well formed; checking their long arrays takes longer than the rest.
    return go.Figure({"data": traces, "layout": shared | layout}, _validate=False)


def chart(
    traces: list[Trace],
    result: AnalysisResult,
    x_title: str,
    y_title: str,
    height: int = 380,
    x: dict[str, Any] | None = None,
    y: dict[str, Any] | None = None,
    **layout: Any,
) -> go.Figure:
    def axis(title: str, own: dict[str, Any] | None) -> dict[str, Any]:
        return {
            "title": {"text": plain(title), "standoff": 8, "font": {"size": 14}},
            "gridcolor": GRID,
            "zeroline": False,
            "automargin": True,
            **(own or {}),
        }

    return figure(
        [trace for trace in traces if len(trace.get("x", [0]))],  # so the legend names none unseen
        result.analysis.simulated,
        xaxis=axis(x_title, x),
        yaxis=axis(y_title, y),
        height=height,
        margin={"l": 55, "r": 15, "t": 35, "b": 72},
        legend={"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom"},
        **layout,
    )


def named_ticks(names: Any) -> dict[str, Any]:
    return {
        "tickvals": list(range(len(names))),
        "ticktext": [plain(name[:32]) for name in names],
        "range": [-0.7, len(names) - 0.3],
    }
