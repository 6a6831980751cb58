"""Maps and their legends, as drawings."""

from functools import partial

import numpy as np
import pandas as pd

from fertility_atlas.figures import axis_scales, drawing, style
from fertility_atlas.figures.drawing import Drawing, Inset, Item, Path, Shape, Text
from fertility_atlas.figures.maps import regions
from fertility_atlas.figures.maps.map_description import NO_ESTIMATE, TOO_FAR, MapView, Panel
from fertility_atlas.figures.maps.regions import Region, Sheet
from fertility_atlas.i18n import _
from fertility_atlas.results.result import AnalysisResult
from geodata.drawing.label_placement import LINE_HEIGHT, MapLabel, text_width

_EDGE = "#5c6670"
_EDGE_ON_DARK = "#c9ced3"
_SWATCH = 14  # the side of a square in the legend
_STROKED_MARKS = {
    "imprecise": [(-1, -1), (1, 1), drawing.GAP, (-1, 1), (1, -1)],
    "sure": [(-1.1, 0), (-0.3, 0.9), (1.2, -1.1)],
}
_HATCHED_MARKS = ("uncertain", "could_be_complete")
_TRIANGLE = [(0, -1.4), (1.35, 1), (-1.35, 1), (0, -1.4)]


def _mark_labels() -> dict[str, str]:
    return {
        "uncertain": _("Category uncertain"),
        "could_be_complete": _("Could be complete"),
        "sure": _("Category at least 80% sure"),
        "conflict": _("Data far from the prediction"),
        "unsampled": _("Not sampled"),
        "no_events": _("No births in the sample"),
        "imprecise": _("RSE above 50%"),
    }


def _symbol(kind: str, place: np.ndarray, size: float, ink: str = style.INK) -> Shape:
    if kind in _STROKED_MARKS:
        return Shape(
            Path(np.multiply(_STROKED_MARKS[kind], size) + place), stroke=ink, width=size / 2.2
        )
    if kind == "conflict":
        return Shape(
            Path(np.multiply(_TRIANGLE, max(size, 3)) + place), style.INK, style.WHITE, 0.8
        )
    if kind == "unsampled":
        return Shape(drawing.circle(place, size * 0.85), ink)
    return Shape(drawing.circle(place, size), stroke=ink, width=size / 3)


def _label_texts(label: MapLabel, size: float, shift: float, ink: str, halo: str) -> list[Item]:
    offsets = (np.arange(len(label.lines)) - (len(label.lines) - 1) / 2) * LINE_HEIGHT * size
    return [
        Text(label.x + shift, label.y + offset, line, size, drawing.CENTRE, ink, halo=halo)
        for line, offset in zip(label.lines, offsets, strict=True)
    ]


def panel_sheet(
    result: AnalysisResult, region: Region, count: int, size: tuple[int, int], name_size: float
) -> Sheet:
    """The sheet for each of `count` panels that stand side by side in `size`."""
    assert result.geography is not None
    width, height = size
    if count > 1:
        width = width // count - 8
        name_size *= 0.88
    return regions.sheet_of(result.geography, region.provinces, (width, height), name_size)


def _by_area(points: pd.DataFrame) -> dict[str, np.ndarray]:
    return dict(zip(points.index, points.to_numpy(), strict=True))


def _land(panel: Panel, sheet: Sheet, colours: dict[str, str]) -> list[Item]:
    """The filled areas, provinces' borders, leader lines and the smallest areas' circles."""
    outlines = sheet.outlines
    hatched_areas = {area for kind in _HATCHED_MARKS for area in panel.marks.get(kind, [])}

    def filled(area: str, path: Path, edge: str, width: float) -> list[Item]:
        shapes: list[Item] = [Shape(path, colours[area], edge, width, area=area)]
        if area in hatched_areas:
            shapes.append(Shape(path, hatch=style.ink_on(colours[area])))
        return shapes

    items: list[Item] = [
        Shape(drawing.box(*box), stroke=style.FAINT, width=0.7, dashed=True)
        for box in outlines.insets
    ]
    for area, path in sheet.paths.items():
        if sheet.is_crowded:  # pale edges would hide the colour of its smallest areas
            items += filled(area, path, _EDGE, 0.3)
        else:
            edge = _EDGE_ON_DARK if style.is_dark(colours[area]) else _EDGE
            items += filled(area, path, edge, 0.55)
    if len(outlines.borders):
        width = min(1.6, sheet.radius / 3.6)
        items.append(Shape(Path(outlines.borders), stroke=style.INK, width=width))
    centres, circles = _by_area(outlines.centres), _by_area(sheet.circles)
    labels = {**sheet.area_labels, **sheet.province_labels}
    leaders = [label.leader for label in labels.values() if label.leader is not None]
    for area, label in sheet.area_labels.items():
        if label.leader is not None and style.is_dark(colours[area]):  # or it would not be seen
            items.append(Shape(Path(label.leader), stroke=style.WHITE, width=1.8))
    leaders += [np.array([centres[area], middle]) for area, middle in circles.items()]
    items += [Shape(Path(leader), stroke=style.INK, width=0.6) for leader in leaders]
    for area, middle in circles.items():
        items += filled(area, drawing.circle(middle, sheet.radius), style.INK, sheet.radius / 7)
    return items


def _names_and_symbols(panel: Panel, sheet: Sheet, colours: dict[str, str]) -> list[Item]:
    """The names, and the areas' symbols. One stands before its area's name if that is inside."""
    symbols = {
        area: kind
        for kind, areas in panel.marks.items()
        if kind not in _HATCHED_MARKS
        for area in areas
    }
    symbol_places = _by_area(sheet.outlines.centres) | _by_area(sheet.circles)
    items: list[Item] = []
    for area, label in sheet.area_labels.items():
        if label.leader is not None:
            items += _label_texts(label, sheet.name_size, 0, style.INK, style.WHITE)
            continue
        shift = 0.35 * sheet.name_size if area in symbols else 0
        ink = style.ink_on(colours[area], style.INK)
        items += _label_texts(label, sheet.name_size, shift, ink, colours[area])
        widest = max(text_width(line, sheet.name_size) for line in label.lines)
        symbol_places[area] = np.array([label.x - 0.46 * widest - 0.3 * shift, label.y])
    for label in sheet.province_labels.values():
        items += _label_texts(label, sheet.name_size, 0, style.INK, style.WHITE)
    size = (0.5 if sheet.is_crowded else 0.56) * sheet.radius
    return items + [
        _symbol(kind, symbol_places[area], size, style.ink_on(colours[area], style.INK))
        for area, kind in symbols.items()
    ]


def panel_drawing(view: MapView, panel: Panel, sheet: Sheet) -> Drawing:
    """One panel of a view, trimmed to what is drawn."""
    colours = dict.fromkeys(sheet.paths, style.NO_ESTIMATE) | view.colours_of(panel)
    items = _land(panel, sheet, colours) + _names_and_symbols(panel, sheet, colours)
    left, top, right, bottom = sheet.bounds
    return Drawing(right - left, bottom - top, [Inset(Drawing(0, 0, items), -left, -top)])


def _legend_entry(label: str, size: float, *swatch: Item) -> Drawing:
    words = Text(_SWATCH + 6, _SWATCH / 2 + 1, label, size)
    return Drawing(_SWATCH + 7 + 0.95 * text_width(label, size), _SWATCH + 3, [*swatch, words])


def _colour_bar(view: MapView, size: float) -> Drawing:
    assert view.span is not None
    low, high = view.span
    width, margin = 260, 14
    edges = margin + np.linspace(0, width, len(view.colours) + 1)
    items: list[Item] = [
        Shape(drawing.box(left, 1, right + 0.4, 10), colour)
        for left, right, colour in zip(edges, edges[1:], view.colours, strict=False)
    ]
    for tick, text in axis_scales.ticks(low, high).items():
        x = margin + (tick - low) / (high - low) * width
        items.append(drawing.line([x, x], [8, 13], style.INK, 0.7))
        items.append(Text(x, 20, text, size - 1, drawing.CENTRE))
    return Drawing(width + 2 * margin, 27, items)


def legend(view: MapView, sheet: Sheet, size: float = 13) -> list[Drawing]:
    """An entry for each colour, and for each mark that the map has."""
    square = drawing.box(1, 1, _SWATCH + 1, _SWATCH + 1)
    swatch = partial(Shape, square, stroke=_EDGE, width=0.5)
    entries = [_colour_bar(view, size)] if view.span else []
    entries += [
        _legend_entry(label, size, swatch(colour))
        for label, colour in zip(view.labels or [], view.colours, strict=False)
    ]
    fills = {
        fill
        for panel in view.panels
        for fill in panel.fill.reindex(sheet.outlines.shapes.index, fill_value=NO_ESTIMATE)
    }
    if NO_ESTIMATE in fills:
        entries.append(_legend_entry(_("No estimate"), size, swatch(style.NO_ESTIMATE)))
    if TOO_FAR in fills:
        entries.append(_legend_entry(_("Too far from any sample"), size, swatch(style.WHITE)))
    middle = np.full(2, _SWATCH / 2 + 1)
    for kind, label in _mark_labels().items():
        if any(kind in panel.marks for panel in view.panels):
            if kind in _HATCHED_MARKS:
                sample = [swatch(style.WHITE), Shape(square, hatch=style.ink_on(style.WHITE))]
            else:
                sample = [_symbol(kind, middle, 3.6)]
            entries.append(_legend_entry(label, size, *sample))
    return entries


def notes(view: MapView, sheet: Sheet) -> str:
    """What else a reader must know to read the map."""
    sentences = []
    if view.note:
        sentences.append(view.note.rstrip(".") + ".")
    if len(sheet.circles):
        sentences.append(_("Circles stand for the smallest areas."))
    if sheet.outlines.insets:
        sentences.append(_("Islands in a dashed box lie farther away than shown."))
    unnamed = len(sheet.paths) - len(sheet.area_labels)
    if sheet.area_labels and unnamed:
        sentences.append(_("{count:name has|names have} no room.", count=unnamed))
    return " ".join(sentences)
