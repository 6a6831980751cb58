"""Interactive maps. Areas are filled outlines, which need neither the internet nor WebGL."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from fertility_atlas.figures import layers, style
from fertility_atlas.figures.layers import Panel, View
from fertility_atlas.figures.style import Trace
from fertility_atlas.i18n import _, number
from fertility_atlas.indicators import STATUS
from fertility_atlas.results import findings
from fertility_atlas.results.result import Result
from geodata.outlines import Outlines

_WIDTH, _TALLEST, _TITLE_HEIGHT, _LEGEND_HEIGHT = 1120, 520, 28, 78
_BORDER = {"color": "#59636e", "width": 0.4}


def _hover_texts(result: Result, view: View, areas: pd.Index) -> list[str]:
    assert result.geography is not None
    digits = findings.digits(result)
    table = result.table.reindex(areas.unique())
    names = result.geography.areas["name"].to_dict()
    estimate, interval, direct, nothing = (
        _("Estimate"),
        _("95% interval"),
        _("Direct estimate"),
        _("No estimate"),
    )
    statuses = {key: f"<br>{_(label)}" * (key != "sampled") for key, label in STATUS.items()}

    mapped = table[view.column].to_dict() if view.column else {}

    def text(row: Any) -> str:
        head = f"<b>{style.plain(names[row.Index])}</b><br>"
        if row.estimate != row.estimate:
            return head + nothing
        body = f"{estimate}: {number(row.estimate, digits)}"
        if row.se == row.se:
            body += (
                f"<br>{interval}: {number(row.lower, digits)} – "
                f"{number(row.upper, digits)}<br>RSE: {number(row.rse, 1)}%"
            )
        if result.is_modelled and row.direct == row.direct:
            body += f"<br>{direct}: {number(row.direct, digits)} (RSE {number(row.direct_rse, 1)}%)"
        if view.column:
            head += f"{view.title}: {number(mapped[row.Index], 2)}<br>"
        return head + body + statuses[row.status]

    columns = ["estimate", "se", "lower", "upper", "rse", "direct", "direct_rse", "status"]
    texts = {row.Index: text(row) for row in table[columns].itertuples()}
    return [texts[area] for area in areas]


def _filled(outlines: Outlines, areas: pd.Index, colour: str, **extra: Any) -> Trace:
    x, y = np.ascontiguousarray(outlines.path(areas).T)
    return {
        "type": "scatter",
        "mode": "lines",
        "x": x,
        "y": y,
        "fill": "toself",
        "fillcolor": colour,
        "line": _BORDER,
        "hoverinfo": "skip",
        "showlegend": False,
        **extra,
    }


def _hatch(colour: str) -> dict[str, Any]:
    """Thin lines, so that the class's own colour can still be read."""
    return {
        "shape": "/",
        "size": 5,
        "solidity": 0.13,
        "fgcolor": style.ink_on(colour),
        "fgopacity": 0.9,
        "bgcolor": colour,
    }


def _symbol(symbol: str, size: float) -> dict[str, Any]:
    return {
        "symbol": symbol,
        "size": size,
        "color": style.INK,
        "line": {"color": "white" if symbol == "circle" else style.INK, "width": size / 7},
    }


def _panel(
    view: View, panel: Panel, outlines: Outlines, marks: bool
) -> tuple[list[Trace], set[str]]:
    fill, marked = panel.within(outlines)
    colours = [*view.colours, style.NO_ESTIMATE]
    traces = [_filled(outlines, fill.index[fill == k], colours[k]) for k in np.unique(fill)]
    used = {"none"} if (fill < 0).any() else set()
    for symbol, areas in marked.items() if marks else ():
        used.add(symbol)
        if symbol == "hatch":
            traces += [
                _filled(outlines, own.index, colours[k], fillpattern=_hatch(colours[k]))
                for k, own in fill[areas].groupby(fill)
            ]
            continue
        x, y = outlines.centres.loc[areas].to_numpy().T.copy()
        marker = _symbol(symbol, 4.5 if len(fill) > 60 else 9)
        traces.append(
            {
                "type": "scatter",
                "mode": "markers",
                "x": x,
                "y": y,
                "marker": marker,
                "hoverinfo": "skip",
                "showlegend": False,
            }
        )
    return traces, used


def _legend(view: View, used: set[str]) -> list[Trace]:
    def entry(name: str, marker: dict[str, Any]) -> Trace:
        return {
            "type": "scatter",
            "mode": "markers",
            "x": [None],
            "y": [None],
            "name": style.plain(name),
            "marker": marker,
            "showlegend": bool(name),
        }

    def square(colour: str) -> dict[str, Any]:
        return {"symbol": "square", "size": 15, "color": colour, "line": _BORDER}

    entries = [
        entry(label, square(colour))
        for label, colour in zip(view.labels or [], view.colours, strict=False)
    ]
    if view.span:
        bar = {
            "orientation": "h",
            "thickness": 12,
            "len": 0.45,
            "x": 1,
            "xanchor": "right",
            "y": 0.995,
            "yref": "container",
            "yanchor": "top",
            "outlinewidth": 0,
            "title": {"text": style.plain(view.title), "side": "top"},
        }
        scale = [[k / (len(view.colours) - 1), colour] for k, colour in enumerate(view.colours)]
        entries.append(
            entry(
                "",
                {
                    "color": [view.span[0]],
                    "cmin": view.span[0],
                    "cmax": view.span[1],
                    "colorscale": scale,
                    "showscale": True,
                    "colorbar": bar,
                },
            )
        )
    if "none" in used:
        entries.append(entry(_("No estimate"), square(style.NO_ESTIMATE)))
    for symbol, label in layers.mark_labels().items():
        if symbol == "hatch" and symbol in used:
            hatch = _hatch("#ffffff")
            entries.append(
                {
                    "type": "bar",
                    "x": [None],
                    "y": [None],
                    "name": label,
                    "marker": {"color": "white", "line": _BORDER, "pattern": hatch},
                    "showlegend": True,
                }
            )
        elif symbol in used:
            entries.append(entry(label, _symbol(symbol, 9)))
    return entries


def map_figure(result: Result, view: View, outlines: Outlines, marks: bool = True) -> go.Figure:
    """The points that can be clicked are `outlines.anchors`, in their order."""
    across = layers.columns_for(view, outlines)
    down = -(-len(view.panels) // across)
    panel_height = min(_TALLEST, _WIDTH / across / outlines.aspect) + _TITLE_HEIGHT
    west, south, east, north = outlines.frame
    x, y = outlines.anchors.to_numpy(np.float32).T.copy()
    hover = {
        "type": "scatter",
        "mode": "markers",
        "x": x,
        "y": y,
        "text": _hover_texts(result, view, outlines.anchors.index),
        "hovertemplate": "%{text}<extra></extra>",
        "showlegend": False,
        "marker": {"size": 6, "color": "rgba(0,0,0,0)"},
    }
    traces, used, titles, axes = [], set[str](), [], dict[str, Any]()
    for k, panel in enumerate(view.panels):
        row, column = divmod(k, across)
        n, top = str(k + 1) if k else "", 1 - row / down
        below_title = top - _TITLE_HEIGHT / panel_height / down
        own, symbols = _panel(view, panel, outlines, marks)
        traces += [trace | {"xaxis": f"x{n}", "yaxis": f"y{n}"} for trace in (*own, hover)]
        used |= symbols
        axes[f"xaxis{n}"] = {
            "visible": False,
            "range": [west, east],
            "domain": [column / across + 0.005, (column + 1) / across - 0.005],
            "anchor": f"y{n}",
            **({"matches": "x"} if k else {}),
        }
        axes[f"yaxis{n}"] = {
            "visible": False,
            "range": [south, north],
            "domain": [max(0, top - 1 / down), below_title],
            "anchor": f"x{n}",
            **({"matches": "y"} if k else {"scaleanchor": "x", "scaleratio": outlines.stretch}),
        }
        titles.append(
            {
                "text": f"<b>{style.plain(panel.title)}</b>",
                "x": column / across,
                "y": below_title,
                "xref": "paper",
                "yref": "paper",
                "xanchor": "left",
                "yanchor": "bottom",
                "showarrow": False,
                "font": {"size": 15},
            }
        )
    legend = {
        "orientation": "h",
        "x": 0,
        "y": 0.995,
        "yref": "container",
        "yanchor": "top",
        "itemclick": False,
        "itemdoubleclick": False,
        "title": {"text": "" if view.span else style.plain(view.title), "side": "top"},
        "font": {"size": 13},
    }
    return style.figure(
        traces + _legend(view, used),
        result.analysis.simulated,
        annotations=titles,
        legend=legend,
        showlegend=True,
        dragmode="pan",
        hoverdistance=25,
        height=int(panel_height * down + _LEGEND_HEIGHT),
        margin={"l": 0, "r": 0, "t": _LEGEND_HEIGHT, "b": 0},
        **axes,
    )
