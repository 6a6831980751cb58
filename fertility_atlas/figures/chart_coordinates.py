"""The points that trace each layer of a chart, which both of its renderers start from."""

import numpy as np
from numpy.typing import ArrayLike

from fertility_atlas.figures.chart import Band, Bars, Chart, Layer, Segments


def _floats(values: ArrayLike) -> np.ndarray:
    return np.asarray(values, float)


def coordinates(layer: Layer) -> tuple[np.ndarray, np.ndarray]:
    """The x and y of a layer: a band's outline, the tips of bars, or segments parted by NaN."""
    if isinstance(layer, Band):
        x = _floats(layer.x)
        return np.r_[x, x[::-1]], np.r_[_floats(layer.lower), _floats(layer.upper)[::-1]]
    if isinstance(layer, Segments):
        gaps = np.full(np.size(layer.x0), np.nan)
        x = np.column_stack([_floats(layer.x0), _floats(layer.x1), gaps])
        y = np.column_stack([_floats(layer.y0), _floats(layer.y1), gaps])
        return x.ravel(), y.ravel()
    if isinstance(layer, Bars):
        positions, lengths = _floats(layer.positions), _floats(layer.lengths)
        return (lengths, positions) if layer.is_horizontal else (positions, lengths)
    return _floats(layer.x), _floats(layer.y)


def visible_layers(chart: Chart) -> list[Layer]:
    """The layers that have something to draw, so that a legend names nothing unseen."""
    return [layer for layer in chart.layers if np.isfinite(np.add(*coordinates(layer))).any()]
