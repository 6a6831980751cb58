"""The description of a chart: its layers and axes, in the units of the data.

`ui/plotly_chart.py` shows one with hover and zoom, and `chart_drawing.py` draws one for print.
Every text here is plain: whichever of the two sets it also escapes it.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Literal

from numpy.typing import ArrayLike

from estimators.excerpts import excerpt
from fertility_atlas.figures import style

Dash = Literal["solid", "dash", "dot"]
_MOST_LARGE_POINTS = 60
_LONGEST_NAME = 32  # letters, on an axis


@dataclass(frozen=True, eq=False)
class Points:
    """Markers. The pointer shows a point's name, and the coordinates that `hover` lists."""

    x: ArrayLike
    y: ArrayLike
    name: str
    colour: str
    _: KW_ONLY
    marker: style.Marker = "circle"
    size: float | None = None  # in pixels; by default smaller in a crowd
    point_names: Iterable[str] | None = None
    hover: Literal["xy", "x", "y"] = "xy"


@dataclass(frozen=True, eq=False)
class Line:
    """A line through points. With an `interval` (lower, upper), the pointer shows its values."""

    x: ArrayLike
    y: ArrayLike
    name: str
    colour: str
    _: KW_ONLY
    dash: Dash = "solid"
    width: float = 1.5
    interval: tuple[ArrayLike, ArrayLike] | None = None


@dataclass(frozen=True, eq=False)
class Band:
    """The shaded area between two curves."""

    x: ArrayLike
    lower: ArrayLike
    upper: ArrayLike
    name: str
    colour: str
    _: KW_ONLY
    opacity: float = 0.18


@dataclass(frozen=True, eq=False)
class Segments:
    """Separate straight lines, each from (x0, y0) to (x1, y1)."""

    x0: ArrayLike
    y0: ArrayLike
    x1: ArrayLike
    y1: ArrayLike
    name: str
    colour: str
    _: KW_ONLY
    width: float = 1.5
    may_run_off: bool = False  # in a drawing, the axes are not stretched to hold them


@dataclass(frozen=True, eq=False)
class Bars:
    """Bars from zero, at positions that are one unit apart."""

    positions: ArrayLike
    lengths: ArrayLike
    name: str
    colour: str
    _: KW_ONLY
    is_horizontal: bool = False


Layer = Points | Line | Band | Segments | Bars  # one with no name stays out of the legend


@dataclass(frozen=True)
class Label:
    """Words that are centred on a point of the chart."""

    x: float
    y: float
    text: str


@dataclass(frozen=True, eq=False)
class Axis:
    """An axis, which spans the layers' values unless it has `limits` (lowest, highest)."""

    title: str = ""
    _: KW_ONLY
    limits: tuple[float, float] | None = None
    from_zero: bool = False
    is_log: bool = False
    is_reversed: bool = False
    whole_numbers: bool = False  # such as years, which have no separator of thousands
    named_ticks: Mapping[float, str] | None = None  # in place of numbers; "\n" breaks a name
    has_grid: bool = True
    marks_zero: bool = False


@dataclass(frozen=True, eq=False)
class Chart:
    """Layers, lowest first, on two axes. `simulated` stamps it; `height` is on the screen."""

    layers: Sequence[Layer]
    x: Axis
    y: Axis
    _: KW_ONLY
    simulated: bool
    height: int = 380
    labels: Sequence[Label] = ()

    def bare(self) -> "Chart":
        """The chart without its axes' titles and its stamp, for a page that says both itself."""
        return replace(
            self, x=replace(self.x, title=""), y=replace(self.y, title=""), simulated=False
        )


@dataclass(frozen=True)
class TitledChart:
    """A chart with its title, and a caption that says how to read it."""

    title: str
    caption: str
    chart: Chart


def marker_look(points: Points, count: int) -> tuple[float, float]:
    """The size and the opacity of each of `count` markers."""
    if points.size is None and count > _MOST_LARGE_POINTS:
        return 5, 0.65
    return points.size or 8, 0.9


def named_axis(names: Iterable[str], title: str = "") -> Axis:
    """An axis with a name at each of 0, 1, 2 and so on."""
    ticks: dict[float, str] = {
        position: excerpt(" ".join(name.split()), _LONGEST_NAME)
        for position, name in enumerate(names)
    }
    return Axis(title, named_ticks=ticks, limits=(-0.7, len(ticks) - 0.3))


def upright_line(x: float, rows: int, name: str, colour: str) -> Line:
    """A dashed line across all the rows of a named axis."""
    return Line([x, x], [-1, rows], name, colour, dash="dash")
