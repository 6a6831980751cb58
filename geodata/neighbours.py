"""Which areas are next to which."""

import numpy as np
import shapely
from scipy import sparse

ISLAND_NEIGHBOURS = 2
_GAP = 0.02  # of a typical area's width: simplified borders do not meet exactly
_CLOSE = 12  # areas whose coasts are measured, for each island


def links(first: np.ndarray, second: np.ndarray, count: int) -> sparse.csr_array:
    """A symmetric boolean matrix with an empty diagonal, from pairs of positions."""
    apart = first != second
    ends = np.r_[first[apart], second[apart]], np.r_[second[apart], first[apart]]
    return sparse.csr_array((np.ones(len(ends[0]), dtype=bool), ends), shape=(count, count))


def _touching(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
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


def _nearest(shapes: np.ndarray, bounds: np.ndarray, island: int) -> np.ndarray:
    apart = np.maximum(bounds[:, :2] - bounds[island, 2:], bounds[island, :2] - bounds[:, 2:])
    close = np.argsort(np.hypot(*apart.clip(0).T), kind="stable")[:_CLOSE]
    close = close[close != island]
    order = np.argsort(shapely.distance(shapes[island], shapes[close]), kind="stable")
    return close[order[:ISLAND_NEIGHBOURS]]


def sparse_adjacency(shapes: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
    """A symmetric matrix of who touches whom, and which areas touch no other.

    Such an island is linked to the areas whose coasts are nearest.
    """
    first, second = _touching(shapes)
    islands = ~np.isin(np.arange(len(shapes)), np.r_[first, second])
    bounds = shapely.bounds(shapes)
    crossings = [
        (k, own) for k in map(int, np.flatnonzero(islands)) for own in _nearest(shapes, bounds, k)
    ]
    start, end = np.array(crossings, dtype=int).reshape(-1, 2).T
    return links(np.r_[first, start], np.r_[second, end], len(shapes)), islands


def adjacency(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same as a dense matrix, for few areas."""
    linked, islands = sparse_adjacency(shapes)
    return linked.toarray(), islands
