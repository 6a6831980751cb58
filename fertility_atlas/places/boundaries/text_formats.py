"""Boundaries written as text: GeoJSON, TopoJSON and KML."""

import json
import re
from dataclasses import dataclass, field, replace
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import shapely

from estimators.notices import Notice, Refusal
from fertility_atlas.files import limits
from fertility_atlas.files.formats.text_rows import decoded


@dataclass(frozen=True, eq=False)
class Layer:
    """A layer as its file has it, and the names of all the file's layers."""

    attributes: pd.DataFrame
    shapes: np.ndarray
    crs: Any = None
    layers: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)


def choose_layer(name: str, layers: list[str], wanted: str | None) -> str:
    if not layers or (wanted and wanted not in layers):
        raise Refusal(
            "{file} has no such layer of boundaries. Its layers are: {layers}. Use GeoJSON, a "
            "GeoPackage, or a zip with a shapefile's .shp, .shx, .dbf and .prj.",
            file=name,
            layers=layers or ["–"],
        )
    return wanted or layers[0]


def _no_boundaries(name: str) -> Refusal:
    return Refusal(
        "{file} is not a file of boundaries. Use GeoJSON, TopoJSON, KML, a GeoPackage, or a zip "
        "with a shapefile's .shp, .shx, .dbf and .prj.",
        file=name,
    )


def _layer(rows: list[dict[str, Any]], shapes: list[Any], *more: Any) -> Layer:
    array = np.empty(len(shapes), dtype=object)
    array[:] = shapes
    return Layer(pd.DataFrame(rows), array, *more)


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    return ({"id": feature["id"]} if "id" in feature else {}) | (feature.get("properties") or {})


def _polygon(rings: list[np.ndarray]) -> shapely.Polygon:
    """Simplifying can leave a ring with no inside."""
    holes = [ring for ring in rings[1:] if len(ring) > 3]
    return shapely.Polygon(rings[0], holes) if rings and len(rings[0]) > 2 else shapely.Polygon()


def _together(polygons: list[Any]) -> Any:
    return shapely.MultiPolygon([part for own in polygons for part in shapely.get_parts(own)])


def _topology(name: str, document: dict[str, Any], wanted: str | None) -> Layer:
    """Borders are stored once, as arcs; ~k is arc k backwards. Steps may be quantised."""
    arcs = [
        np.array([point[:2] for point in arc], float).reshape(-1, 2) for arc in document["arcs"]
    ]
    if grid := document.get("transform"):
        arcs = [arc.cumsum(axis=0) * grid["scale"] + grid["translate"] for arc in arcs]
    vertices = 0

    def ring(numbers: list[int]) -> np.ndarray:
        nonlocal vertices
        pieces = [arcs[k] if k >= 0 else arcs[~k][::-1] for k in numbers]
        vertices += sum(map(len, pieces))
        limits.check_vertices(name, vertices)
        return np.concatenate([*(piece[:-1] for piece in pieces), pieces[-1][-1:]])

    def shape(item: dict[str, Any]) -> Any:
        if item.get("type") == "GeometryCollection":
            return _together([shape(own) for own in item["geometries"]])
        numbers = item.get("arcs", [])
        polygons = {"Polygon": [numbers], "MultiPolygon": numbers}
        return _together(
            [
                _polygon([ring(own) for own in rings if own])
                for rings in polygons.get(item.get("type") or "") or []
            ]
        )

    def has_areas(layer: str) -> bool:
        items = document["objects"][layer].get("geometries", [document["objects"][layer]])
        return any("Polygon" in str(item.get("type")) for item in items)

    layers = sorted(document["objects"], key=lambda layer: not has_areas(layer))
    layer = document["objects"][choose_layer(name, layers, wanted)]
    items = layer.get("geometries", [layer])
    return _layer(list(map(_properties, items)), list(map(shape, items)), _crs(document), layers)


def _crs(document: dict[str, Any]) -> int | None:
    code = re.search(r"EPSG:+(\d+)", str(document.get("crs", "")))
    return int(code[1]) if code else None


def _json(name: str, text: str, wanted: str | None) -> Layer:
    limits.check_vertices(name, text.count("["))

    def compact(item: dict[str, Any]) -> Any:
        """Turn each geometry into a shape as it is parsed: lists of floats are ten times larger."""
        if item.get("type") in ("Point", "MultiPoint") or not {"coordinates", "type"} <= set(item):
            return item  # a point of TopoJSON has properties, which must stay
        return shapely.geometry.shape(item)

    def shape(item: Any) -> Any:
        if not isinstance(item, dict):
            return item
        return shapely.GeometryCollection(
            list(filter(None, map(shape, item.get("geometries", []))))
        )

    document = json.loads(text, object_hook=compact)
    if isinstance(document, dict) and document.get("type") == "Topology":
        return _topology(name, document, wanted)
    features = document.get("features", [document]) if isinstance(document, dict) else document
    if not (
        isinstance(features, list)
        and all(isinstance(f, dict) and "geometry" in f for f in features)
    ):
        raise _no_boundaries(name)
    shapes = [shape(feature["geometry"]) for feature in features]
    if any(isinstance(f["geometry"], dict) and "rings" in f["geometry"] for f in features):
        raise _no_boundaries(name)  # Esri's own JSON
    crs = _crs(document) if isinstance(document, dict) else None
    return _layer(list(map(_properties, features)), shapes, crs)


def _kml(name: str, text: str) -> Layer:
    if "<!ENTITY" in text:
        raise _no_boundaries(name)
    limits.check_vertices(name, text.count(",") // 2)
    root = ElementTree.fromstring(text)
    if not root.tag.endswith(("kml", "Document")):
        raise _no_boundaries(name)

    def ring(element: ElementTree.Element) -> np.ndarray:
        points = re.sub(r"\s*,\s*", ",", element.text or "").split()
        return np.array([point.split(",")[:2] for point in points], float)

    def polygon(element: ElementTree.Element) -> shapely.Polygon:
        sides = ("outerBoundaryIs", "innerBoundaryIs")
        paths = (f"{{*}}{side}//{{*}}coordinates" for side in sides)
        return _polygon([ring(own) for path in paths for own in element.iterfind(path)])

    def attributes(mark: ElementTree.Element) -> dict[str, Any]:
        # ArcGIS writes the attributes as a table in the description.
        table = mark.findtext("{*}description", "")
        return (
            ({"name": title} if (title := mark.findtext("{*}name")) else {})
            | dict(re.findall(r"<td[^<>]*>([^<]+)</td>\s*<td[^<>]*>([^<]*)</td>", table))
            | {own.get("name", ""): own.text for own in mark.iterfind(".//{*}SimpleData")}
            | {own.get("name", ""): own.findtext("{*}value") for own in mark.iterfind(".//{*}Data")}
        )

    marks = root.findall(".//{*}Placemark")
    shapes = [_together([polygon(own) for own in mark.iterfind(".//{*}Polygon")]) for mark in marks]
    return _layer(list(map(attributes, marks)), shapes)


def read_text_map(name: str, content: bytes, wanted: str | None) -> Layer:
    text, notices = decoded(name, content, None)
    text = text.lstrip()
    if not text.startswith(("<", "{", "[")):
        raise _no_boundaries(name)
    layer = _kml(name, text) if text.startswith("<") else _json(name, text, wanted)
    return replace(layer, notices=notices)
