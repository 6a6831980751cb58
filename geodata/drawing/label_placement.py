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
_LEAST_SHARE_ON_AREA = 0.68  # of a label, for it to count as inside its area
_MOST_SHARE_HIDDEN = 0.62  # of an area, by its label, so that its colour stays seen
_SHORTEST_LEADER = 3  # pixels
_LONGEST_LEADER = 9  # times the size of the letters
_ANCHOR_ROOM = 6  # pixels that are kept clear around the start of a leader
_MOST_PLACES_TRIED = 2000

# The costs of a place, in units of one pixel of a leader's length. A share is of the label's box.
_COST_INSIDE_PER_PIXEL = 0.5  # from the anchor to the label's middle
_COST_OF_SHARE_OVERHANGING = 40
_COST_OF_LEADER = 24
_COST_OUTSIDE_PER_PIXEL = 0.2
_COST_OF_SHARE_ON_OTHERS = 60
_COST_OF_SHARE_ON_ITS_AREA = 120  # for a label with a leader; of the area, if that is smaller
_COST_OF_SHORT_LEADER = 1000
_COST_PER_LINE = 2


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

    def __init__(self, owner: np.ndarray, font_size: float) -> None:
        self.owner = owner
        self.font_size = font_size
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
        widest = max(text_width(line, self.font_size) for line in lines)
        box = np.array([widest + 0.5 * self.font_size, len(lines) * LINE_HEIGHT * self.font_size])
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
        inside = (owner[free] == position) & (on_its_area > _LEAST_SHARE_ON_AREA)
        share_hidden = on_its_area * span.prod() / max(1, (owner == position).sum())
        inside &= share_hidden < _MOST_SHARE_HIDDEN
        ends = anchor.clip(places - box / 2, places + box / 2)
        gap = np.hypot(*(ends - anchor).T)
        distance = np.hypot(*(places - anchor).T)
        overhang = 1 - on_its_area
        costs_inside = _COST_INSIDE_PER_PIXEL * distance + _COST_OF_SHARE_OVERHANGING * overhang
        costs_outside = (
            _COST_OF_LEADER
            + gap
            + _COST_OUTSIDE_PER_PIXEL * distance
            + _COST_OF_SHARE_ON_OTHERS * on_others
            + _COST_OF_SHARE_ON_ITS_AREA * np.maximum(on_its_area, share_hidden)
            + np.where(gap < _SHORTEST_LEADER, _COST_OF_SHORT_LEADER, 0)
        )
        costs = np.where(inside, costs_inside, costs_outside)
        every_other_place = np.argsort(costs, kind="stable")[::2]
        for k in every_other_place[:_MOST_PLACES_TRIED]:
            leader = None if inside[k] else np.array([anchor, ends[k]])
            if leader is None or (
                _SHORTEST_LEADER <= gap[k] <= reach
                and not self.written[_cells_along(leader, self.owner.shape)].any()
            ):
                x, y = places[k]
                label = MapLabel(lines, x, y, box[0], box[1], leader)
                return costs[k] + _COST_PER_LINE * len(lines), label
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
    *,
    circles: pd.DataFrame,
    circle_radius: float,
    sheet_size: tuple[float, float],
    font_size: float,
) -> dict[str, MapLabel]:
    """A label for each named shape that has room, the smallest first. No circle is covered."""
    sheet = _Sheet(cell_owners(shapes.to_numpy(), *sheet_size), font_size)
    points = dict(zip(anchors.index, anchors.to_numpy(), strict=True))
    for circle in circles.to_numpy():
        sheet.kept_clear[sheet.cells(circle, 2 * circle_radius)] = True
    # By cell, the number of anchors that a leader may yet start from.
    waiting_anchors = np.zeros(sheet.owner.shape, int)
    for point in points.values():
        waiting_anchors[sheet.cells(point, _ANCHOR_ROOM)] += 1
    labels = {}
    named_positions = np.flatnonzero(shapes.index.isin(names.index))
    smallest_first = np.argsort(shapely.area(shapes.to_numpy()[named_positions]), kind="stable")
    for position in named_positions[smallest_first]:
        area = shapes.index[position]
        waiting_anchors[sheet.cells(points[area], _ANCHOR_ROOM)] -= 1
        always_clear = sheet.kept_clear
        sheet.kept_clear = always_clear | (waiting_anchors > 0)
        offers = [
            sheet.cheapest_place(position, points[area], lines, _LONGEST_LEADER * font_size)
            for lines in _wrappings(names[area])
        ]
        sheet.kept_clear = always_clear
        if possible_offers := [offer for offer in offers if offer]:
            _cost, labels[area] = min(possible_offers, key=lambda offer: offer[0])
            sheet.write(labels[area])
    return labels
