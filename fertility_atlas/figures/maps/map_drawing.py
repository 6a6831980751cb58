"""Maps and their legends, as drawings."""

from functools import partial

import numpy as np

from fertility_atlas.figures import drawing, scales, style
from fertility_atlas.figures.drawing import Drawing, Inset, Item, Path, Shape, Text
from fertility_atlas.figures.maps import regions
from fertility_atlas.figures.maps.layers import NO_ESTIMATE, TOO_FAR, MapView, Panel
from fertility_atlas.figures.maps.regions import Region, Sheet
from fertility_atlas.i18n import _
from fertility_atlas.results.result import AnalysisResult
from geodata.drawing.label_placement import LINE_HEIGHT, MapLabel, text_width

_EDGE, _SWATCH = "#5c6670", 14
_GAP = (np.nan, np.nan)
_STROKES = {
    "imprecise": [(-1, -1), (1, 1), _GAP, (-1, 1), (1, -1)],
    "sure": [(-1.1, 0), (-0.3, 0.9), (1.2, -1.1)],
}
_HATCHED = ("uncertain", "could_be_complete")
_TRIANGLE = [(0, -1.4), (1.35, 1), (-1.35, 1), (0, -1.4)]


def _mark_labels() -> dict[str, str]:
    return {
        "uncertain": _("Category uncertain"),
        "could_be_complete": _("Could be complete"),
        "sure": _("Category at least 80% sure"),
        "conflict": _("Survey and model conflict"),
        "unsampled": _("Not sampled"),
        "no_events": _("No births in the sample"),
        "imprecise": _("RSE above 50%"),
    }


def _symbol(kind: str, place: np.ndarray, size: float, ink: str = style.INK) -> Shape:
    if kind in _STROKES:
        return Shape(Path(np.multiply(_STROKES[kind], size) + place), stroke=ink, width=size / 2.2)
    if kind == "conflict":
        return Shape(Path(np.multiply(_TRIANGLE, max(size, 3)) + place), style.INK, "#ffffff", 0.8)
    if kind == "unsampled":
        return Shape(drawing.circle(place, size * 0.85), ink)
    return Shape(drawing.circle(place, size), stroke=ink, width=size / 3)


def _lettered(label: MapLabel, size: float, shift: float, ink: str, halo: str) -> list[Item]:
    offsets = (np.arange(len(label.lines)) - (len(label.lines) - 1) / 2) * LINE_HEIGHT * size
    return [
        Text(label.x + shift, label.y + offset, line, size, 0.5, ink, halo=halo)
        for line, offset in zip(label.lines, offsets, strict=True)
    ]


def panel_sheet(
    result: AnalysisResult, region: Region, count: int, size: tuple[int, int], lettering: float
) -> Sheet:
    """The sheet for each of `count` panels that stand side by side in `size`."""
    assert result.geography is not None
    small = (size[0] // count - 8 * (count > 1), size[1])
    return regions.sheet_of(
        result.geography, region.provinces, small, lettering * (0.88 if count > 1 else 1)
    )


def panel_drawing(view: MapView, panel: Panel, sheet: Sheet) -> Drawing:
    outlines, crowded = sheet.outlines, len(sheet.paths) > regions.MOST_NAMED
    colour = dict.fromkeys(sheet.paths, style.NO_ESTIMATE) | view.colours_of(panel)
    hatched = {area for kind in _HATCHED for area in panel.marks.get(kind, [])}

    def filled(area: str, path: Path, edge: str, width: float) -> list[Item]:
        own: list[Item] = [Shape(path, colour[area], edge, width, area=area)]
        return own + [Shape(path, hatch=style.ink_on(colour[area]))] * (area in hatched)

    items: list[Item] = [
        Shape(drawing.box(*box), stroke=style.FAINT, width=0.7, dashed=True)
        for box in outlines.insets
    ]
    for area, path in sheet.paths.items():
        items += filled(area, path, _EDGE, 0.3 if crowded else 0.55)
    if len(outlines.borders):
        items.append(
            Shape(Path(outlines.borders), stroke=style.INK, width=min(1.6, sheet.radius / 3.6))
        )
    places = dict(zip(outlines.centres.index, outlines.centres.to_numpy(), strict=True))
    circles = dict(zip(sheet.circles.index, sheet.circles.to_numpy(), strict=True))
    labels = {**sheet.area_labels, **sheet.province_labels}
    leaders = [own.leader for own in labels.values() if own.leader is not None]
    leaders += [np.array([places[area], place]) for area, place in circles.items()]
    items += [Shape(Path(own), stroke=style.INK, width=0.6) for own in leaders]
    for area, place in circles.items():
        items += filled(area, drawing.circle(place, sheet.radius), style.INK, sheet.radius / 7)
    places |= circles

    symbols = {
        area: kind for kind, areas in panel.marks.items() if kind not in _HATCHED for area in areas
    }
    for area, label in sheet.area_labels.items():
        inside, shift = label.leader is None, 0.35 * sheet.lettering * (area in symbols)
        ground = colour[area] if inside else "#ffffff"
        ink = "#ffffff" if style.ink_on(ground) == "#ffffff" else style.INK
        items += _lettered(label, sheet.lettering, shift * inside, ink, ground)
        if inside:
            widest = max(text_width(line, sheet.lettering) for line in label.lines)
            places[area] = np.array([label.x - 0.46 * widest - 0.3 * shift, label.y])
    for label in sheet.province_labels.values():
        items += _lettered(label, sheet.lettering, 0, style.INK, "#ffffff")
    size = 0.5 * sheet.radius if crowded else 0.56 * sheet.radius
    items += [
        _symbol(kind, places[area], size, style.ink_on(colour[area], style.INK))
        for area, kind in symbols.items()
    ]
    left, top, right, bottom = sheet.bounds
    return Drawing(right - left, bottom - top, [Inset(Drawing(0, 0, items), -left, -top)])


def _entry(label: str, size: float, *swatch: Item) -> Drawing:
    words = Text(_SWATCH + 6, _SWATCH / 2 + 1, label, size)
    return Drawing(_SWATCH + 7 + 0.95 * text_width(label, size), _SWATCH + 3, [*swatch, words])


def _colour_bar(view: MapView, size: float) -> Drawing:
    assert view.span is not None
    width, pad, (low, high) = 260, 14, view.span
    edges = pad + np.linspace(0, width, len(view.colours) + 1)
    items: list[Item] = [
        Shape(drawing.box(left, 1, right + 0.4, 10), colour)
        for left, right, colour in zip(edges, edges[1:], view.colours, strict=False)
    ]
    for tick, text in scales.ticks(low, high).items():
        x = pad + (tick - low) / (high - low) * width
        items += [drawing.line([x, x], [8, 13], style.INK, 0.7), Text(x, 20, text, size - 1, 0.5)]
    return Drawing(width + 2 * pad, 27, items)


def legend(view: MapView, sheet: Sheet, size: float = 13) -> list[Drawing]:
    """An entry for each colour, and for each mark that the map has."""
    square = drawing.box(1, 1, _SWATCH + 1, _SWATCH + 1)
    swatch = partial(Shape, square, stroke=_EDGE, width=0.5)
    entries = [_colour_bar(view, size)] if view.span else []
    entries += [
        _entry(label, size, swatch(colour))
        for label, colour in zip(view.labels or [], view.colours, strict=False)
    ]
    fills = {
        fill
        for panel in view.panels
        for fill in panel.fill.reindex(sheet.outlines.shapes.index, fill_value=NO_ESTIMATE)
    }
    if NO_ESTIMATE in fills:
        entries.append(_entry(_("No estimate"), size, swatch(style.NO_ESTIMATE)))
    if TOO_FAR in fills:
        entries.append(_entry(_("Too far from any sample"), size, swatch("#ffffff")))
    middle = np.full(2, _SWATCH / 2 + 1)
    for kind, label in _mark_labels().items():
        if any(kind in panel.marks for panel in view.panels):
            look = (
                [swatch("#ffffff"), Shape(square, hatch=style.ink_on("#ffffff"))]
                if kind in _HATCHED
                else [_symbol(kind, middle, 3.6)]
            )
            entries.append(_entry(label, size, *look))
    return entries


def notes(view: MapView, sheet: Sheet) -> str:
    """What else a reader must know to read the map."""
    unnamed = len(sheet.paths) - len(sheet.area_labels) if sheet.area_labels else 0
    said = {
        view.note.rstrip(".") + ".": view.note,
        _("Circles stand for the smallest areas."): len(sheet.circles),
        _("Islands in a dashed box are moved in from afar."): sheet.outlines.insets,
        _("{count:name has|names have} no room.", count=unnamed): unnamed,
    }
    return " ".join(text for text, applies in said.items() if applies)
