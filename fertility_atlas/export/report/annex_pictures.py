"""The pictures of the annex: its charts, half a page wide, and its maps."""

from collections.abc import Sequence
from dataclasses import replace

from fertility_atlas.export import painting, printed_maps
from fertility_atlas.export.report.parts import Picture
from fertility_atlas.figures.chart import TitledChart
from fertility_atlas.figures.chart_drawing import drawing_of
from fertility_atlas.figures.maps import layers, registers
from fertility_atlas.figures.maps.layers import MapChoices
from fertility_atlas.figures.maps.map_description import MapView
from fertility_atlas.figures.maps.regions import Region
from fertility_atlas.results.result import AnalysisResult

_DPI = 200
_HEIGHT_IN_PRINT = 0.78  # of a chart, as a share of its height on the screen


def chart_picture(titled: TitledChart) -> Picture:
    chart = titled.chart
    drawing = drawing_of(chart, painting.PAGE_WIDTH / 2, _HEIGHT_IN_PRINT * chart.height)
    return Picture(painting.picture(drawing, dpi=_DPI), titled.title, titled.caption)


def _map_picture(result: AnalysisResult, view: MapView, region: Region, title: str) -> Picture:
    page = printed_maps.view_page(result, view, region, titled=False)
    return Picture(painting.picture(page, dpi=_DPI), title)


def _has_several_colours(view: MapView) -> bool:
    fill = view.panels[0].fill
    return fill[fill >= 0].nunique() > 1


def map_pictures(result: AnalysisResult, keys: Sequence[str], region: Region) -> list[Picture]:
    """Those of the maps that the result has. A map of one colour says no more than a sentence."""
    offers = layers.offered_maps(result) if result.geography else {}
    views = {key: offers[key].make(MapChoices(region)) for key in keys if key in offers}
    return [
        _map_picture(result, view, region, offers[key].name)
        for key, view in views.items()
        if view.register or _has_several_colours(view)
    ]


def further_maps(result: AnalysisResult, region: Region) -> list[Picture]:
    """The maps beyond the brief's, which is that of the estimates' categories."""
    keys = ["continuous"] if layers.finer_scale_offer(result, region) else []
    keys += ["side_p_above_target", "M", "m", *registers.in_view(result)]
    pictures = map_pictures(result, keys, region)
    categories = layers.offered_maps(result)["categories"] if result.geography else None
    if categories and categories.has_direct:
        side_by_side = categories.make(MapChoices(region, beside=True))
        direct = side_by_side.panels[1]
        if (direct.fill >= 0).any():
            title = f"{direct.title}: {side_by_side.title}"
            view = replace(side_by_side, title=title, panels=[replace(direct, title="")], note="")
            pictures.append(_map_picture(result, view, region, direct.title))
    return pictures
