"""Colours that colour-blind readers can tell apart, and the titles that every figure shares."""

from typing import Literal

import numpy as np

from estimators.indicators import UN_10_14, UN_TFR
from estimators.value_classes import Classes
from fertility_atlas.figures.drawing import INK
from fertility_atlas.i18n import _
from fertility_atlas.results.result import AnalysisResult

# Greys, from the darkest.
MUTED = "#52606d"
FAINT = "#7b8794"
NO_ESTIMATE = "#c9ced3"
GRID = "#e8ebee"
WHITE = "#ffffff"

# What a line or a point stands for.
MODEL = "#0f6b8f"
DIRECT = "#d98200"
THIRD = "#7b3294"  # beside those two: a province, or a published figure
OFFICIAL = "#009e73"
REGISTER = "#cc79a7"
ALERT = "#b2182b"
SERIES = (MODEL, DIRECT, THIRD, OFFICIAL, INK, REGISTER)

# ColorBrewer's YlOrRd, YlGnBu, RdBu and BuPu. No category has a colour of FINE.
WARM = ("#ffffb2", "#fecc5c", "#fd8d3c", "#f03b20", "#99001f")
COOL = ("#ffffcc", "#a1dab4", "#41b6c4", "#2c7fb8", "#253494")
TWO_SIDED = ("#2166ac", "#92c5de", "#f7f0e4", "#f4a582", "#b2182b")
FINE = ("#edf8fb", "#b3cde3", "#8c96c6", "#8856a7", "#6e016b")
_UN_COLOURS = {UN_TFR: ("#3b6fb0", "#a6d3e8", "#fddf8e", "#f07f45", "#a50026"), UN_10_14: WARM[::2]}

_LUMA_WEIGHTS = (0.3, 0.59, 0.11)  # of red, green and blue
_DARK_LUMA = 130  # of 255

Marker = Literal["circle", "diamond", "square"]
_MARKERS: dict[str, Marker] = {OFFICIAL: "diamond", REGISTER: "square"}


def rgb(colour: str) -> tuple[int, ...]:
    """The red, green and blue of "#rrggbb", each from 0 to 255."""
    return tuple(bytes.fromhex(colour[1:]))


def shades(palette: tuple[str, ...], count: int) -> list[str]:
    """Evenly spaced colours, from the first of a palette to its last."""
    anchors = np.array([rgb(colour) for colour in palette])
    steps = np.linspace(0, len(palette) - 1, count)
    channels = [np.interp(steps, range(len(palette)), channel) for channel in anchors.T]
    mixed = np.column_stack(channels).round().astype(int)
    return [f"#{red:02x}{green:02x}{blue:02x}" for red, green, blue in mixed]


def class_colours(classes: Classes) -> list[str]:
    return list(_UN_COLOURS.get(classes) or shades(WARM, len(classes.keys)))


def is_dark(colour: str) -> bool:
    return bool(np.dot(rgb(colour), _LUMA_WEIGHTS) < _DARK_LUMA)


def ink_on(colour: str, dark: str = "#4a545e") -> str:
    """The colour that shows on a fill: white on a dark one, grey on a light one."""
    return WHITE if is_dark(colour) else dark


def marker_of(colour: str) -> Marker:
    """The marker of a kind of source, so that the kinds can be told apart without colour."""
    return _MARKERS.get(colour, "circle")


def with_unit(result: AnalysisResult, title: str) -> str:
    return f"{title} ({_(result.indicator.unit)})"


def period_text(period: tuple[int, ...]) -> str:
    """A period as "2020" or "2018–2020", or "" if its years are unknown."""
    return "–".join(dict.fromkeys(str(year) for year in (min(period), max(period)) if year))


def with_years(result: AnalysisResult, title: str) -> str:
    """A title followed by the reported period, if that is known."""
    period = period_text(result.problem.evidence.period)
    return f"{title}, {period}" if period else title
