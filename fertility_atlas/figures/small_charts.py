"""Small charts as drawings: quick enough for a page on each of hundreds of districts."""

from dataclasses import dataclass

import numpy as np

from fertility_atlas.figures import drawing, style
from fertility_atlas.figures.drawing import Drawing, Item, Path, Shape, Text
from fertility_atlas.i18n import localise, number
from geodata.drawing.label_placement import text_width

_SMALL = 11.5


def ticks(low: float, high: float, most: int = 6) -> dict[float, str]:
    """Round values between two others, as they are written."""
    steps = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10((high - low) / most))
    step = steps[np.argmax((high - low) / steps <= most)]
    digits = max(0, -int(np.floor(np.log10(step) + 1e-9)))
    values = np.arange(np.ceil(low / step - 1e-9), np.floor(high / step + 1e-9) + 1) * step + 0.0
    return {value: localise(f"{value:,.{digits}f}") for value in values.tolist()}


@dataclass(frozen=True)
class Scale:
    """From values to pixels."""

    low: float
    high: float
    start: float
    end: float

    def __call__(self, values: object) -> np.ndarray:
        share = (np.asarray(values, float) - self.low) / (self.high - self.low)
        return self.start + share.clip(0, 1) * (self.end - self.start)


def scale_over(values: object, start: float, end: float) -> Scale:
    known = np.asarray(values, float).ravel()
    known = known[np.isfinite(known)]
    low, high = (known.min(), known.max()) if len(known) else (0, 1)
    pad = 0.06 * (high - low) or 0.1 * abs(high) or 1
    return Scale(low - pad if low < 0 else max(0, low - pad), high + pad, start, end)


@dataclass(frozen=True)
class Interval:
    name: str
    estimate: float
    lower: float = np.nan
    upper: float = np.nan
    colour: str = style.MODEL


def intervals(
    rows: list[Interval], target: float | None, target_name: str, digits: int, width: float
) -> Drawing:
    """A row for each estimate: its name and figure above, and its interval on a common scale."""
    values = [(own.lower, own.estimate, own.upper) for own in rows]
    across = scale_over([*np.ravel(values), np.nan if target is None else target], 4, width - 4)
    step, bottom = 30, 30 * len(rows) + 2
    items: list[Item] = [drawing.line([0, width], [bottom, bottom], style.NO_ESTIMATE)]
    marked = [] if target is None else [float(across(target))]
    for x in marked:
        tops = step * np.arange(len(rows)) + 15  # the line leaves room for the names
        ends = np.column_stack([tops, tops + 15, tops * np.nan]).ravel()
        items.append(drawing.line(np.where(np.isnan(ends), np.nan, x), ends, style.ALERT))
        half = text_width(target_name, _SMALL) / 2
        middle = min(max(x, half), width - half)
        items.append(Text(middle, bottom + 10, target_name, _SMALL, 0.5, style.ALERT))
        marked = [middle - half - 12, middle + half + 12]
    for tick, text in ticks(across.low, across.high, 5).items():
        x = float(across(tick))
        if 8 < x < width - 8 and not (marked and marked[0] < x < marked[1]):
            items.append(drawing.line([x, x], [bottom, bottom + 3], style.FAINT))
            items.append(Text(x, bottom + 10, text, _SMALL, 0.5, style.MUTED))
    for k, own in enumerate(rows):
        y, figure = step * k + 21, number(own.estimate, digits)
        if own.lower == own.lower:
            figure += f" ({number(own.lower, digits)}–{number(own.upper, digits)})"
            items.append(drawing.line(across([own.lower, own.upper]), [y, y], own.colour, 2.4))
        name = own.name
        while len(name) > 2 and text_width(f"{name} {figure}", 12.5) > width:
            name = name[:-2] + "…"
        items += [
            Shape(drawing.circle((across(own.estimate), y), 4), own.colour, "#ffffff"),
            Text(0, y - 13, name, 12.5),
            Text(width, y - 13, figure, 12.5, 1),
        ]
    return Drawing(width, bottom + 19, items)


@dataclass(frozen=True, eq=False)
class Curve:
    """A row is x, estimate, lower and upper. The last two give a band or whiskers, unless NaN."""

    name: str
    rows: np.ndarray
    colour: str
    points: bool = False
    dashed: bool = False


def _curve(curve: Curve, across: Scale, up: Scale) -> list[Item]:
    x, (y, low, high) = across(curve.rows[:, 0]), up(curve.rows[:, 1:]).T
    if curve.points:
        whiskers = np.column_stack([x, low, x, high, x * np.nan, x * np.nan])[~np.isnan(low)]
        dots = [drawing.circle(point, 3 if len(x) < 16 else 2) for point in zip(x, y, strict=True)]
        return [
            *[Shape(Path(whiskers), stroke=curve.colour, width=0.8)] * bool(len(whiskers)),
            Shape(drawing.joined(dots), curve.colour),
        ]
    band = Path(np.column_stack([[*x, *x[::-1]], [*low, *high[::-1]]]))
    banded = not np.isnan(low).any()
    return [
        *[Shape(band, curve.colour, opacity=0.09 if curve.dashed else 0.18)] * banded,
        drawing.line(x, y, curve.colour, 2 if banded else 1.3, curve.dashed),
    ]


def _key(curve: Curve) -> Drawing:
    sample = (
        Shape(drawing.circle((7, 7), 3), curve.colour)
        if curve.points
        else drawing.line([0, 12], [7, 7], curve.colour, 1.8, curve.dashed)
    )
    return Drawing(
        16 + text_width(curve.name, _SMALL), 14, [sample, Text(16, 7, curve.name, _SMALL)]
    )


def curves(
    shown: list[Curve], x_ticks: dict[float, str], width: float, height: float, from_zero: bool
) -> Drawing:
    """The scale holds every estimate and band; a whisker may run off it."""
    shown = [own for own in shown if len(own.rows)]
    key = drawing.in_rows([_key(own) for own in shown if own.name], width, 5, 1)
    values = [own.rows[:, 1 : 2 if own.points and len(shown) > 1 else 4].ravel() for own in shown]
    bottom = height - key.height - 24
    up = scale_over(np.concatenate([*values, [0] * from_zero]), bottom, 6)
    every_x = np.concatenate([own.rows[:, 0] for own in shown])
    across = Scale(every_x.min(), max(every_x.max(), every_x.min() + 1), 52, width - 18)
    levels = {float(up(tick)): text for tick, text in ticks(up.low, up.high, 5).items()}
    grid = drawing.joined([Path([(36, y), (width, y)]) for y in levels])
    items: list[Item] = [Shape(grid, stroke=style.GRID)]
    items += [Text(31, y, text, _SMALL, 1, style.MUTED) for y, text in levels.items()]
    items += [
        Text(float(across(tick)), bottom + 11, text, _SMALL, 0.5, style.MUTED)
        for tick, text in x_ticks.items()
    ]
    items += [item for own in reversed(shown) for item in _curve(own, across, up)]
    return drawing.stacked([Drawing(width, bottom + 24, items), key])


def waterfall(
    start: tuple[str, float], steps: dict[str, float], end: str, digits: int, width: float
) -> Drawing:
    """From one figure to another, a row for each step."""
    levels = np.cumsum([start[1], *steps.values()])
    x = scale_over(levels, 0.4 * width, width - 52)(levels)
    rows = [(start[0], number(start[1], digits))]
    rows += [(name, localise(f"{step:+,.{digits}f}")) for name, step in steps.items()]
    rows += [(end, number(levels[-1], digits))]
    y = [11 + 22 * k for k in range(len(rows))]
    items: list[Item] = [
        drawing.line([own, own], y[k : k + 2], style.FAINT, 0.7) for k, own in enumerate(x)
    ]
    for k, step in enumerate(steps.values()):
        bar = drawing.box(x[k], y[k + 1] - 5, x[k + 1], y[k + 1] + 5)
        items.append(Shape(bar, style.TWO_SIDED[3 if step > 0 else 1], style.FAINT, 0.5))
    items += [
        Shape(drawing.circle((x[k], y[k]), 4), ink)
        for k, ink in ((0, style.INK), (-1, style.MODEL))
    ]
    for middle, (name, figure) in zip(y, rows, strict=True):
        items += [Text(0, middle, name, 12.5), Text(width, middle, figure, 12.5, 1)]
    return Drawing(width, y[-1] + 11, items)
