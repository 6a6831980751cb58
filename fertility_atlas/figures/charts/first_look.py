"""A first look at a survey on the Data page: its rates by age, and for microdata also its women
by age and its births by year.

It is a drawing, so that opening a file does not wait for the browser to load Plotly.
"""

from collections.abc import Mapping

import pandas as pd

from fertility_atlas.figures import chart_drawing, drawing, labels, style
from fertility_atlas.figures.chart import Axis, Bars, Chart, Layer, Line, Points
from fertility_atlas.figures.drawing import Drawing
from fertility_atlas.i18n import _
from fertility_atlas.surveys.evidence import Evidence
from fertility_atlas.text.survey_overview import age_curve

_WIDTH = 380
_PANEL_HEIGHT, _LONE_PANEL_HEIGHT = 135, 205


def _by_age_group(values: pd.Series) -> pd.Series:
    return values.rename(labels.age_group)


def _panels(evidence: Evidence) -> dict[str, pd.Series]:
    """The values of each panel that a round has, by the panel's title."""
    tables = evidence.tables
    panels = {_("Births per 1,000 women, by age"): _by_age_group(age_curve(evidence))}
    if "women_by_age" in tables:
        women = tables["women_by_age"].set_index("age")["women"]
        panels[_("Women in the file, by age")] = _by_age_group(women)
    if "births_by_year" in tables:
        fertility = 100 * tables["births_by_year"].set_index("year_before")["relative"]
        panels[_("Fertility by years before the interview (average = 100)")] = fertility
    return {title: values for title, values in panels.items() if len(values) > 1}


def _panel_chart(title: str, values_by_colour: dict[str, pd.Series], as_bars: bool) -> Chart:
    categories = sorted({name for values in values_by_colour.values() for name in values.index})
    layers: list[Layer] = []
    for colour, values in values_by_colour.items():
        positions = [categories.index(name) for name in values.index]
        if as_bars:
            layers.append(Bars(positions, values, "", colour))
        else:
            layers.append(Line(positions, values, "", colour, width=2))
            layers.append(Points(positions, values, "", colour, size=6))
    ticks: dict[float, str] = {position: str(name) for position, name in enumerate(categories)}
    x = Axis(named_ticks=ticks, limits=(-0.5, len(categories) - 0.5), has_grid=False)
    return Chart(layers, x, Axis(title, from_zero=True), simulated=False)


def first_look(rounds: Mapping[str, Evidence], simulated: bool) -> Drawing:
    """Panels one under another, with a line for each named round, or bars for one of microdata."""
    colours = style.shades(style.COOL[2:], len(rounds)) if len(rounds) > 1 else [style.MODEL]
    panels: dict[str, dict[str, pd.Series]] = {}
    for evidence, colour in zip(rounds.values(), colours, strict=True):
        for title, values in _panels(evidence).items():
            panels.setdefault(title, {})[colour] = values
    as_bars = len(rounds) == 1 and len(panels) > 1
    height = _PANEL_HEIGHT if len(panels) > 1 else _LONE_PANEL_HEIGHT
    parts = [
        chart_drawing.drawing_of(_panel_chart(title, values, as_bars), _WIDTH, height)
        for title, values in panels.items()
    ]
    samples = [Line([], [], name, colour) for name, colour in zip(rounds, colours, strict=True)]
    parts.append(chart_drawing.legend(samples if len(rounds) > 1 else [], _WIDTH, simulated))
    return drawing.stacked(parts, gap=6)
