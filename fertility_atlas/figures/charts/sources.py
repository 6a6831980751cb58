"""The chart of every source's own overall rate by year, beside the model's."""

from itertools import cycle

from fertility_atlas.figures import style
from fertility_atlas.figures.chart import Axis, Chart, Layer, Points, Segments
from fertility_atlas.figures.charts.curve_data import Curve, curve_of
from fertility_atlas.i18n import _
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.results.summaries import sources

_COLOURS_BY_NATURE = {
    "sample": (style.DIRECT, style.THIRD, style.INK),
    "official": (style.OFFICIAL, style.INK),
    "register": (style.REGISTER, style.FAINT),
}


def name_of(files: list[str]) -> str:
    """The name of a source, from those of its files."""
    if len(files) <= 2:
        return ", ".join(files)
    return _("{items} and {count} more", items=files[0], count=len(files) - 1)


def _model_layers(curve: Curve) -> list[Layer]:
    name, interval = _("Model"), _("95% interval")
    if len(curve) > 1:
        return [curve.line(name, style.MODEL), curve.band(style.MODEL, interval)]
    return [  # one year has no line and no band
        Points(curve.x, curve.estimate, name, style.MODEL, size=12),
        Segments(curve.x, curve.lower, curve.x, curve.upper, interval, style.MODEL, width=2),
    ]


def rates_by_year(result: AnalysisResult) -> Chart:
    modelled, direct = curve_of(sources.overall_series(result)), sources.rates_by_year(result)
    layers = _model_layers(modelled)
    colours = {nature: cycle(choices) for nature, choices in _COLOURS_BY_NATURE.items()}
    for key, source in sources.source_table(result).iterrows():
        rows, nature = direct[direct["source"] == key], source["nature"]
        name, colour = name_of(source["files"]), next(colours[nature])
        marker = style.marker_of(_COLOURS_BY_NATURE[nature][0])
        layers.append(Points(rows["year"], rows["direct"], name, colour, marker=marker, size=10))
    limits = (modelled.x.min() - 0.5, modelled.x.max() + 0.5)
    return Chart(
        layers,
        Axis(_("Year"), limits=limits, whole_numbers=True),
        Axis(style.with_unit(result, _(result.indicator.short))),
        simulated=result.analysis.simulated,
        height=340,
    )
