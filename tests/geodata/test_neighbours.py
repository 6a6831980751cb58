import numpy as np
import pandas as pd
import shapely

from geodata import indonesia
from geodata.neighbours import adjacency, sparse_adjacency


def test_a_grid_with_hairline_gaps_has_a_queens_neighbours():
    x, y = np.mgrid[:30, :20].reshape(2, -1)
    shapes = np.append(shapely.box(x, y, x + 0.999, y + 1), shapely.box(40, 0.1, 41, 0.9))
    linked, islands = sparse_adjacency(shapes)
    queen = np.maximum(abs(x[:, None] - x), abs(y[:, None] - y)) == 1
    assert (linked.toarray()[:600, :600] == queen).all()
    assert list(np.flatnonzero(islands)) == [600]
    assert list(np.flatnonzero(linked.toarray()[:, 600])) == [580, 581]


def test_one_area_has_no_neighbour():
    assert sparse_adjacency(np.array([shapely.box(0, 0, 1, 1)]))[0].nnz == 0


def test_neighbours_share_a_border_and_islands_get_the_nearest():
    areas = indonesia.districts().areas
    linked, islands = adjacency(areas["geometry"].to_numpy())
    names = pd.DataFrame(linked, areas["name"], areas["name"])
    assert list(names.columns[names.loc["Kota Bogor"]]) == ["Bogor"]
    assert "Kupang" in names.columns[names.loc["Rote Ndao"]]
    assert islands.sum() == 30
    assert linked.any(axis=1).all()
