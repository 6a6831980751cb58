"""Shapes laid out on a sheet of a given size, in pixels from its top left corner."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from scipy import ndimage

CELL = 2  # pixels, in the grid on which free space is looked for
_MARGIN = 6
_MOST_IN_INSETS = 0.16  # of the land
_LEAST_GAIN_OF_INSET = 0.12  # in the log of the map's scale
_MOST_CIRCLES = 200
_FINE_ENOUGH = 12_000  # points in all, from which no gap is wide enough to see


@dataclass(frozen=True, eq=False)
class Outlines:
    """The areas of a map as they are drawn on one sheet.

    `insets` are boxes (left, top, right, bottom) of far islands, moved in from their place.
    """

    width: float
    height: float
    shapes: pd.Series
    borders: np.ndarray
    insets: list[np.ndarray]

    @cached_property
    def rings(self) -> dict[str, np.ndarray]:
        """The points of each area's rings, as `line_points` gives them."""
        return {area: line_points(shape) for area, shape in self.shapes.items()}

    @cached_property
    def _largest_parts(self) -> np.ndarray:
        parts, owner = shapely.get_parts(self.shapes.to_numpy(), return_index=True)
        return parts[pd.Series(shapely.area(parts)).groupby(owner).idxmax()]

    @cached_property
    def centres(self) -> pd.DataFrame:
        """The point of each area that is farthest from its edge."""
        radii = shapely.maximum_inscribed_circle(self._largest_parts, 0.5)
        points = shapely.get_coordinates(shapely.get_point(radii, 0))
        return pd.DataFrame(points, self.shapes.index, ["x", "y"])

    def circles(self, radius: float) -> pd.DataFrame:
        """Places for circles that stand for the areas too small to see or click.

        Each is as near its area as it can be without hiding a circle or another area's centre.
        """
        sizes = pd.Series(shapely.area(self._largest_parts), self.shapes.index)
        small_areas = sizes[sizes < 2.4 * radius**2].sort_values().index
        most_circles = np.clip(0.26 * len(sizes), 25, _MOST_CIRCLES)  # more would hide the map
        if len(small_areas) > most_circles:
            return self.centres[:0]
        steps = np.mgrid[-8:8.1:0.5, -8:8.1:0.5].reshape(2, -1).T * radius
        steps = steps[np.argsort(np.hypot(*steps.T), kind="stable")]
        obstacles = np.insert(self.centres.drop(small_areas).to_numpy(), 2, radius + 1.5, axis=1)
        for centre in self.centres.loc[small_areas].to_numpy():
            near = obstacles[np.abs(obstacles[:, :2] - centre).max(axis=1) < 11 * radius]
            places = centre + steps
            free = (np.linalg.norm(places[:, None] - near[:, :2], axis=2) >= near[:, 2]).all(axis=1)
            obstacles = np.vstack([obstacles, [*places[free.argmax()], 2 * radius + 0.6]])
        return pd.DataFrame(
            obstacles[len(obstacles) - len(small_areas) :, :2], small_areas, ["x", "y"]
        )


def line_points(shapes: shapely.Geometry | np.ndarray) -> np.ndarray:
    """The points of lines or rings, each run ended by a row of NaN."""
    parts = shapely.get_parts(shapes)
    runs = [*parts[shapely.get_dimensions(parts) == 1], *shapely.get_rings(parts)]
    ends = np.cumsum(shapely.get_num_coordinates(runs), dtype=int)
    return np.insert(shapely.get_coordinates(runs), ends, np.nan, axis=0)


def cell_owners(shapes: np.ndarray, width: float, height: float) -> np.ndarray:
    """For each cell [x, y] of a sheet, the position of the shape that covers it, or -1."""
    grid = np.full((int(width // CELL), int(height // CELL)), -1)
    corners = (shapely.bounds(shapes) // CELL).astype(int).clip(0, np.tile(grid.shape, 2) - 1)
    for position, (left, top, right, bottom) in enumerate(corners):
        window = np.s_[left : right + 1, top : bottom + 1]
        x, y = (np.mgrid[window] + 0.5) * CELL
        grid[window][shapely.contains_xy(shapes[position], x, y)] = position
    return grid


def borders_between(shapes: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """The lines along which areas of different groups meet, even if not exactly."""
    slack = 0.01 * np.median(np.sqrt(shapely.area(shapes)))
    first, second = shapely.STRtree(shapes).query(shapes, "dwithin", slack)
    across = groups[first] < groups[second]
    widened = shapely.buffer(shapes[second[across]], slack, quad_segs=1)
    lines = shapely.get_parts(
        shapely.intersection(shapely.boundary(shapes[first[across]]), widened)
    )
    return lines[shapely.length(lines) > 0]


def without_slivers(shapes: pd.Series) -> pd.Series:
    """The shapes with the thin gaps between them filled.

    Borders that were thinned one area at a time leave gaps, which go to a neighbour.
    """
    filled_shapes = shapes.to_numpy().copy()
    if shapely.get_num_coordinates(filled_shapes).sum() > _FINE_ENOUGH:
        return shapes
    slack = 0.04 * np.median(np.sqrt(shapely.area(filled_shapes)))
    land = shapely.get_parts(shapely.union_all(filled_shapes))
    holes = shapely.polygons(
        [ring for part in land for ring in part.interiors] or np.empty(0, object)
    )
    for hole in holes[shapely.is_empty(shapely.buffer(holes, -slack))]:
        widened_hole = hole.buffer(slack / 100)
        touching = np.flatnonzero(shapely.intersects(filled_shapes, widened_hole))
        if len(touching) > 1:
            neighbour = touching[
                shapely.area(shapely.intersection(filled_shapes[touching], widened_hole)).argmax()
            ]
            filled_shapes[neighbour] = filled_shapes[neighbour].union(widened_hole)
    return pd.Series(filled_shapes, shapes.index)


def _far_islands(parts: np.ndarray, room: np.ndarray) -> np.ndarray:
    """0 for the mainland; 1 to 4 for the islands beyond each side that would shrink it much.

    A side is given up when the map grows by more than the land that is moved is worth.
    """
    bounds = shapely.bounds(parts)
    share = shapely.area(parts) / shapely.area(parts).sum()
    outward = bounds * [-1, -1, 1, 1]
    sides = np.zeros(len(parts), int)

    def log_scale(reach: np.ndarray) -> np.ndarray:
        return np.log((room / (reach[..., :2] + reach[..., 2:])).min(axis=-1))

    while np.count_nonzero(sides == 0) > 1:
        mainland = np.flatnonzero(sides == 0)
        offers = []
        for side in range(4):
            order = mainland[np.argsort(-outward[mainland, side])]
            reach = np.maximum.accumulate(outward[order][::-1])[::-1]
            innermost = np.minimum.accumulate(-outward[order, (side + 2) % 4])[:-1]
            share_moved = np.cumsum(share[order])[:-1]
            gain = log_scale(reach[1:]) - log_scale(reach[0]) - 2.5 * share_moved
            gain[innermost < reach[1:, side]] = 0  # no open sea between them and the rest
            gain[share_moved + share[sides > 0].sum() > _MOST_IN_INSETS] = 0
            offers.append((gain.max(), side, order[: gain.argmax() + 1]))
        gain, side, islands = max(offers, key=lambda offer: offer[0])
        if gain < _LEAST_GAIN_OF_INSET:
            break
        sides[islands] = side + 1
    return sides


def _middle_and_size(parts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    corners = shapely.total_bounds(parts).reshape(2, 2)
    return corners.mean(axis=0), corners[1] - corners[0]


def _scale_and_move(
    shapes: np.ndarray, middle: np.ndarray, scale: float, to: np.ndarray
) -> np.ndarray:
    return shapely.transform(shapes, lambda points: (points - middle) * scale + to)


def _free_place(
    taken: np.ndarray, sheet: np.ndarray, size: np.ndarray, target: np.ndarray, axis: int
) -> np.ndarray | None:
    """The middle of the empty box of that size that is nearest to a point.

    It must be level with the point along `axis`: an inset on another side would mislead.
    """
    covered = cell_owners(shapely.buffer(taken, CELL, quad_segs=1), *sheet) >= 0
    cells = (size // CELL + 3).astype(int)
    free = np.argwhere(~ndimage.maximum_filter(covered, cells, mode="constant", cval=True))
    places = (free + 0.5) * CELL
    places = places[np.abs(places - target)[:, axis] < size[axis] / 2 + 8 * CELL]
    return places[np.hypot(*(places - target).T).argmin()] if len(places) else None


def _arrange(
    parts: np.ndarray, sides: np.ndarray, sheet: np.ndarray, scale: float
) -> tuple[np.ndarray, list[np.ndarray]] | None:
    """The parts in pixels, and the insets' boxes; None if these find no room at that scale."""
    middle = _middle_and_size(parts[sides == 0])[0]
    placed_parts = _scale_and_move(parts, middle, scale, sheet / 2)
    insets: list[np.ndarray] = []
    share = shapely.area(parts) / shapely.area(parts).sum()
    for side in np.unique(sides[sides > 0]):
        islands_middle, size = _middle_and_size(placed_parts[sides == side])
        shrink = min(1, (0.2 + 2 * share[sides == side].sum()) * sheet.min() / size.max())
        box = size * shrink + 20
        taken = np.array([*placed_parts[sides == 0], *(shapely.box(*inset) for inset in insets)])
        place = _free_place(
            shapely.simplify(taken, 1), sheet, box, islands_middle.clip(0, sheet), (side - 1) % 2
        )
        if place is None:
            return None
        placed_parts[sides == side] = _scale_and_move(
            placed_parts[sides == side], islands_middle, shrink, place
        )
        insets.append(np.concatenate([place - box / 2, place + box / 2]))
    return placed_parts, insets


def lay_out(
    shapes: pd.Series, borders: np.ndarray, width: float, height: float, grain: float = 0.4
) -> Outlines:
    """Shapes in degrees, as large as the sheet allows, with no detail under `grain` pixels."""
    sheet = np.array([width, height], float)
    latitude = shapely.total_bounds(shapes.to_numpy())[1::2].mean()
    projection = np.array([np.cos(np.radians(latitude)), -1])
    parts, owner = shapely.get_parts(
        shapely.transform(shapes.to_numpy(), lambda points: points * projection), return_index=True
    )
    room = sheet - 2 * _MARGIN
    sides = _far_islands(parts, room)
    middle, size = _middle_and_size(parts[sides == 0])
    scale = (room / size).min()
    while (arranged := _arrange(parts, sides, sheet, scale)) is None:
        scale *= 0.92
        if scale <= (room / _middle_and_size(parts)[1]).min():  # the insets gain nothing
            sides[:] = 0
            middle, size = _middle_and_size(parts)
            scale = (room / size).min()
    parts, insets = arranged
    sizes = pd.Series(shapely.area(parts))
    largest = sizes == sizes.groupby(owner).transform("max")
    keep = ((sizes > grain**2) | largest).to_numpy() | (sides > 0)
    parts = shapely.orient_polygons(shapely.simplify(parts[keep], grain))
    borders = _scale_and_move(
        shapely.transform(borders, lambda points: points * projection),
        middle,
        scale,
        sheet / 2,
    )
    borders = borders[shapely.within(borders, shapely.box(0, 0, width, height))]
    return Outlines(
        width,
        height,
        pd.Series(shapely.multipolygons(parts, indices=owner[keep]), shapes.index),
        line_points(shapely.simplify(borders, grain)),
        insets,
    )
