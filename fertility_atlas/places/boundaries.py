"""A user's own boundaries: GeoJSON, GeoPackage or a zipped shapefile, in any projection.

Only the file's own bytes are read. GDAL would follow paths and URLs in some formats, so it is
given nothing but a checked GeoPackage or shapefile, alone in a private folder.
"""

import json
import re
import shutil
import sqlite3
import tempfile
import zipfile
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pandas as pd
import shapely

from estimators.notices import Notice, Refusal, note, warning
from fertility_atlas.files import formats, limits
from fertility_atlas.files.binary import check_dbase
from fertility_atlas.files.table import as_text, unreadable
from fertility_atlas.settings.sources import Boundaries
from geodata import geography

SUFFIXES = (".geojson", ".json", ".gpkg", ".zip")
KEPT_VERTICES = 400_000
_BYTES_PER_VERTEX = 16
_DEGREES = 4326


@dataclass(frozen=True, eq=False)
class Shapes:
    """A layer as read: valid polygons in longitude and latitude, with their attributes."""

    file: str
    attributes: pd.DataFrame
    geometry: pd.Series
    layers: list[str]
    notices: list[Notice]


class NoProjection(Refusal):
    """The analyst can mend this one, by giving an EPSG code."""


def _check_vertices(name: str, count: int) -> None:
    if count > limits.VERTICES:
        raise Refusal(
            "{file} has about {count} vertices, and the limit is {limit}. Simplify it first, in "
            "QGIS for example.",
            file=name,
            count=count,
            limit=limits.VERTICES,
        )


def _geojson(name: str, path: Path) -> tuple[pd.DataFrame, np.ndarray, Any]:
    limits.check_unpacked(name, path.stat().st_size, limits.UNPACKED_IN_MEMORY_BYTES)
    text = path.read_bytes()
    _check_vertices(name, text.count(b"["))

    def compact(item: dict[str, Any]) -> Any:
        """Turn each geometry into a shape as it is parsed: lists of floats are ten times larger."""
        return shapely.geometry.shape(item) if "coordinates" in item and "type" in item else item

    document = json.loads(text, object_hook=compact)
    features = document.get("features", [document])
    attributes = pd.DataFrame(
        [({"id": f["id"]} if "id" in f else {}) | (f.get("properties") or {}) for f in features]
    )
    shapes = [f["geometry"] for f in features]
    shapes = [
        shapely.GeometryCollection(s["geometries"]) if isinstance(s, dict) else s for s in shapes
    ]
    code = re.search(r"EPSG:+(\d+)", str(document.get("crs", "")))
    return attributes, np.array(shapes, dtype=object), int(code[1]) if code else None


def _choose(name: str, layers: list[str], wanted: str | None) -> str:
    if not layers or (wanted and wanted not in layers):
        raise Refusal(
            "{file} has no such layer of boundaries. Its layers are: {layers}. Use GeoJSON, a "
            "GeoPackage, or a zip with a shapefile's .shp, .shx, .dbf and .prj.",
            file=name,
            layers=layers or ["–"],
        )
    return wanted or layers[0]


def _geopackage(
    name: str, path: Path, folder: Path, wanted: str | None
) -> tuple[Path, str, list[str]]:
    limits.check_unpacked(name, path.stat().st_size, limits.UNPACKED_IN_MEMORY_BYTES)
    copy = shutil.copyfile(path, folder / "boundaries.gpkg")
    with closing(sqlite3.connect(copy)) as database:
        schema = database.execute("SELECT name, type, sql FROM sqlite_master").fetchall()
        tables = {
            n
            for n, kind, sql in schema
            if kind == "table" and not re.match(r"\s*CREATE\s+VIRTUAL", sql, re.I)
        }
        if "gpkg_geometry_columns" not in tables:
            raise ValueError("not a GeoPackage")
        layers = [
            n
            for (n,) in database.execute("SELECT table_name FROM gpkg_geometry_columns")
            if n in tables
        ]
    return copy, _choose(name, layers, wanted), layers


def _shapefile(
    name: str, path: Path, folder: Path, wanted: str | None
) -> tuple[Path, str, list[str]]:
    with zipfile.ZipFile(path) as archive:
        layers = [member[:-4] for member in formats.members(archive, (".shp",))]
        layer = _choose(name, layers, wanted)
        for member in formats.members(archive, (".shp", ".shx", ".dbf", ".prj", ".cpg")):
            if member[:-4] == layer:
                size, suffix = archive.getinfo(member).file_size, formats.suffix_of(member)
                _check_vertices(name, size // _BYTES_PER_VERTEX * (suffix == ".shp"))
                limits.check_unpacked(name, size, limits.UNPACKED_IN_MEMORY_BYTES)
                formats.unpack(name, archive.open(member), folder / f"boundaries{suffix}", size)
    main = folder / "boundaries.shp"
    if not (main.with_suffix(".dbf").exists() and main.with_suffix(".shx").exists()):
        _choose(name, [], None)
    check_dbase(main.with_suffix(".dbf"))
    with main.open("rb") as file:
        if file.read(4) != b"\0\0\x27\x0a":
            raise ValueError("not a shapefile")
    return main, "boundaries", layers


def _read(
    name: str, path: Path, settings: Boundaries
) -> tuple[pd.DataFrame, np.ndarray, Any, list[str]]:
    suffix = formats.suffix_of(name)
    if suffix not in (".gpkg", ".zip"):
        return *_geojson(name, path), []
    import pyogrio

    with tempfile.TemporaryDirectory(prefix="fertility-atlas-") as folder:
        unpack = _geopackage if suffix == ".gpkg" else _shapefile
        copy, layer, layers = unpack(name, path, Path(folder), settings.layer)
        frame = pyogrio.read_dataframe(copy, layer=layer, on_invalid="fix")
    return (
        pd.DataFrame(frame.drop(columns=frame.geometry.name)),
        np.array(frame.geometry, dtype=object),
        frame.crs,
        layers,
    )


def _in_degrees(name: str, shapes: np.ndarray, crs: Any) -> np.ndarray:
    if crs is not None:
        import geopandas

        shapes = np.array(geopandas.GeoSeries(shapes, crs=crs).to_crs(_DEGREES), dtype=object)
    west, south, east, north = shapely.total_bounds(shapes)
    if not (-181 <= west <= east <= 361 and -91 <= south <= north <= 91):
        raise NoProjection(
            "The coordinates of {file} are not degrees, and its projection is missing or wrong. "
            "Include the .prj file, or give the projection's EPSG code (epsg).",
            file=name,
        )
    return shapes


def read_shapes(file: str, path: Path, settings: Boundaries) -> Shapes:
    name = PurePosixPath(file.replace("\\", "/")).name
    try:
        attributes, shapes, crs, layers = _read(name, path, settings)
        _check_vertices(name, int(shapely.get_num_coordinates(shapes).sum()))
        shapes = _in_degrees(name, shapes, settings.epsg or crs)
    except Refusal:
        raise
    except Exception as error:  # each format's reader has errors of its own
        raise unreadable(name, error) from error
    notices = []
    if broken := int((~shapely.is_valid(shapes) & ~shapely.is_missing(shapes)).sum()):
        notices.append(
            note("{file}: repaired {count:invalid shape|invalid shapes}.", file=name, count=broken)
        )
    shapes = geography.repair(shapes)
    mixed = shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION
    shapes[mixed] = shapely.buffer(shapes[mixed], 0)
    kept = shapely.area(shapes) > 0
    if not kept.any():
        raise Refusal("{file} holds no polygons. Choose a file of area boundaries.", file=name)
    if not kept.all():
        notices.append(
            warning(
                "{file}: left out {count:feature|features} with no polygon, at positions {rows}.",
                file=name,
                count=int((~kept).sum()),
                rows=(np.flatnonzero(~kept) + 1).tolist(),
            )
        )
    shapes = shapes[kept]
    if shapely.get_num_coordinates(shapes).sum() > KEPT_VERTICES:
        shapes = geography.simplify(shapes, KEPT_VERTICES)
        notices.append(note("{file}: the outlines were simplified, to draw quickly.", file=name))
    attributes = attributes.reindex(range(len(kept)))[kept].apply(as_text).reset_index(drop=True)
    return Shapes(name, attributes, pd.Series(shapes), layers, notices)


def as_geography(shapes: Shapes, settings: Boundaries) -> tuple[geography.Geography, list[Notice]]:
    columns = list(shapes.attributes.columns)
    for column in (settings.key, *filter(None, (settings.name, settings.province))):
        if column not in columns:
            raise Refusal(
                "Say which column of {file} identifies the areas (boundaries.key), and use only "
                "its columns: {columns}.",
                file=shapes.file,
                columns=", ".join(columns),
            )
    keys = shapes.attributes[settings.key]
    if (keys == "").any():
        raise Refusal(
            "{file}, column “{column}”: {count:shape has|shapes have} no key. Choose another "
            "column.",
            file=shapes.file,
            column=settings.key,
            count=int((keys == "").sum()),
        )
    first = shapes.attributes.groupby(keys.to_numpy()).first()
    areas = pd.DataFrame(
        {
            "name": first[settings.name or settings.key],
            "province": first[settings.province] if settings.province else "",
            "geometry": geography.dissolve(shapes.geometry, keys),
        }
    )
    notices = list(shapes.notices)
    if keys.duplicated().any():
        notices.append(
            warning(
                "{file}: shapes with the same key were joined into one area: {keys}.",
                file=shapes.file,
                keys=list(keys[keys.duplicated()].unique()),
            )
        )
    return geography.Geography(areas, shapes.file), notices
