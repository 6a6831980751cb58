"""Names placed on a map so that none touches another."""

import unicodedata
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from scipy import ndimage

from geodata.drawing.outlines import CELL, cell_owners

LINE_HEIGHT = 1.05
_LONGEST_NAME = 34
_WIDTHS = {
    **dict.fromkeys("iljI .,:;'|!", 0.27),
    **dict.fromkeys("ftr()-/", 0.35),
    **dict.fromkeys("mwMW%@", 0.84),
}


@dataclass(frozen=True)
class MapLabel:
    """A box by its middle. `leader` is the line to its area, where it stands outside it."""

    lines: tuple[str, ...]
    x: float
    y: float
    width: float
    height: float
    leader: np.ndarray | None


def text_width(text: str, size: float) -> float:
    """A little more than the width of a text in the fonts that we draw with."""

    def letter_width(letter: str) -> float:
        if unicodedata.east_asian_width(letter) in "WF":
            return 1.2
        return _WIDTHS.get(letter, 0.63 if letter.isupper() else 0.545)

    return size * sum(map(letter_width, text))


def _wrappings(name: str) -> list[tuple[str, ...]]:
    """The name on one line, and on the two most even lines."""
    words = (name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…").split()
    pairs = [(" ".join(words[:k]), " ".join(words[k:])) for k in range(1, len(words))]
    return [(" ".join(words),), *sorted(pairs, key=lambda pair: max(map(len, pair)))[:1]]


def _cells_along(line: np.ndarray, shape: tuple[int, ...]) -> tuple[np.ndarray, ...]:
    points = np.linspace(line[0], line[1], int(np.abs(line[1] - line[0]).max()) + 2)
    return tuple((points // CELL).astype(int).clip(0, np.subtract(shape, 1)).T)


class _Sheet:
    """Whose land each cell is, and which cells are spoken for."""

    def __init__(self, owner: np.ndarray, size: float) -> None:
        self.owner = owner
        self.size = size
        self.kept_clear = np.zeros(owner.shape, bool)
        self.written = np.zeros(owner.shape, bool)

    def cells(self, middle: np.ndarray, size: np.ndarray | float) -> tuple[slice, ...]:
        """The cells that a box covers."""
        low = (middle - size / 2) // CELL
        high = (middle + size / 2) // CELL
        return tuple(
            slice(max(0, int(first)), max(0, int(last) + 1))
            for first, last in zip(low, high, strict=True)
        )

    def cheapest_place(
        self, position: int, anchor: np.ndarray, lines: tuple[str, ...], reach: float
    ) -> tuple[float, MapLabel] | None:
        """The cheapest free place: near its area, on it if possible, and not on other land."""
        widest = max(text_width(line, self.size) for line in lines)
        box = np.array([widest + 0.5 * self.size, len(lines) * LINE_HEIGHT * self.size])
        window = self.cells(anchor, 2 * (reach + box))
        span = (box // CELL + 2).astype(int) | 1  # odd, so that the box has a middle cell
        owner = self.owner[window]
        taken = self.written[window] | self.kept_clear[window]
        free = ~ndimage.maximum_filter(taken, span, mode="constant", cval=True)
        on_its_area, on_land = (
            ndimage.uniform_filter(land.astype(float), span)[free]
            for land in (owner == position, owner >= 0)
        )
        on_others = on_land - on_its_area
        places = (np.argwhere(free) + [cell_range.start for cell_range in window] + 0.5) * CELL
        inside = (owner[free] == position) & (on_its_area > 0.68)
        inside &= (
            on_its_area * span.prod() < 0.62 * (owner == position).sum()
        )  # its colour stays seen
        ends = anchor.clip(places - box / 2, places + box / 2)
        gap = np.hypot(*(ends - anchor).T)
        distance = np.hypot(*(places - anchor).T)
        costs = np.where(
            inside,
            0.5 * distance + 40 * (1 - on_its_area),
            24 + gap + 0.2 * distance + 60 * on_others + 120 * on_its_area + 1e3 * (gap < 3),
        )
        for k in np.argsort(costs, kind="stable")[:4000:2]:
            leader = None if inside[k] else np.array([anchor, ends[k]])
            if leader is None or (
                3 <= gap[k] <= reach
                and not self.written[_cells_along(leader, self.owner.shape)].any()
            ):
                x, y = places[k]
                return costs[k] + 2 * len(lines), MapLabel(lines, x, y, box[0], box[1], leader)
        return None

    def write(self, label: MapLabel) -> None:
        box = np.array([label.width, label.height])
        self.written[self.cells(np.array([label.x, label.y]), box)] = True
        if label.leader is not None:
            self.kept_clear[_cells_along(label.leader, self.owner.shape)] = True


def place_labels(
    shapes: pd.Series,
    names: pd.Series,
    anchors: pd.DataFrame,
    circles: pd.DataFrame,
    radius: float,
    sheet: tuple[float, float],
    size: float,
) -> dict[str, MapLabel]:
    """A label for each named shape that has room, the smallest first. No circle is covered."""
    page = _Sheet(cell_owners(shapes.to_numpy(), *sheet), size)
    points = dict(zip(anchors.index, anchors.to_numpy(), strict=True))
    for circle in circles.to_numpy():
        page.kept_clear[page.cells(circle, 2 * radius)] = True
    waiting_anchors = np.zeros(
        page.owner.shape, int
    )  # the anchors that a leader may yet start from
    for point in points.values():
        waiting_anchors[page.cells(point, 6)] += 1
    labels = {}
    named_positions = np.flatnonzero(shapes.index.isin(names.index))
    for position in named_positions[
        np.argsort(shapely.area(shapes.to_numpy()[named_positions]), kind="stable")
    ]:
        area = shapes.index[position]
        waiting_anchors[page.cells(points[area], 6)] -= 1
        always_clear = page.kept_clear
        page.kept_clear = always_clear | (waiting_anchors > 0)
        offers = [
            page.cheapest_place(position, points[area], lines, 9 * size)
            for lines in _wrappings(names[area])
        ]
        page.kept_clear = always_clear
        if possible_offers := [offer for offer in offers if offer]:
            _cost, labels[area] = min(possible_offers, key=lambda offer: offer[0])
            page.write(labels[area])
    return labels
