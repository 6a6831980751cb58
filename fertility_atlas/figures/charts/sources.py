"""Every source's own overall rate by year, beside the model's."""

from itertools import cycle

import plotly.graph_objects as go

from fertility_atlas.figures import style
from fertility_atlas.figures.charts import trends
from fertility_atlas.i18n import _
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.results.summaries import sources

_COLOURS = {
    "sample": (style.DIRECT, style.THIRD, style.INK),
    "official": (style.OFFICIAL, style.INK),
    "register": (style.REGISTER, style.FAINT),
}


def name_of(files: list[str]) -> str:
    """Of a source, by its files."""
    if len(files) <= 2:
        return ", ".join(files)
    return _("{items} and {count} more", items=files[0], count=len(files) - 1)


def rates_by_year(result: AnalysisResult) -> go.Figure:
    modelled, direct = sources.overall_series(result), sources.rates_by_year(result)
    if len(modelled) > 1:
        traces = trends.course(modelled.assign(projected=False), _("Model"))
    else:  # one year has no curve and no band
        year = modelled["year"]
        traces = [
            style.points(year, modelled["estimate"], _("Model"), style.MODEL, size=12),
            style.segments(
                year, modelled["lower"], year, modelled["upper"], _("95% interval"), style.MODEL, 2
            ),
        ]
    colours = {nature: cycle(choices) for nature, choices in _COLOURS.items()}
    for key, source in sources.listed(result).iterrows():
        rows, nature = direct[direct["source"] == key], source["nature"]
        points = style.points(
            rows["year"],
            rows["direct"],
            name_of(source["files"]),
            next(colours[nature]),
            symbol=style.symbol_of(_COLOURS[nature][0]),
            size=10,
        )
        traces.append(points | {"hovertemplate": "%{x}: %{y:,.3~r}"})
    years = modelled["year"]
    x = {
        "dtick": 1 + len(years) // 8,
        "tickformat": "d",
        "range": [years.min() - 0.5, years.max() + 0.5],
    }
    return style.chart(
        traces, result, _("Year"), style.with_unit(result, _(result.indicator.short)), 340, x
    )
