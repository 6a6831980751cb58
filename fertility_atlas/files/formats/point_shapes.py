"""A shapefile of points as a table: its attributes, and each point's coordinates."""

import struct
from pathlib import Path

import numpy as np
import pandas as pd

from fertility_atlas.files import limits
from fertility_atlas.files.formats.binary import FrameTable, open_dbase
from fertility_atlas.files.table import Table
from fertility_atlas.settings.sources import TableFile

_FILE_HEADER, _RECORD_HEADER = 100, 8  # bytes
_POINT_TYPES = (1, 11, 21)  # plain, with a height, with a measure
_COORDINATES = ["POINT_X", "POINT_Y"]  # as ArcGIS names them


def _points(name: str, path: Path) -> list[tuple[float, float]]:
    """The coordinates in a file of points, and none for a file of other shapes.

    See the ESRI Shapefile Technical Description.
    """
    with path.open("rb") as file:
        if struct.unpack_from("<i", file.read(_FILE_HEADER), 32)[0] not in _POINT_TYPES:
            return []
        limits.check_unpacked(name, path.stat().st_size, limits.UNPACKED_IN_MEMORY_BYTES)
        points = []
        while header := file.read(_RECORD_HEADER):
            _number, length_in_words = struct.unpack(">II", header)
            record = file.read(min(2 * length_in_words, path.stat().st_size))
            (shape_type,) = struct.unpack_from("<i", record)
            points.append(struct.unpack_from("<dd", record, 4) if shape_type else (np.nan, np.nan))
    return points


def open_shapefile(name: str, shapes: Path, attributes: Path, source: TableFile) -> Table:
    """A shapefile's attributes as a table, with columns for the coordinates of its points."""
    table = open_dbase(name, attributes, source)
    points = _points(name, shapes)
    if not points or set(_COORDINATES) & set(table.columns):
        return table
    rows = table.frame(table.columns).reset_index(drop=True)
    rows[_COORDINATES] = pd.DataFrame(points)
    return FrameTable(name, list(rows), lambda columns, most: rows[columns].iloc[:most])
