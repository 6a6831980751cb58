"""A chart as a Plotly figure, which the dashboard shows with hover and zoom."""

import html
from typing import Any

import numpy as np
import plotly.graph_objects as go

from fertility_atlas.figures import style
from fertility_atlas.figures.chart import Axis, Band, Bars, Chart, Layer, Line, Points, marker_look
from fertility_atlas.figures.chart_coordinates import coordinates, visible_layers
from fertility_atlas.i18n import _, localise

_MARGINS = {"l": 55, "r": 15, "t": 35, "b": 72}
_MOST_WHOLE_TICKS = 8
_MOST_LARGE_NAMES = 15  # on an axis
_ESTIMATE_WITH_INTERVAL = "%{y:,.3~r} (%{customdata[0]:,.3~r} – %{customdata[1]:,.3~r})"


def _escaped(text: str) -> str:
    """Plotly reads tags in text, so a user's text is escaped."""
    return html.escape(text, quote=False)


def _marker_options(points: Points, x_axis: Axis) -> dict[str, Any]:
    size, opacity = marker_look(points, np.size(points.x))
    formats = {"x": "%{x:.0f}" if x_axis.whole_numbers else "%{x:,.4~r}", "y": "%{y:,.4~r}"}
    values = "; ".join(formats[coordinate] for coordinate in points.hover)
    options: dict[str, Any] = {
        "mode": "markers",
        "marker": {
            "color": points.colour,
            "size": size,
            "opacity": opacity,
            "symbol": points.marker,
        },
    }
    if points.point_names is not None:
        options["text"] = [_escaped(name) for name in points.point_names]
        values = "%{text}<br>" + values
    if points.point_names is not None or not points.name:
        values += "<extra></extra>"  # or else the layer's name stands beside them
    return options | {"hovertemplate": values}


def _line_options(line: Line) -> dict[str, Any]:
    options = {
        "mode": "lines",
        "line": {"color": line.colour, "dash": line.dash, "width": line.width},
    }
    if line.interval is None:
        return options | {"hoverinfo": "skip"}
    return options | {
        "customdata": np.column_stack(line.interval),
        "hovertemplate": _ESTIMATE_WITH_INTERVAL,
    }


def _trace(layer: Layer, x_axis: Axis) -> dict[str, Any]:
    x, y = coordinates(layer)
    trace: dict[str, Any] = {
        "type": "scatter",
        "x": x,
        "y": y,
        "name": _escaped(layer.name),
        "showlegend": bool(layer.name),
    }
    if isinstance(layer, Points):
        return trace | _marker_options(layer, x_axis)
    if isinstance(layer, Line):
        return trace | _line_options(layer)
    if isinstance(layer, Bars):
        orientation = "h" if layer.is_horizontal else "v"
        return trace | {
            "type": "bar",
            "marker": {"color": layer.colour},
            "orientation": orientation,
        }
    trace |= {"mode": "lines", "hoverinfo": "skip"}
    if isinstance(layer, Band):
        red, green, blue = style.rgb(layer.colour)
        fill = f"rgba({red},{green},{blue},{layer.opacity})"
        return trace | {"line": {"width": 0}, "fill": "toself", "fillcolor": fill}
    return trace | {"line": {"color": layer.colour, "width": layer.width}}


def _axis(axis: Axis) -> dict[str, Any]:
    options: dict[str, Any] = {
        "title": {"text": _escaped(axis.title), "standoff": 8, "font": {"size": 14}},
        "gridcolor": style.GRID,
        "showgrid": axis.has_grid,
        "zeroline": axis.marks_zero,
        "automargin": True,
    }
    if axis.from_zero:
        options["rangemode"] = "tozero"
    if axis.is_log:
        options |= {"type": "log", "dtick": 1}
    if axis.limits:
        ends = np.log10(axis.limits).tolist() if axis.is_log else list(axis.limits)
        options["range"] = ends[::-1] if axis.is_reversed else ends
    elif axis.is_reversed:
        options["autorange"] = "reversed"
    if axis.whole_numbers:
        options["tickformat"] = "d"
        if axis.limits:
            options["dtick"] = 1 + round(axis.limits[1] - axis.limits[0]) // _MOST_WHOLE_TICKS
    if axis.named_ticks is not None:
        names = [_escaped(name).replace("\n", "<br>") for name in axis.named_ticks.values()]
        options |= {"tickvals": list(axis.named_ticks), "ticktext": names}
        options["showticklabels"] = bool(names)
        if len(names) > _MOST_LARGE_NAMES:
            options["tickfont"] = {"size": 12}
    return options


def _annotations(chart: Chart) -> list[dict[str, Any]]:
    on_white = {"showarrow": False, "bgcolor": "rgba(255,255,255,0.85)"}
    annotations: list[dict[str, Any]] = [
        {"x": label.x, "y": label.y, "text": _escaped(label.text), "font": {"size": 13}, **on_white}
        for label in chart.labels
    ]
    if chart.simulated:
        annotations.append(
            {
                "text": _("Simulated data"),
                "xref": "paper",
                "yref": "paper",
                "x": 1,
                "y": 0,
                "xanchor": "right",
                "yanchor": "bottom",
                "yshift": -_MARGINS["b"],
                "font": {"color": style.ALERT, "size": 12},
                **on_white,
            }
        )
    return annotations


def figure_of(chart: Chart) -> go.Figure:
    layout = {
        "template": {},
        "font": {"family": "Source Sans, sans-serif", "size": 14, "color": style.INK},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "separators": localise(".,"),
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "white", "font": {"color": style.INK}, "align": "left"},
        "barmode": "overlay",
        "xaxis": _axis(chart.x),
        "yaxis": _axis(chart.y),
        "height": chart.height,
        "margin": _MARGINS,
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom"},
        "showlegend": len(chart.layers) > 1,
        "annotations": _annotations(chart),
    }
    traces = [_trace(layer, chart.x) for layer in visible_layers(chart)]
    # The traces are ours and well formed; checking their long arrays takes longer than the rest.
    return go.Figure({"data": traces, "layout": layout}, _validate=False)
