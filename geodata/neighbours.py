"""Which areas are next to which."""

import numpy as np
import shapely
from scipy import sparse

ISLAND_NEIGHBOURS = 2
_GAP = 0.02  # of a typical area's width: simplified borders do not meet exactly
_COASTS_MEASURED = 12  # areas whose coasts are measured, for each island


def adjacency_of_pairs(first: np.ndarray, second: np.ndarray, count: int) -> sparse.csr_array:
    """A symmetric boolean matrix with an empty diagonal, from pairs of positions."""
    is_pair = first != second
    ends = np.r_[first[is_pair], second[is_pair]], np.r_[second[is_pair], first[is_pair]]
    return sparse.csr_array((np.ones(len(ends[0]), dtype=bool), ends), shape=(count, count))


def _touching_pairs(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    gap = _GAP * np.median(np.sqrt(shapely.area(shapes)))
    widened = shapely.box(*(shapely.bounds(shapes) + np.array([-gap, -gap, gap, gap])).T)
    first, second = shapely.STRtree(shapes).query(widened)
    first, second = first[first < second], second[first < second]
    # Copies, because sessions share the shapes and a prepared one serves one thread at a time.
    prepared = shapely.from_wkb(shapely.to_wkb(shapes))
    shapely.prepare(prepared)
    near = shapely.intersects(prepared[first], shapes[second])  # much quicker than a distance
    near[~near] = shapely.dwithin(prepared[first[~near]], shapes[second[~near]], gap)
    return first[near], second[near]


def _nearest_coasts(shapes: np.ndarray, bounds: np.ndarray, island: int) -> np.ndarray:
    gaps_between_boxes = np.maximum(
        bounds[:, :2] - bounds[island, 2:], bounds[island, :2] - bounds[:, 2:]
    )
    box_distances = np.hypot(*gaps_between_boxes.clip(0).T)
    candidates = np.argsort(box_distances, kind="stable")[:_COASTS_MEASURED]
    candidates = candidates[candidates != island]
    order = np.argsort(shapely.distance(shapes[island], shapes[candidates]), kind="stable")
    return candidates[order[:ISLAND_NEIGHBOURS]]


def sparse_adjacency(shapes: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
    """A symmetric matrix of who touches whom, and which areas touch no other.

    Such an island is linked to the areas whose coasts are nearest.
    """
    first, second = _touching_pairs(shapes)
    islands = ~np.isin(np.arange(len(shapes)), np.r_[first, second])
    bounds = shapely.bounds(shapes)
    crossings = [
        (island, neighbour)
        for island in map(int, np.flatnonzero(islands))
        for neighbour in _nearest_coasts(shapes, bounds, island)
    ]
    start, end = np.array(crossings, dtype=int).reshape(-1, 2).T
    return adjacency_of_pairs(np.r_[first, start], np.r_[second, end], len(shapes)), islands


def adjacency(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A dense matrix of who touches whom, and which areas are islands. It suits few areas."""
    linked, islands = sparse_adjacency(shapes)
    return linked.toarray(), islands
