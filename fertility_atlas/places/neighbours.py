"""Which areas are neighbours, from a user's table of pairs."""

import pandas as pd
from scipy import sparse

from estimators.notices import Notice, Refusal, note
from fertility_atlas.files.table import Table
from fertility_atlas.places.area_rows import Rows
from fertility_atlas.settings.sources import TableFile
from geodata.geography import Geography
from geodata.names.spelling import plain_key
from geodata.neighbours import adjacency_of_pairs


def listed_neighbours(
    table: Table, source: TableFile, geography: Geography | None, areas: pd.Index
) -> tuple[sparse.csr_array, list[Notice]]:
    """A symmetric matrix from a table whose first two columns are pairs of neighbours."""
    if len(table.columns) < 2:
        raise Refusal("{file} needs two columns: an area and its neighbour.", file=table.name)
    position = {plain_key(area): k for k, area in enumerate(areas)}
    ends = []
    notices: list[Notice] = []
    for column in table.columns[:2]:
        rows = Rows(
            table,
            source.model_copy(update={"columns": {"area": [column]}}),
            geography,
            only=table.columns[:2],
        )
        ends.append(rows.area.map(plain_key).map(position))
        notices += [notice for notice in rows.notices if notice not in notices]
        if geography is None:
            rows.refuse(ends[-1].isna(), "area", note("an area from outside the analysis"))
    pairs = pd.concat(ends, axis=1).dropna().to_numpy(int)
    linked = adjacency_of_pairs(pairs[:, 0], pairs[:, 1], len(areas))
    if not linked.nnz:
        raise Refusal(
            "{file} names no pair of neighbours among the areas of the analysis. Check its codes.",
            file=table.name,
        )
    return linked, notices
