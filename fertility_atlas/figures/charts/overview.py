"""A first look at a survey: its rates by age, over all areas."""

from collections.abc import Mapping

import pandas as pd
import plotly.graph_objects as go

from fertility_atlas.figures import style
from fertility_atlas.i18n import _


def age_curves(curves: Mapping[str, pd.Series], simulated: bool) -> go.Figure:
    """A line for each round, from rates per 1,000 by the first age of each group."""
    ages = sorted({age for curve in curves.values() for age in curve.index})
    colours = style.shades(style.COOL[2:], len(curves)) if len(curves) > 1 else [style.MODEL]
    traces = [
        style.line(curve.index, curve, name, colour, width=2.5)
        | {"mode": "lines+markers", "hoverinfo": "y", "showlegend": len(curves) > 1}
        for (name, curve), colour in zip(curves.items(), colours, strict=True)
    ]
    axis = {"gridcolor": style.GRID, "zeroline": False, "automargin": True}
    return style.figure(
        traces,
        simulated,
        xaxis=axis
        | {
            "tickvals": ages,
            "ticktext": [f"{age}-{age + 4}" for age in ages],
            "title": {"text": _("Age"), "standoff": 6, "font": {"size": 13}},
        },
        yaxis=axis
        | {
            "rangemode": "tozero",
            "title": {"text": _("Births per 1,000 women"), "font": {"size": 13}},
        },
        height=250,
        margin={"l": 55, "r": 10, "t": 10, "b": 55},
    )
