"""A first look at microdata: its rates by age, its women by age and its births by year."""

from collections.abc import Mapping

import pandas as pd
import plotly.graph_objects as go

from fertility_atlas.figures import style
from fertility_atlas.i18n import _
from fertility_atlas.surveys.evidence import Evidence
from fertility_atlas.text.survey_overview import age_curve

_PANEL_HEIGHT, _GAP = 105, 58  # pixels


def _by_age_group(values: pd.Series) -> pd.Series:
    return values.rename(lambda age: f"{age}-{age + 4}")


def _panels(found: Evidence) -> dict[str, pd.Series]:
    tables = found.tables
    panels = {_("Births per 1,000 women, by age"): _by_age_group(age_curve(found))}
    if "women_by_age" in tables:
        women = tables["women_by_age"].set_index("age")["women"]
        panels[_("Women in the file, by age")] = _by_age_group(women)
    if "births_by_year" in tables:
        years = tables["births_by_year"].set_index("year_before")["relative"]
        panels[_("Fertility by years before the interview (average = 100)")] = 100 * years
    return {title: values for title, values in panels.items() if len(values) > 1}


def first_look(rounds: Mapping[str, Evidence], simulated: bool) -> go.Figure:
    """A panel under another, with bars for one round and a line for each of several."""
    by_round = {name: _panels(found) for name, found in rounds.items()}
    titles = list(dict.fromkeys(title for panels in by_round.values() for title in panels))
    colours = style.shades(style.COOL[2:], len(rounds)) if len(rounds) > 1 else [style.MODEL]
    traces = []
    for (name, panels), colour in zip(by_round.items(), colours, strict=True):
        for position, (title, values) in enumerate(panels.items()):
            if len(rounds) > 1:
                trace = style.line(values.index, values, name, colour, width=2)
            else:
                trace = style.bars(values.index, values, name, colour)
            number = titles.index(title) + 1
            traces.append(
                trace
                | {"xaxis": f"x{number}", "yaxis": f"y{number}", "legendgroup": name}
                | {"showlegend": len(rounds) > 1 and position == 0}
                | {"hoverinfo": "all", "hovertemplate": "%{y:,.0f}<extra></extra>"}
            )
    height = len(titles) * (_PANEL_HEIGHT + _GAP) - _GAP
    axes, headings = {}, []
    for number, title in enumerate(titles, 1):
        top = 1 - (number - 1) * (_PANEL_HEIGHT + _GAP) / height
        small = {
            "tickfont": {"size": 12},
            "fixedrange": True,
            "zeroline": False,
            "ticklabelstandoff": 4,
        }
        axes[f"xaxis{number}"] = small | {"anchor": f"y{number}", "dtick": 1, "showgrid": False}
        axes[f"yaxis{number}"] = small | {
            "anchor": f"x{number}",
            "domain": [max(0, top - _PANEL_HEIGHT / height), top],
            "rangemode": "tozero",
            "gridcolor": style.GRID,
            "nticks": 4,
        }
        place = {"xref": "paper", "yref": "paper", "x": 0, "y": top, "yanchor": "bottom"}
        headings.append(place | {"text": title, "showarrow": False, "font": {"size": 13}})
    margin = {"l": 45, "r": 22, "t": 55 if len(rounds) > 1 else 25, "b": 42}
    figure = style.figure(
        traces, simulated, height=height + margin["t"] + margin["b"], margin=margin, **axes
    )
    for heading in headings:
        figure.add_annotation(heading)
    legend = {"orientation": "h", "traceorder": "normal", "x": 0, "yanchor": "bottom"}
    return figure.update_layout(legend=legend | {"y": 1 + 24 / height, "font": {"size": 12}})
