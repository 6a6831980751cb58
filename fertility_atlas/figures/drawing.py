"""A picture as shapes and text, so that the screen (SVG) and the printed page show the same.

Lengths are pixels from the top left corner.
"""

import html
import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from geodata.drawing.label_placement import text_width

INK = "#1f2933"


class Path:
    """Runs of points, with a row of NaN between them."""

    def __init__(self, points: Any) -> None:
        self.points = np.asarray(points, float).reshape(-1, 2)

    @cached_property
    def svg(self) -> str:
        text = "M" + " ".join(map(repr, self.points.round(1).ravel().tolist()))
        return re.sub(r"( ?nan)+ ?", "M", text).replace("MM", "M").rstrip("M")


@dataclass(frozen=True, eq=False)
class Shape:
    """`area` is the area that a click on it chooses; `hatch` is the colour of its hatching."""

    path: Path
    fill: str = "none"
    stroke: str = "none"
    width: float = 1
    dashed: bool = False
    opacity: float = 1
    hatch: str = ""
    area: str = ""


@dataclass(frozen=True)
class Text:
    """`y` is the middle of the line; `align` is 0 to start at `x`, 0.5 to centre, 1 to end."""

    x: float
    y: float
    text: str
    size: float = 12
    align: float = 0
    colour: str = INK
    bold: bool = False
    halo: str = ""


@dataclass(frozen=True, eq=False)
class Drawing:
    width: float
    height: float
    items: list["Item"] = field(default_factory=list)

    @property
    def words(self) -> str:
        """Its own texts, for a screen reader."""
        return " ".join(item.text for item in self.items if isinstance(item, Text))


@dataclass(frozen=True, eq=False)
class Inset:
    drawing: Drawing
    x: float = 0
    y: float = 0


Item = Shape | Text | Inset


def line(x: Any, y: Any, colour: str, width: float = 1, dashed: bool = False) -> Shape:
    return Shape(Path(np.column_stack([x, y])), stroke=colour, width=width, dashed=dashed)


def box(left: float, top: float, right: float, bottom: float) -> Path:
    return Path([(left, top), (right, top), (right, bottom), (left, bottom), (left, top)])


def circle(middle: Any, radius: float) -> Path:
    x, y = middle
    turn = np.linspace(0, 2 * np.pi, 13 if radius < 3.5 else 21)
    return Path(np.column_stack([x + radius * np.cos(turn), y + radius * np.sin(turn)]))


def joined(paths: list[Path]) -> Path:
    return Path(np.concatenate([part for own in paths for part in (own.points, [[np.nan] * 2])]))


def wrapped(text: str, width: float, size: float) -> list[str]:
    lines = [""]
    for word in text.split():
        if lines[-1] and text_width(f"{lines[-1]} {word}", size) > width:
            lines.append("")
        lines[-1] = f"{lines[-1]} {word}".lstrip()
    return lines


def paragraph(
    text: str, width: float, size: float, colour: str = INK, bold: bool = False
) -> Drawing:
    lines = wrapped(text, width / (1.14 if bold else 1), size)
    step = 1.3 * size
    return Drawing(
        width,
        step * len(lines),
        [Text(0, step * (k + 0.5), own, size, 0, colour, bold) for k, own in enumerate(lines)],
    )


def stacked(drawings: list[Drawing], gap: float = 0) -> Drawing:
    tops = np.cumsum([0, *(own.height + gap for own in drawings)])
    return Drawing(
        max(own.width for own in drawings),
        tops[-1] - gap,
        [Inset(own, 0, top) for own, top in zip(drawings, tops, strict=False)],
    )


def in_rows(drawings: list[Drawing], width: float, gap: float, leading: float = 4) -> Drawing:
    """Left to right, with a new row whenever the width is used up."""
    placed: list[Item] = []
    x = top = bottom = 0.0
    for own in drawings:
        if x and x + own.width > width + 0.5:
            x, top = 0, bottom + leading
        placed.append(Inset(own, x, top))
        x, bottom = x + own.width + gap, max(bottom, top + own.height)
    return Drawing(width, bottom, placed)


def _element(item: Item) -> str:
    if isinstance(item, Inset):
        inner = "".join(map(_element, item.drawing.items))
        return f'<g transform="translate({item.x:.1f} {item.y:.1f})">{inner}</g>'
    if isinstance(item, Text):
        look = f'text-anchor="{("start", "middle", "end")[int(2 * item.align)]}"'
        look += ' font-weight="600"' * item.bold + f' stroke="{item.halo}"' * bool(item.halo)
        return (
            f'<text x="{item.x:.1f}" y="{item.y + 0.33 * item.size:.1f}" font-size="{item.size:g}" '
            f'fill="{item.colour}" {look}>{html.escape(item.text)}</text>'
        )
    fill = f"url(#hatch-{item.hatch[1:]})" if item.hatch else item.fill
    look = f' stroke="{item.stroke}" stroke-width="{item.width:g}"' * (item.stroke != "none")
    look += ' stroke-dasharray="4 3"' * item.dashed
    look += f' opacity="{item.opacity:g}"' * (item.opacity < 1)
    look += f' data-area="{html.escape(item.area)}"' * bool(item.area)
    return f'<path d="{item.path.svg}" fill="{fill}"{look}/>'


def svg(drawing: Drawing, about: str = "") -> str:
    """For the dashboard. A drawing with nothing said `about` it is hidden from screen readers."""
    body = "".join(map(_element, drawing.items))
    patterns = "".join(
        f'<pattern id="hatch-{colour}" width="6" height="6" patternUnits="userSpaceOnUse" '
        f'patternTransform="rotate(45)"><rect width="0.7" height="6" fill="#{colour}" '
        'opacity="0.7"/></pattern>'
        for colour in sorted(set(re.findall(r'"url\(#hatch-(\w+)', body)))
    )
    role = f'role="img" aria-label="{html.escape(about)}"' if about else 'aria-hidden="true"'
    width, height = f"{drawing.width:.0f}", f"{drawing.height:.0f}"
    return (
        f'<svg viewBox="0 0 {width} {height}" width="{width}" height="{height}" {role}>'
        f"{patterns}{body}</svg>"
    )
