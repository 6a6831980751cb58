"""A chart as a drawing, for print and for pages that should open without Plotly.

No text is rotated: the title of the y axis stands above the plot. The legend is below it.
"""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from fertility_atlas.figures import axis_scales, drawing, style
from fertility_atlas.figures.axis_scales import Scale
from fertility_atlas.figures.chart import (
    Axis,
    Band,
    Bars,
    Chart,
    Layer,
    Line,
    Points,
    Segments,
    marker_look,
)
from fertility_atlas.figures.chart_coordinates import coordinates, visible_layers
from fertility_atlas.figures.drawing import Drawing, Item, Path, Shape, Text
from fertility_atlas.i18n import _
from geodata.drawing.label_placement import text_width

_TYPE_SIZE = 11.5
_LINE_HEIGHT = 1.15 * _TYPE_SIZE
# A drawing is smaller than a chart on the screen, and so are its lines and markers.
_STROKE_SCALE, _MARKER_RADIUS_SCALE = 0.85, 0.37
_BAR_WIDTH = 0.8
_TOP_MARGIN, _RIGHT_MARGIN, _TICK_ROW, _LEAST_LEFT_MARGIN = 7, 12, 21, 30
_LOWEST_PLOT = 70  # a long legend makes the drawing taller, and does not squeeze the plot further
_MOST_X_TICKS, _HEIGHT_PER_Y_TICK = 7, 28
_CORNERS = {
    "diamond": 1.3 * np.array([(0, -1), (1, 0), (0, 1), (-1, 0), (0, -1)]),
    "square": 0.9 * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]),
}


def _extent(layer: Layer) -> tuple[np.ndarray, np.ndarray]:
    """The x and y values that the axes must hold for a layer."""
    x, y = coordinates(layer)
    if isinstance(layer, Bars) and layer.is_horizontal:
        return np.r_[0, x], np.r_[y - 0.5, y + 0.5]
    if isinstance(layer, Bars):
        return np.r_[x - 0.5, x + 0.5], np.r_[0, y]
    if isinstance(layer, Segments) and layer.may_run_off:
        return x[:0], y[:0]
    return x, y


def _limits(axis: Axis, values: list[np.ndarray]) -> tuple[float, float]:
    if axis.limits:
        return axis.limits
    origin = [0] if axis.from_zero else []
    return axis_scales.padded_range(np.concatenate([origin, *values]), axis.is_log)


def _scale(axis: Axis, limits: tuple[float, float], start: float, end: float) -> Scale:
    if axis.is_reversed:
        start, end = end, start
    return Scale(*limits, start, end, axis.is_log)


def _ticks(axis: Axis, low: float, high: float, most: int) -> dict[float, str]:
    if axis.named_ticks is not None:
        return {tick: name for tick, name in axis.named_ticks.items() if low <= tick <= high}
    if axis.is_log:
        return axis_scales.log_ticks(low, high)
    if axis.whole_numbers:  # counted back, so that the last year is always named
        first, last = int(np.ceil(low)), int(np.floor(high))
        step = 1 + max(last - first, 0) // most
        return {tick: str(tick) for tick in reversed(range(last, first - 1, -step))}
    return axis_scales.ticks(low, high, most)


def _markers(marker: style.Marker, x: np.ndarray, y: np.ndarray, radius: float) -> Path:
    """All the markers of a layer as one path, which is far quicker to draw than one each."""
    if marker == "circle":
        outline = drawing.circle((0, 0), radius).points
    else:
        outline = radius * _CORNERS[marker]
    is_drawn = np.isfinite(x) & np.isfinite(y)
    centres = np.column_stack([x, y])[is_drawn]
    return Path(centres[:, np.newaxis] + np.vstack([outline, drawing.GAP]))


def _bars(bars: Bars, across: Scale, up: Scale) -> Path:
    x, y = coordinates(bars)
    half = _BAR_WIDTH / 2
    if bars.is_horizontal:
        sides = [across(np.zeros_like(x)), up(y + half), across(x), up(y - half)]
    else:
        sides = [across(x - half), up(y), across(x + half), up(np.zeros_like(y))]
    boxes = np.column_stack(sides)
    return drawing.joined([drawing.box(*box) for box in boxes if np.isfinite(box).all()])


def _shape(layer: Layer, across: Scale, up: Scale) -> Shape:
    if isinstance(layer, Bars):
        return Shape(_bars(layer, across, up), layer.colour)
    x_values, y_values = coordinates(layer)
    x = across(np.where(np.isfinite(x_values), x_values, np.nan))
    y = up(np.where(np.isfinite(y_values), y_values, np.nan))
    if isinstance(layer, Points):
        size, opacity = marker_look(layer, len(x))
        markers = _markers(layer.marker, x, y, _MARKER_RADIUS_SCALE * size)
        return Shape(markers, layer.colour, opacity=opacity)
    points = np.column_stack([x, y])
    points[np.isnan(points).any(axis=1)] = np.nan
    if isinstance(layer, Band):
        return Shape(Path(points), layer.colour, opacity=layer.opacity)
    width = _STROKE_SCALE * layer.width
    return Shape(Path(points), stroke=layer.colour, width=width, dashed=_is_dashed(layer))


def _is_dashed(layer: Layer) -> bool:
    return isinstance(layer, Line) and layer.dash != "solid"


def _legend_entry(layer: Layer, most_width: float) -> Drawing:
    if isinstance(layer, Points):
        sample = Shape(_markers(layer.marker, np.array([8]), np.array([7]), 3), layer.colour)
    elif isinstance(layer, Band):
        sample = Shape(drawing.box(0, 3, 16, 11), layer.colour, opacity=layer.opacity)
    elif isinstance(layer, Bars):
        sample = Shape(drawing.box(3, 2, 13, 12), layer.colour)
    else:
        is_dashed = _is_dashed(layer)
        width = 1.5 if is_dashed else np.clip(_STROKE_SCALE * layer.width, 1.5, 6)
        sample = drawing.line([0, 16], [7, 7], layer.colour, width, is_dashed)
    name = drawing.shortened(layer.name, most_width - 20, _TYPE_SIZE)
    return Drawing(20 + text_width(name, _TYPE_SIZE), 14, [sample, Text(20, 7, name, _TYPE_SIZE)])


def legend(layers: Iterable[Layer], width: float, simulated: bool) -> Drawing:
    """An entry for each layer that has a name, and then the stamp of simulated data."""
    entries = [_legend_entry(layer, width - _RIGHT_MARGIN) for layer in layers if layer.name]
    if simulated:
        stamp = Text(0, 7, _("Simulated data"), _TYPE_SIZE, colour=style.ALERT)
        entries.append(Drawing(text_width(stamp.text, _TYPE_SIZE), 14, [stamp]))
    return drawing.in_rows(entries, width - _RIGHT_MARGIN, gap=6, leading=1)


def _tick_lines(name: str, width: float, height: float) -> list[str]:
    """A name on the y axis: on several lines where its row has room, and else cut short."""
    lines = [line for part in name.split("\n") for line in drawing.wrapped(part, width, _TYPE_SIZE)]
    if len(lines) * _LINE_HEIGHT > height:
        lines = [name.replace("\n", " ")]
    return [drawing.shortened(line, width, _TYPE_SIZE) for line in lines]


def _y_tick_texts(ticks: dict[float, str], up: Scale, left: float) -> list[Item]:
    row_height = abs(up.end - up.start) / max(len(ticks), 1)
    texts: list[Item] = []
    for tick, name in ticks.items():
        lines = _tick_lines(name, left - 4, row_height)
        top = float(up(tick)) - (len(lines) - 1) / 2 * _LINE_HEIGHT
        texts += [
            Text(left - 5, top + k * _LINE_HEIGHT, line, _TYPE_SIZE, drawing.RIGHT, style.MUTED)
            for k, line in enumerate(lines)
        ]
    return texts


def _x_tick_texts(
    ticks: dict[float, str], across: Scale, bottom: float, width: float
) -> list[Item]:
    """The names under the plot: every one, or every second or third where they would touch."""
    texts = []
    for tick, name in ticks.items():
        x = min(float(across(tick)), width - text_width(name, _TYPE_SIZE) / 2)
        texts.append(Text(x, bottom + 11, name, _TYPE_SIZE, drawing.CENTRE, style.MUTED))

    def touch(first: Text, second: Text) -> bool:
        return abs(second.x - first.x) < text_width(first.text + second.text, _TYPE_SIZE) / 2

    step = 1
    while any(touch(*neighbours) for neighbours in pairwise(texts[::step])):
        step += 1
    return list(texts[::step])


def _grid(axis: Axis, ticks: Iterable[float], along: Scale, other: Scale, is_x: bool) -> list[Item]:
    """The lines across the plot at an axis's ticks, and a darker one at zero if it marks that."""

    def lines(values: Iterable[float], colour: str) -> Shape:
        ends = [[(pixel, other.start), (pixel, other.end)] for pixel in along(list(values))]
        points = drawing.joined([Path(pair) for pair in ends]).points
        return Shape(Path(points if is_x else points[:, ::-1]), stroke=colour)

    shapes: list[Item] = []
    if axis.has_grid and ticks:
        shapes.append(lines(ticks, style.GRID))
    if axis.marks_zero and along.low <= 0 <= along.high:
        shapes.append(lines([0], style.FAINT))
    return shapes


def _plot(chart: Chart, layers: list[Layer], width: float, height: float) -> Drawing:
    """The layers on their grid, with the ticks of both axes."""
    extents = [_extent(layer) for layer in layers]
    x_limits = _limits(chart.x, [x for x, _y in extents])
    y_limits = _limits(chart.y, [y for _x, y in extents])
    x_ticks = _ticks(chart.x, *x_limits, most=_MOST_X_TICKS)
    y_ticks = _ticks(chart.y, *y_limits, most=max(5, int(height // _HEIGHT_PER_Y_TICK)))
    names = [line for name in y_ticks.values() for line in name.split("\n")]
    widest_name = max((text_width(name, _TYPE_SIZE) for name in names), default=0)
    left = float(np.clip(widest_name + 6, _LEAST_LEFT_MARGIN, width / 2))
    bottom = height - _TICK_ROW
    across = _scale(chart.x, x_limits, left, width - _RIGHT_MARGIN)
    up = _scale(chart.y, y_limits, bottom, _TOP_MARGIN)
    bands_first = sorted(layers, key=lambda layer: not isinstance(layer, Band))
    items = [
        *_grid(chart.x, x_ticks, across, up, is_x=True),
        *_grid(chart.y, y_ticks, up, across, is_x=False),
        drawing.line([left, width - _RIGHT_MARGIN], [bottom, bottom], style.NO_ESTIMATE),
        *_y_tick_texts(y_ticks, up, left),
        *_x_tick_texts(x_ticks, across, bottom, width),
        *(_shape(layer, across, up) for layer in bands_first),
    ]
    for label in chart.labels:
        x, y = float(across(label.x)), float(up(label.y))
        items.append(Text(x, y, label.text, _TYPE_SIZE, drawing.CENTRE, halo=style.WHITE))
    return Drawing(width, height, items)


def drawing_of(chart: Chart, width: float, height: float) -> Drawing:
    """The chart with its titles, legend and stamp, in that many pixels."""
    layers = visible_layers(chart)
    above, below = [], []
    if chart.y.title:
        above.append(drawing.paragraph(chart.y.title, width, _TYPE_SIZE))
    if chart.x.title:
        below.append(drawing.paragraph(chart.x.title, width, _TYPE_SIZE, align=drawing.CENTRE))
        below.append(Drawing(width, 3))
    below.append(legend(layers, width, chart.simulated))
    plot_height = max(height - sum(part.height for part in above + below), _LOWEST_PLOT)
    return drawing.stacked([*above, _plot(chart, layers, width, plot_height), *below])
