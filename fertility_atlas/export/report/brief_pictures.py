"""The pictures of the brief, each drawn to the room that its page has left."""

from dataclasses import replace

import numpy as np
import pandas as pd

from fertility_atlas.export.pictures import PAGE_WIDTH, WIDE_MAP
from fertility_atlas.figures import drawing, labels, small_charts, style
from fertility_atlas.figures.drawing import Drawing, Inset, Item, Shape, Text
from fertility_atlas.figures.maps import layers, map_drawing, regions
from fertility_atlas.figures.maps.regions import Region
from fertility_atlas.figures.small_charts import Curve
from fertility_atlas.i18n import _, number
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.results.summaries import trends
from fertility_atlas.text import scope, wording
from geodata.drawing.label_placement import text_width

_GAP = 30  # between pictures that stand side by side
_SIZE, _ROW = 12.5, 19
_KEY_WIDTH = 190
_MARKS_OF_METHOD = ("conflict", "imprecise")
TREND_HEIGHT = 190
FEWEST_RANKED = 7


def side_by_side(drawings: list[Drawing]) -> Drawing:
    return drawing.in_rows(drawings, PAGE_WIDTH, _GAP)


def column_width(columns: int) -> float:
    return (PAGE_WIDTH - _GAP * (columns - 1)) / columns


def _title(result: AnalysisResult) -> str:
    name = _(result.indicator.short)
    if result.is_official:
        name = _("Official {indicator}", indicator=name)
    return style.with_unit(result, name)


def plain_map(result: AnalysisResult, region: Region, height: float) -> Drawing:
    """The map of categories with its key, without the marks that take a statistician to read."""
    view = layers.offered_maps(result)["categories"].make(layers.MapChoices(region))
    marks = {
        kind: areas for kind, areas in view.panels[0].marks.items() if kind not in _MARKS_OF_METHOD
    }
    view = replace(view, panels=[replace(view.panels[0], marks=marks)])
    is_wide = regions.aspect(result, region) > WIDE_MAP  # its key goes below it, and not beside it
    size = (PAGE_WIDTH - 8, height - 95) if is_wide else (PAGE_WIDTH - _KEY_WIDTH - 90, height - 10)
    sheet = map_drawing.panel_sheet(result, region, 1, (size[0], int(size[1])), 11)
    land = map_drawing.panel_drawing(view, view.panels[0], sheet)
    entries = map_drawing.legend(view, sheet, 12)
    width = PAGE_WIDTH if is_wide else max(_KEY_WIDTH, *(entry.width for entry in entries))
    key = drawing.stacked(
        [
            drawing.paragraph(view.title, width, _SIZE, bold=True),
            drawing.in_rows(entries, width, 12) if is_wide else drawing.stacked(entries, 2),
            drawing.paragraph(map_drawing.notes(view, sheet), width, 11, style.MUTED),
        ],
        gap=5,
    )
    if is_wide:
        centred = Drawing(PAGE_WIDTH, land.height, [Inset(land, (PAGE_WIDTH - land.width) / 2)])
        return drawing.stacked([centred, key], gap=4)
    room, tallest = max(PAGE_WIDTH - width - 10, land.width), max(land.height, key.height)
    items: list[Item] = [
        Inset(land, (room - land.width) / 2, (tallest - land.height) / 2),
        Inset(key, room + 10, (tallest - key.height) / 2),
    ]
    return Drawing(room + 10 + width, tallest, items)


def _shortened(name: str, width: float) -> str:
    while len(name) > 2 and text_width(name, _SIZE) > width:
        name = name[:-2] + "…"
    return name


def rows_that_fit(height: float) -> int:
    return int((height - 3 * _ROW) // _ROW)


def ranking(result: AnalysisResult, region: Region, width: float, most: int) -> Drawing:
    """The areas from the highest to the lowest, each with its range; or both ends, if many."""
    table = scope.supported(result, region.province_filter)
    table = table.sort_values("estimate", ascending=False, kind="stable")
    each_end = (most - 1) // 2
    left_out = len(table) - 2 * each_end if len(table) > most else 0
    if left_out:
        table = pd.concat([table.head(each_end), table.tail(each_end)])
    name_width = min(0.42 * width, max(text_width(name, _SIZE) for name in table["name"]))
    targets = [] if result.target is None else [result.target]
    values = [*table[["lower", "estimate", "upper"]].to_numpy().ravel(), *targets]
    across = small_charts.scale_over(values, name_width + 55, width - 8)
    bottom = _ROW * (len(table) + 1 + bool(left_out))
    items: list[Item] = [Text(0, _ROW / 2 - 2, _title(result), _SIZE, bold=True)]
    for tick, text in small_charts.ticks(across.low, across.high, 5).items():
        x = float(across(tick))
        items.append(drawing.line([x, x], [_ROW, bottom], style.GRID))
        items.append(Text(x, bottom + 9, text, 11.5, 0.5, style.MUTED))
    for target in targets:
        x, name = float(across(target)), labels.threshold(result)
        items.append(drawing.line([x, x], [_ROW, bottom], style.ALERT, dashed=True))
        middle = min(x, width - text_width(name, 11.5) / 2)
        items.append(Text(middle, bottom + 24, name, 11.5, 0.5, style.ALERT))
    for place, row in enumerate(table.itertuples()):
        y = _ROW * (place + 1.5 + (left_out > 0 and place >= each_end))
        if np.isnan(row.lower):  # a guide from the name to its dot
            items.append(drawing.line([across.start, across(row.estimate)], [y, y], style.GRID))
        else:
            items.append(drawing.line(across([row.lower, row.upper]), [y, y], style.MODEL, 2))
        items += [
            Shape(drawing.circle((across(row.estimate), y), 4), style.MODEL, "#ffffff"),
            Text(0, y, _shortened(row.name, name_width), _SIZE),
            Text(name_width + 45, y, number(row.estimate, wording.digits(result)), _SIZE, 1),
        ]
    if left_out:
        between = _("… {count} more in between …", count=left_out)
        items.append(Text(0, _ROW * (each_end + 1.5), between, 11.5, colour=style.MUTED))
    return Drawing(width, bottom + 2 * _ROW - 4, items)


def trend(result: AnalysisResult, region: Region, width: float) -> Drawing | None:
    """The course of the place as a whole, over the years that have data."""
    if not trends.has_years(result):
        return None
    table = scope.supported(result, region.province_filter)
    if len(table) == 1:
        series = result.tables["series"]
        series = series[series["indicator"] == result.analysis.indicator]
        courses = {table["name"].iloc[0]: series[series["area"] == table.index[0]]}
    else:
        series = trends.province_series(result)
        courses = {
            name or _("All areas together"): series[series["province"] == name]
            for name in scope.wholes(result, region.province_filter)
        }
    columns = ["year", "estimate", "lower", "upper"]
    curves = [
        Curve(name, rows.loc[~rows["projected"], columns].to_numpy(float), colour)
        for (name, rows), colour in zip(courses.items(), style.SERIES, strict=False)
    ]
    if not curves or len(years := curves[0].rows[:, 0]) < 2:
        return None
    if result.target is not None:
        level = np.array([[year, result.target, np.nan, np.nan] for year in years[[0, -1]]])
        curves.append(Curve(labels.threshold(result), level, style.ALERT, dashed=True))
    named = {year: f"{year:.0f}" for year in years[:: -1 - (len(years) - 1) // 7]}
    chart = small_charts.curves(curves, named, width, TREND_HEIGHT - _ROW, False)
    return drawing.stacked([drawing.paragraph(_title(result), width, _SIZE, bold=True), chart], 3)
