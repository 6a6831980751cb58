"""The pictures of the brief, each drawn to the room that its page has left."""

from dataclasses import replace

import numpy as np
import pandas as pd

from fertility_atlas.export.painting import PAGE_WIDTH
from fertility_atlas.export.printed_maps import NAME_SIZE, WIDE_MAP
from fertility_atlas.figures import axis_scales, drawing, labels, style
from fertility_atlas.figures.axis_scales import Scale
from fertility_atlas.figures.chart_drawing import drawing_of
from fertility_atlas.figures.charts.trends import observed_trend
from fertility_atlas.figures.drawing import CENTRE, RIGHT, Drawing, Inset, Item, Shape, Text
from fertility_atlas.figures.maps import layers, map_drawing, regions
from fertility_atlas.figures.maps.regions import Region
from fertility_atlas.i18n import _, number
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.text import scope, wording
from geodata.drawing.label_placement import text_width

TREND_HEIGHT = 190
FEWEST_RANKED = 7
_GAP = 30  # between pictures that stand side by side
_TYPE_SIZE, _SMALL_TYPE_SIZE = 12.5, 11.5
_ROW_HEIGHT = 16
_TITLE_HEIGHT, _SCALE_HEIGHT = 19, 34  # above a chart, and below a ranking
_LEGEND_WIDTH = 190
_HEIGHT_OF_LEGEND_BELOW = 95  # with the map's title and notes
_MARKS_OF_METHOD = ("conflict", "imprecise")


def side_by_side(drawings: list[Drawing]) -> Drawing:
    return drawing.in_rows(drawings, PAGE_WIDTH, _GAP)


def column_width(columns: int) -> float:
    return (PAGE_WIDTH - _GAP * (columns - 1)) / columns


def _room_for_land(aspect: float, height: float) -> tuple[tuple[int, int], bool]:
    """The size of a map's sheet, and whether its legend goes below it: where that leaves more."""
    if aspect <= WIDE_MAP:
        return (PAGE_WIDTH - _LEGEND_WIDTH - 90, int(height - 10)), False
    width_beside, height_above = PAGE_WIDTH - _LEGEND_WIDTH - 20, height - _HEIGHT_OF_LEGEND_BELOW
    if aspect * height_above <= width_beside:
        return (width_beside, int(height - 10)), False
    return (PAGE_WIDTH - 8, int(height_above)), True


def plain_map(result: AnalysisResult, region: Region, height: float) -> Drawing:
    """The map of categories with its legend, without the marks that take a statistician to read."""
    size, is_legend_below = _room_for_land(regions.aspect(result, region), height)
    sheet = map_drawing.panel_sheet(result, region, 1, size, NAME_SIZE)
    view = layers.offered_maps(result)["categories"].make(layers.MapChoices(region))
    marks = {
        kind: areas for kind, areas in view.panels[0].marks.items() if kind not in _MARKS_OF_METHOD
    }
    if sheet.is_crowded:  # a tick would be a speck, and the note tells of the doubt
        marks.pop("sure", None)
    view = replace(view, panels=[replace(view.panels[0], marks=marks)])
    land = map_drawing.panel_drawing(view, view.panels[0], sheet)
    entries = map_drawing.legend(view, sheet, 12)
    width = max(_LEGEND_WIDTH, *(entry.width for entry in entries))
    if is_legend_below:
        width = PAGE_WIDTH
    title = drawing.paragraph(view.title, width, _TYPE_SIZE, bold=True)
    notes = drawing.paragraph(map_drawing.notes(view, sheet), width, 11, style.MUTED)
    if is_legend_below:  # a title under the map would be taken for that of the next
        key = drawing.in_rows(entries, width, 12)
        return drawing.stacked([title, drawing.centred(land, PAGE_WIDTH), key, notes], gap=4)
    legend = drawing.stacked([title, drawing.stacked(entries, 2), notes], gap=5)
    map_width = max(PAGE_WIDTH - width - 10, land.width)
    tallest = max(land.height, legend.height)
    items: list[Item] = [
        Inset(land, (map_width - land.width) / 2, (tallest - land.height) / 2),
        Inset(legend, map_width + 10, (tallest - legend.height) / 2),
    ]
    return Drawing(map_width + 10 + width, tallest, items)


def rows_that_fit(height: float) -> int:
    """How many areas a ranking can list in a height, besides its title and its scale."""
    return int((height - _TITLE_HEIGHT - _SCALE_HEIGHT) // _ROW_HEIGHT)


def _ranking_grid(result: AnalysisResult, across: Scale, bottom: float, width: float) -> list[Item]:
    """A line at each tick, and one at the threshold."""
    items: list[Item] = []
    for tick, text in axis_scales.ticks(across.low, across.high, 5).items():
        x = float(across(tick))
        items.append(drawing.line([x, x], [_TITLE_HEIGHT, bottom], style.GRID))
        items.append(Text(x, bottom + 9, text, _SMALL_TYPE_SIZE, CENTRE, style.MUTED))
    if result.target is not None:
        x, name = float(across(result.target)), labels.threshold(result)
        middle = min(x, width - text_width(name, _SMALL_TYPE_SIZE) / 2)
        items.append(drawing.line([x, x], [_TITLE_HEIGHT, bottom], style.ALERT, dashed=True))
        items.append(Text(middle, bottom + 24, name, _SMALL_TYPE_SIZE, CENTRE, style.ALERT))
    return items


def ranking(result: AnalysisResult, region: Region, width: float, most_rows: int) -> Drawing:
    """The areas from the highest to the lowest, each with its range; or both ends, if many."""
    table = scope.supported_rows(result, region.province_filter)
    table = table.sort_values("estimate", ascending=False, kind="stable")
    at_each_end = (most_rows - 1) // 2
    left_out = len(table) - 2 * at_each_end if len(table) > most_rows else 0
    lines = np.arange(len(table))  # that the areas stand on, under the title
    if left_out:
        table = pd.concat([table.head(at_each_end), table.tail(at_each_end)])
        lines = np.delete(np.arange(len(table) + 1), at_each_end)
    name_width = min(0.42 * width, max(text_width(name, _TYPE_SIZE) for name in table["name"]))
    targets = [] if result.target is None else [result.target]
    values = [*table[["lower", "estimate", "upper"]].to_numpy().ravel(), *targets]
    across = axis_scales.scale_over(values, name_width + 55, width - 8)
    bottom = _TITLE_HEIGHT + _ROW_HEIGHT * (int(lines[-1]) + 1)
    title = Text(0, _TITLE_HEIGHT / 2 - 2, labels.rate_title(result), _TYPE_SIZE, bold=True)
    items: list[Item] = [title, *_ranking_grid(result, across, bottom, width)]
    middles = _TITLE_HEIGHT + _ROW_HEIGHT * (lines + 0.5)
    for y, row in zip(middles, table.itertuples(), strict=True):
        if np.isnan(row.lower):  # a guide from the name to its dot
            items.append(drawing.line([across.start, across(row.estimate)], [y, y], style.GRID))
        else:
            items.append(drawing.line(across([row.lower, row.upper]), [y, y], style.MODEL, 2))
        figure = number(row.estimate, wording.digits(result))
        items += [
            Shape(drawing.circle((across(row.estimate), y), 4), style.MODEL, style.WHITE),
            Text(0, y, drawing.shortened(row.name, name_width, _TYPE_SIZE), _TYPE_SIZE),
            Text(name_width + 45, y, figure, _TYPE_SIZE, RIGHT),
        ]
    if left_out:
        between = _("… {count} more in between …", count=left_out)
        y = _TITLE_HEIGHT + _ROW_HEIGHT * (at_each_end + 0.5)
        items.append(Text(0, y, between, _SMALL_TYPE_SIZE, colour=style.MUTED))
    return Drawing(width, bottom + _SCALE_HEIGHT, items)


def trend(result: AnalysisResult, region: Region, width: float) -> Drawing | None:
    """The chart of the region over the years that have data, if it has one, under a title."""
    chart = observed_trend(result, region.province_filter)
    if chart is None:
        return None
    title = drawing.paragraph(labels.rate_title(result), width, _TYPE_SIZE, bold=True)
    return drawing.stacked(
        [title, drawing_of(chart.bare(), width, TREND_HEIGHT - _TITLE_HEIGHT)], 3
    )
