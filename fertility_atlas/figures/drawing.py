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
GAP = (np.nan, np.nan)  # between the runs of a path
LEFT, CENTRE, RIGHT = 0, 0.5, 1  # the part of a text that stands at its x
BASELINE = 0.33  # below the middle of a line, as a share of the type's size
_SVG_ANCHORS = {LEFT: "start", CENTRE: "middle", RIGHT: "end"}
_BOLD_WIDENING = 1.14
_LINE_SPACING = 1.3


class Path:
    """Runs of points, with a `GAP` between them."""

    def __init__(self, points: Any) -> None:
        self.points = np.asarray(points, float).reshape(-1, 2)

    @cached_property
    def svg(self) -> str:
        text = "M" + " ".join(map(repr, self.points.round(1).ravel().tolist()))
        return re.sub(r"( ?nan)+ ?", "M", text).replace("MM", "M").rstrip("M")


@dataclass(frozen=True, eq=False)
class Shape:
    """A path that is filled, stroked or hatched, each in a colour."""

    path: Path
    fill: str = "none"
    stroke: str = "none"
    width: float = 1
    dashed: bool = False
    opacity: float = 1
    hatch: str = ""
    area: str = ""  # that a click on it chooses


@dataclass(frozen=True)
class Text:
    """A line of text, whose middle is at `y`. `halo` is the colour of a rim around its letters."""

    x: float
    y: float
    text: str
    size: float = 12
    align: float = LEFT
    colour: str = INK
    bold: bool = False
    halo: str = ""


@dataclass(frozen=True, eq=False)
class Drawing:
    """Shapes, texts and other drawings, lowest first."""

    width: float
    height: float
    items: list["Item"] = field(default_factory=list)

    @property
    def words(self) -> str:
        """Its texts without those of its insets, for a screen reader."""
        return " ".join(item.text for item in self.items if isinstance(item, Text))


@dataclass(frozen=True, eq=False)
class Inset:
    """A drawing inside another, by its top left corner."""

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
    angles = np.linspace(0, 2 * np.pi, 13 if radius < 3.5 else 21)
    return Path(np.column_stack([x + radius * np.cos(angles), y + radius * np.sin(angles)]))


def joined(paths: list[Path]) -> Path:
    """Several paths as one."""
    return Path(np.concatenate([part for path in paths for part in (path.points, [GAP])]))


def wrapped(text: str, width: float, size: float) -> list[str]:
    """The lines of a text that is broken between words to fit a width."""
    lines = [""]
    for word in text.split():
        if lines[-1] and text_width(f"{lines[-1]} {word}", size) > width:
            lines.append("")
        lines[-1] = f"{lines[-1]} {word}".lstrip()
    return lines


def shortened(text: str, width: float, size: float) -> str:
    """A text that ends in "…" where it would not fit a width."""
    while len(text) > 2 and text_width(text, size) > width:
        text = text[:-2] + "…"
    return text


def paragraph(
    text: str, width: float, size: float, colour: str = INK, bold: bool = False, align: float = LEFT
) -> Drawing:
    lines = wrapped(text, width / _BOLD_WIDENING if bold else width, size)
    line_height = _LINE_SPACING * size
    texts: list[Item] = [
        Text(align * width, line_height * (k + 0.5), words, size, align, colour, bold)
        for k, words in enumerate(lines)
    ]
    return Drawing(width, line_height * len(lines), texts)


def centred(drawing: Drawing, width: float) -> Drawing:
    """A drawing in the middle of a greater width."""
    return Drawing(width, drawing.height, [Inset(drawing, (width - drawing.width) / 2)])


def stacked(drawings: list[Drawing], gap: float = 0) -> Drawing:
    """Drawings one under another."""
    tops = np.cumsum([0, *(drawing.height + gap for drawing in drawings)])
    return Drawing(
        max(drawing.width for drawing in drawings),
        tops[-1] - gap,
        [Inset(drawing, 0, top) for drawing, top in zip(drawings, tops, strict=False)],
    )


def in_rows(drawings: list[Drawing], width: float, gap: float, leading: float = 4) -> Drawing:
    """Drawings from left to right, with a new row whenever the width is used up."""
    insets: list[Item] = []
    x = top = bottom = 0.0
    for drawing in drawings:
        if x and x + drawing.width > width + 0.5:
            x, top = 0, bottom + leading
        insets.append(Inset(drawing, x, top))
        x += drawing.width + gap
        bottom = max(bottom, top + drawing.height)
    return Drawing(width, bottom, insets)


def _text_element(text: Text) -> str:
    attributes = f'fill="{text.colour}" text-anchor="{_SVG_ANCHORS[text.align]}"'
    if text.bold:
        attributes += ' font-weight="600"'
    if text.halo:
        attributes += f' stroke="{text.halo}"'
    return (
        f'<text x="{text.x:.1f}" y="{text.y + BASELINE * text.size:.1f}" '
        f'font-size="{text.size:g}" {attributes}>{html.escape(text.text)}</text>'
    )


def _shape_element(shape: Shape) -> str:
    fill = f"url(#hatch-{shape.hatch[1:]})" if shape.hatch else shape.fill
    attributes = f'fill="{fill}"'
    if shape.stroke != "none":
        attributes += f' stroke="{shape.stroke}" stroke-width="{shape.width:g}"'
    if shape.dashed:
        attributes += ' stroke-dasharray="4 3"'
    if shape.opacity < 1:
        attributes += f' opacity="{shape.opacity:g}"'
    if shape.area:
        attributes += f' data-area="{html.escape(shape.area)}"'
    return f'<path d="{shape.path.svg}" {attributes}/>'


def _element(item: Item) -> str:
    if isinstance(item, Inset):
        inner = "".join(map(_element, item.drawing.items))
        return f'<g transform="translate({item.x:.1f} {item.y:.1f})">{inner}</g>'
    return _text_element(item) if isinstance(item, Text) else _shape_element(item)


def svg(drawing: Drawing, about: str = "") -> str:
    """The drawing for the dashboard. With nothing said `about` it, screen readers skip it."""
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
