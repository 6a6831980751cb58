"""Small tables with marks, as drawings: rows of intervals, and the steps of a waterfall."""

from dataclasses import dataclass

import numpy as np

from fertility_atlas.figures import axis_scales, drawing, style
from fertility_atlas.figures.axis_scales import Scale
from fertility_atlas.figures.drawing import CENTRE, RIGHT, Drawing, Item, Shape, Text
from fertility_atlas.i18n import number, say
from fertility_atlas.text.wording import to_digits
from geodata.drawing.label_placement import text_width

_TICK_SIZE, _NAME_SIZE = 11.5, 12.5
_INTERVAL_ROW, _WATERFALL_ROW = 30, 22  # their heights
_RISE, _FALL = style.TWO_SIDED[3], style.TWO_SIDED[1]


@dataclass(frozen=True)
class Interval:
    """A named estimate, with the ends of its interval if it has one."""

    name: str
    estimate: float
    lower: float = np.nan
    upper: float = np.nan
    colour: str = style.MODEL


def _interval_row(row: Interval, across: Scale, y: float, digits: int, width: float) -> list[Item]:
    items: list[Item] = []
    figure = number(row.estimate, digits)
    if not np.isnan(row.lower):
        figure += f" ({number(row.lower, digits)}–{number(row.upper, digits)})"
        items.append(drawing.line(across([row.lower, row.upper]), [y, y], row.colour, 2.4))
    name = drawing.shortened(row.name, width - text_width(f" {figure}", _NAME_SIZE), _NAME_SIZE)
    return [
        *items,
        Shape(drawing.circle((across(row.estimate), y), 4), row.colour, style.WHITE),
        Text(0, y - 13, name, _NAME_SIZE),
        Text(width, y - 13, figure, _NAME_SIZE, RIGHT),
    ]


def intervals(
    rows: list[Interval], target: float | None, target_name: str, digits: int, width: float
) -> Drawing:
    """A row for each estimate: its name and figure above, and its interval on a common scale."""
    values = [value for row in rows for value in (row.lower, row.estimate, row.upper)]
    across = axis_scales.scale_over([*values, np.nan if target is None else target], 4, width - 4)
    bottom = _INTERVAL_ROW * len(rows) + 2
    items: list[Item] = [drawing.line([0, width], [bottom, bottom], style.NO_ESTIMATE)]
    name_from = name_to = 0.0  # no tick stands where the target's name does
    if target is not None:
        x = float(across(target))
        tops = _INTERVAL_ROW * np.arange(len(rows)) + 15  # the line leaves room for the names
        dashes = drawing.joined([drawing.Path([(x, top), (x, top + 15)]) for top in tops])
        half = text_width(target_name, _TICK_SIZE) / 2
        middle = min(max(x, half), width - half)
        items.append(Shape(dashes, stroke=style.ALERT))
        items.append(Text(middle, bottom + 10, target_name, _TICK_SIZE, CENTRE, style.ALERT))
        name_from, name_to = middle - half - 12, middle + half + 12
    for tick, text in axis_scales.ticks(across.low, across.high, 5).items():
        x = float(across(tick))
        if 8 < x < width - 8 and not name_from < x < name_to:
            items.append(drawing.line([x, x], [bottom, bottom + 3], style.FAINT))
            items.append(Text(x, bottom + 10, text, _TICK_SIZE, CENTRE, style.MUTED))
    for k, row in enumerate(rows):
        items += _interval_row(row, across, _INTERVAL_ROW * k + 21, digits, width)
    return Drawing(width, bottom + 19, items)


def adds_up_in_print(figures: list[float], digits: int) -> bool:
    """Whether rounded figures add up to their rounded sum."""
    sum_of_rounded = sum(round(figure, digits) for figure in figures)
    return round(sum_of_rounded, digits) == round(sum(figures), digits)


def waterfall(
    start: tuple[str, float], steps: dict[str, float], end_name: str, digits: int, width: float
) -> Drawing:
    """The way from a named figure to another, with a row for each named step."""
    start_name, start_value = start
    levels = np.cumsum([start_value, *steps.values()])
    x = axis_scales.scale_over(levels, 0.4 * width, width - 52)(levels)
    rows = [
        (start_name, number(start_value, digits)),
        *((name, say(to_digits(step, digits, signed=True))) for name, step in steps.items()),
        (end_name, number(levels[-1], digits)),
    ]
    y = [_WATERFALL_ROW * (k + 0.5) for k in range(len(rows))]
    items: list[Item] = [
        drawing.line([level, level], y[k : k + 2], style.FAINT, 0.7) for k, level in enumerate(x)
    ]
    for k, step in enumerate(steps.values()):
        bar = drawing.box(x[k], y[k + 1] - 5, x[k + 1], y[k + 1] + 5)
        items.append(Shape(bar, _RISE if step > 0 else _FALL, style.FAINT, 0.5))
    items.append(Shape(drawing.circle((x[0], y[0]), 4), style.INK))
    items.append(Shape(drawing.circle((x[-1], y[-1]), 4), style.MODEL))
    for middle, (name, figure) in zip(y, rows, strict=True):
        items += [Text(0, middle, name, _NAME_SIZE), Text(width, middle, figure, _NAME_SIZE, RIGHT)]
    return Drawing(width, _WATERFALL_ROW * len(rows), items)
