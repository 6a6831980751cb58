"""A user's own boundaries: GeoJSON, TopoJSON, KML, GeoPackage or a zipped shapefile.

Only the file's own bytes are read. GDAL would follow paths and URLs in some formats, so it is
given nothing but a checked GeoPackage or shapefile, alone in a private folder.
"""

import re
import shutil
import sqlite3
import zipfile
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pandas as pd
import shapely

from estimators.notices import Notice, Refusal, note, warning
from fertility_atlas.files import limits
from fertility_atlas.files.failures import unreadable
from fertility_atlas.files.formats import opening
from fertility_atlas.files.formats.binary import check_dbase
from fertility_atlas.files.table import as_text
from fertility_atlas.places.boundaries.boundary_columns import (
    guess_columns,
    has_key,
    is_water,
    mostly_keyed,
)
from fertility_atlas.places.boundaries.text_formats import Layer, choose_layer, read_text_map
from fertility_atlas.settings.sources import Boundaries
from fertility_atlas.storage import temporary_files
from geodata import geography

_UNPACKED = (".geojson", ".json", ".topojson", ".kml", ".gpkg")
SUFFIXES = (*_UNPACKED, ".kmz", ".zip")
KEPT_VERTICES = 400_000
_BYTES_PER_VERTEX = 16
_DEGREES = 4326  # the EPSG code of longitude and latitude
_SHAPEFILE_SIGNATURE = b"\0\0\x27\x0a"


@dataclass(frozen=True, eq=False)
class BoundaryLayer:
    """A layer as read: valid polygons in longitude and latitude, with their attributes."""

    file: str
    attributes: pd.DataFrame
    geometry: pd.Series
    layers: list[str]
    notices: list[Notice]


class NoProjection(Refusal):
    """The refusal of a missing or unknown projection, which an EPSG code can mend."""


def _checked_geopackage(
    name: str, path: Path, folder: Path, wanted_layer: str | None
) -> tuple[Path, str, list[str]]:
    """A private copy of a GeoPackage, the layer to read, and all its layers."""
    limits.check_unpacked(name, path.stat().st_size, limits.UNPACKED_IN_MEMORY_BYTES)
    copy = shutil.copyfile(path, folder / "boundaries.gpkg")
    with closing(sqlite3.connect(copy)) as database:
        schema = database.execute("SELECT name, type, sql FROM sqlite_master").fetchall()
        tables = {
            table
            for table, kind, sql in schema
            if kind == "table" and not re.match(r"\s*CREATE\s+VIRTUAL", sql, re.I)
        }
        if "gpkg_geometry_columns" not in tables:
            raise ValueError("not a GeoPackage")
        layers = [
            table
            for (table,) in database.execute("SELECT table_name FROM gpkg_geometry_columns")
            if table in tables
        ]
        layer = choose_layer(name, layers, wanted_layer)
        limits.check_vertices(name, _vertices_by_size(database, layer))
    return copy, layer, layers


def _vertices_by_size(database: sqlite3.Connection, layer: str) -> int:
    """About how many vertices a layer has, without decoding it. A coordinate takes 8 bytes."""
    column, has_height, has_measure = database.execute(
        "SELECT column_name, z > 0, m > 0 FROM gpkg_geometry_columns WHERE table_name = ?", [layer]
    ).fetchone()
    column, layer = (name.replace('"', '""') for name in (column, layer))
    (size,) = database.execute(f'SELECT total(length("{column}")) FROM "{layer}"').fetchone()
    return int(size) // (8 * (2 + has_height + has_measure))


def _checked_shapefile(name: str, archive: zipfile.ZipFile, folder: Path, layer: str) -> Path:
    for member in opening.members(archive, (".shp", ".shx", ".dbf", ".prj", ".cpg")):
        if member[:-4] == layer:
            size = archive.getinfo(member).file_size
            suffix = opening.suffix_of(member)
            if suffix == ".shp":
                limits.check_vertices(name, size // _BYTES_PER_VERTEX)
            limits.check_unpacked(name, size, limits.UNPACKED_IN_MEMORY_BYTES)
            opening.unpack(name, archive.open(member), folder / f"boundaries{suffix}", size)
    main = folder / "boundaries.shp"
    if not (main.with_suffix(".dbf").exists() and main.with_suffix(".shx").exists()):
        raise Refusal(
            "{file} holds a shapefile that lacks its .dbf or its .shx. Zip the .shp, .shx, .dbf "
            "and .prj together.",
            file=name,
        )
    check_dbase(main.with_suffix(".dbf"))
    with main.open("rb") as file:
        if file.read(4) != _SHAPEFILE_SIGNATURE:
            raise ValueError("not a shapefile")
    return main


def _read_with_gdal(path: Path, layer: str, layers: list[str]) -> Layer:
    import pyogrio

    frame = pyogrio.read_dataframe(path, layer=layer, on_invalid="fix")
    attributes = pd.DataFrame(frame.drop(columns=frame.geometry.name))
    return Layer(attributes, np.array(frame.geometry, dtype=object), frame.crs, layers)


def _read_zip(name: str, path: Path, folder: Path, wanted_layer: str | None) -> Layer:
    """Shapefiles, or else the zipped GeoJSON, KML or GeoPackage that GADM hands out."""
    with zipfile.ZipFile(path) as archive:
        if layers := [member[:-4] for member in opening.members(archive, (".shp",))]:
            main = _checked_shapefile(
                name, archive, folder, choose_layer(name, layers, wanted_layer)
            )
            return _read_with_gdal(main, "boundaries", layers)
        members = opening.members(archive, _UNPACKED)
        member = members[0] if len(members) == 1 else choose_layer(name, members, wanted_layer)
        inner = opening.unpack(
            name, archive.open(member), folder / "unpacked", limits.UNPACKED_IN_MEMORY_BYTES
        )
    if len(members) == 1:
        return _read_layer(name, inner, folder, opening.suffix_of(member), wanted_layer)
    return replace(
        _read_layer(name, inner, folder, opening.suffix_of(member), None), layers=members
    )


def _read_layer(
    name: str, path: Path, folder: Path, suffix: str, wanted_layer: str | None
) -> Layer:
    if suffix in (".zip", ".kmz"):
        return _read_zip(name, path, folder, wanted_layer)
    if suffix == ".gpkg":
        return _read_with_gdal(*_checked_geopackage(name, path, folder, wanted_layer))
    limits.check_unpacked(name, path.stat().st_size, limits.UNPACKED_IN_MEMORY_BYTES)
    return read_text_map(name, path.read_bytes(), wanted_layer)


def _no_polygons(name: str) -> Refusal:
    return Refusal("{file} holds no polygons. Choose a file of area boundaries.", file=name)


def _in_degrees(name: str, shapes: np.ndarray, crs: Any) -> np.ndarray:
    if not (shapely.get_dimensions(shapes[~shapely.is_empty(shapes)]) == 2).any():
        if len(shapes) and (shapely.get_dimensions(shapes) == 0).all():
            raise Refusal(
                "{file} holds no polygons, only points. If they are a survey's clusters, add the "
                "file to that survey (survey.clusters). Here, choose a file of area boundaries.",
                file=name,
            )
        raise _no_polygons(name)
    if crs is not None:
        import geopandas
        from pyproj.exceptions import ProjError

        try:
            shapes = np.array(geopandas.GeoSeries(shapes, crs=crs).to_crs(_DEGREES), dtype=object)
        except ProjError:
            raise NoProjection(
                "The projection given for {file} is unknown. Give its EPSG code (epsg), such as "
                "4326 for degrees.",
                file=name,
            ) from None
    west, south, east, north = shapely.total_bounds(shapes)
    if not (-181 <= west <= east <= 361 and -91 <= south <= north <= 91):
        raise NoProjection(
            "The coordinates of {file} are not degrees, and its projection is missing or wrong. "
            "Include the .prj file, or give the projection's EPSG code (epsg).",
            file=name,
        )
    return shapes


def read_shapes(file: str, path: Path, settings: Boundaries) -> BoundaryLayer:
    """A layer of a boundary file, repaired, in degrees, and simplified if it is large."""
    name = PurePosixPath(file.replace("\\", "/")).name
    try:
        with temporary_files.new_folder() as folder:
            layer = _read_layer(name, path, Path(folder), opening.suffix_of(name), settings.layer)
        limits.check_vertices(name, int(shapely.get_num_coordinates(layer.shapes).sum()))
        shapes = _in_degrees(name, layer.shapes, settings.epsg or layer.crs)
    except Refusal:
        raise
    except Exception as error:  # each format's reader has errors of its own
        raise unreadable(name, error) from error
    notices = list(layer.notices)
    if invalid_count := int((~shapely.is_valid(shapes) & ~shapely.is_missing(shapes)).sum()):
        notices.append(
            note(
                "{file}: repaired {count:invalid shape|invalid shapes}.",
                file=name,
                count=invalid_count,
            )
        )
    shapes = geography.repair(shapes)
    is_collection = shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION
    shapes[is_collection] = shapely.buffer(shapes[is_collection], 0)
    has_polygon = shapely.area(shapes) > 0
    if not has_polygon.any():
        raise _no_polygons(name)
    if not has_polygon.all():
        notices.append(
            warning(
                "{file}: left out {count:entry|entries} with no polygon: {rows}.",
                file=name,
                count=int((~has_polygon).sum()),
                rows=[f"#{position + 1}" for position in np.flatnonzero(~has_polygon)],
            )
        )
    shapes = shapes[has_polygon]
    if shapely.get_num_coordinates(shapes).sum() > KEPT_VERTICES:
        shapes = geography.simplify(shapes, KEPT_VERTICES)
        notices.append(note("{file}: the outlines were simplified, to draw quickly.", file=name))
    attributes = layer.attributes.reindex(range(len(has_polygon)))[has_polygon].reset_index(
        drop=True
    )
    return BoundaryLayer(name, attributes.apply(as_text), pd.Series(shapes), layer.layers, notices)


def _with_guessed_columns(
    shapes: BoundaryLayer, settings: Boundaries
) -> tuple[Boundaries, list[Notice]]:
    """The settings, with the columns found as for an upload if they name no key."""
    if settings.key is not None:
        return settings, []
    guesses = guess_columns(shapes.attributes)
    notices = []
    if guesses["key"]:
        settings = Boundaries.model_validate(guesses | settings.model_dump(exclude_none=True))
        notices.append(
            note(
                "{file}: “{column}” was taken to identify the areas (boundaries.key).",
                file=shapes.file,
                column=settings.key,
            )
        )
    return settings, notices


def _check_columns(shapes: BoundaryLayer, settings: Boundaries) -> None:
    columns = list(shapes.attributes.columns)
    if not columns:
        raise Refusal(
            "{file} has shapes, but no codes or names for them. Save it again with a column that "
            "identifies each area.",
            file=shapes.file,
        )
    if not settings.key:
        raise Refusal(
            "It is not clear which column of {file} identifies the areas. Choose one (in an "
            "analysis file: boundaries.key). Its columns: {columns}.",
            file=shapes.file,
            columns=", ".join(columns),
        )
    for column in filter(None, (settings.key, settings.name, settings.province)):
        if column not in columns:
            raise Refusal(
                "{file} has no column “{name}”. Choose one of its columns: {columns}.",
                file=shapes.file,
                name=column,
                columns=", ".join(columns),
            )
    keys = shapes.attributes[settings.key]
    if not mostly_keyed(keys):
        raise Refusal(
            "{file}, column “{column}”: {count:shape has|shapes have} no code or name there. "
            "Choose another column to identify the areas.",
            file=shapes.file,
            column=settings.key,
            count=int((~has_key(keys)).sum()),
        )


def as_geography(
    shapes: BoundaryLayer, settings: Boundaries
) -> tuple[geography.Geography, list[Notice]]:
    """A layer as a map with one area for each key, and what to say of it."""
    settings, guess_notices = _with_guessed_columns(shapes, settings)
    notices = [*shapes.notices, *guess_notices]
    _check_columns(shapes, settings)
    keys = shapes.attributes[settings.key]
    water = is_water(shapes.attributes)
    is_area = has_key(keys) & ~(water & (water.mean() < 0.5))
    keys = keys[is_area]
    attributes_by_key = shapes.attributes[is_area].groupby(keys.to_numpy()).first()
    names = attributes_by_key[settings.name or settings.key]
    areas = pd.DataFrame(
        {
            "name": names.where(names != "", attributes_by_key[settings.key]),
            "province": attributes_by_key[settings.province] if settings.province else "",
            "geometry": geography.dissolve(shapes.geometry[is_area], keys),
        }
    )
    if not is_area.all():
        left_out = shapes.attributes.loc[~is_area, settings.name or settings.key]
        notices.append(
            warning(
                "{file}: left out {count:shape|shapes} with no code or name in “{column}”, or "
                "marked as water: {names}.",
                file=shapes.file,
                count=len(left_out),
                column=settings.key,
                names=[
                    name if settings.name and name else f"#{position + 1}"
                    for position, name in left_out.items()
                ],
            )
        )
    if keys.duplicated().any():
        notices.append(
            warning(
                "{file}: shapes with the same code or name were joined into one area: {keys}.",
                file=shapes.file,
                keys=list(keys[keys.duplicated()].unique()),
            )
        )
    return geography.Geography(areas, shapes.file), notices
