"""Boundaries written as text: GeoJSON, TopoJSON and KML."""

import json
import re
from dataclasses import dataclass, field, replace
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import shapely

from estimators.notices import Notice, Refusal, warning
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


def choose_layer(name: str, layers: list[str], wanted_layer: str | None) -> str:
    """The layer that was asked for, or else the first. One that the file lacks is refused."""
    if not layers:
        raise _no_boundaries(name)
    if wanted_layer and wanted_layer not in layers:
        raise Refusal(
            "{file} has no layer “{name}”. Choose one of its layers: {layers}.",
            file=name,
            name=wanted_layer,
            layers=layers,
        )
    return wanted_layer or layers[0]


def _no_boundaries(name: str) -> Refusal:
    return Refusal(
        "{file} is not a file of boundaries. Use GeoJSON, TopoJSON, KML, a GeoPackage, or a zip "
        "with a shapefile's .shp, .shx, .dbf and .prj.",
        file=name,
    )


def _layer(
    rows: list[dict[str, Any]],
    shapes: list[Any],
    crs: int | None = None,
    layers: list[str] | None = None,
) -> Layer:
    array = np.empty(len(shapes), dtype=object)
    array[:] = shapes
    return Layer(pd.DataFrame(rows), array, crs, layers or [])


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    return ({"id": feature["id"]} if "id" in feature else {}) | (feature.get("properties") or {})


def _polygon(rings: list[np.ndarray]) -> shapely.Polygon:
    """A polygon from its rings, less those that simplifying has left with no inside."""
    holes = [ring for ring in rings[1:] if len(ring) > 3]
    return shapely.Polygon(rings[0], holes) if rings and len(rings[0]) > 2 else shapely.Polygon()


def _multipolygon(polygons: list[Any]) -> Any:
    return shapely.MultiPolygon(
        [part for polygon in polygons for part in shapely.get_parts(polygon)]
    )


def _read_topojson(name: str, document: dict[str, Any], wanted_layer: str | None) -> Layer:
    """A layer of a TopoJSON document.

    Borders are stored once, as arcs; ~k is arc k backwards. Steps may be quantised.
    """
    arcs = [
        np.array([point[:2] for point in arc], float).reshape(-1, 2) for arc in document["arcs"]
    ]
    if grid := document.get("transform"):
        arcs = [arc.cumsum(axis=0) * grid["scale"] + grid["translate"] for arc in arcs]
    vertices = 0

    def ring(arc_numbers: list[int]) -> np.ndarray:
        nonlocal vertices
        pieces = [arcs[k] if k >= 0 else arcs[~k][::-1] for k in arc_numbers]
        vertices += sum(map(len, pieces))
        limits.check_vertices(name, vertices)
        return np.concatenate([*(piece[:-1] for piece in pieces), pieces[-1][-1:]])

    def shape(item: dict[str, Any]) -> Any:
        if item.get("type") == "GeometryCollection":
            return _multipolygon([shape(member) for member in item["geometries"]])
        arc_numbers = item.get("arcs", [])
        polygons = {"Polygon": [arc_numbers], "MultiPolygon": arc_numbers}
        return _multipolygon(
            [
                _polygon([ring(ring_arcs) for ring_arcs in rings if ring_arcs])
                for rings in polygons.get(item.get("type") or "") or []
            ]
        )

    def has_areas(layer: str) -> bool:
        items = document["objects"][layer].get("geometries", [document["objects"][layer]])
        return any("Polygon" in str(item.get("type")) for item in items)

    layers = sorted(document["objects"], key=lambda layer: not has_areas(layer))
    layer = document["objects"][choose_layer(name, layers, wanted_layer)]
    items = layer.get("geometries", [layer])
    return _layer(list(map(_properties, items)), list(map(shape, items)), _crs(document), layers)


def _crs(document: dict[str, Any]) -> int | None:
    code = re.search(r"EPSG:+(\d+)", str(document.get("crs", "")))
    return int(code[1]) if code else None


def _read_json(name: str, text: str, wanted_layer: str | None) -> Layer:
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
        return _read_topojson(name, document, wanted_layer)
    features = document.get("features", [document]) if isinstance(document, dict) else document
    if not (
        isinstance(features, list)
        and all(isinstance(feature, dict) and "geometry" in feature for feature in features)
    ):
        raise _no_boundaries(name)
    shapes = [shape(feature["geometry"]) for feature in features]
    if any(
        isinstance(feature["geometry"], dict) and "rings" in feature["geometry"]
        for feature in features
    ):
        raise _no_boundaries(name)  # Esri's own JSON
    crs = _crs(document) if isinstance(document, dict) else None
    return _layer(list(map(_properties, features)), shapes, crs)


def _read_kml(name: str, text: str) -> Layer:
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
        return _polygon([ring(node) for path in paths for node in element.iterfind(path)])

    def attributes(placemark: ElementTree.Element) -> dict[str, Any]:
        # ArcGIS writes the attributes as a table in the description.
        table = placemark.findtext("{*}description", "")
        title = placemark.findtext("{*}name")
        return (
            ({"name": title} if title else {})
            | dict(re.findall(r"<td[^<>]*>([^<]+)</td>\s*<td[^<>]*>([^<]*)</td>", table))
            | {node.get("name", ""): node.text for node in placemark.iterfind(".//{*}SimpleData")}
            | {
                node.get("name", ""): node.findtext("{*}value")
                for node in placemark.iterfind(".//{*}Data")
            }
        )

    placemarks = root.findall(".//{*}Placemark")
    shapes = [
        _multipolygon([polygon(part) for part in placemark.iterfind(".//{*}Polygon")])
        for placemark in placemarks
    ]
    return _layer(list(map(attributes, placemarks)), shapes)


def read_text_map(name: str, content: bytes, wanted_layer: str | None) -> Layer:
    """A layer of a GeoJSON, TopoJSON or KML file, told apart by its content."""
    text, notices = decoded(name, content, None)
    if notices:  # their remedy is a setting that only tables have
        notices = [
            warning(
                "{file} is not UTF-8, and was read as Windows-1252. If letters look wrong, save "
                "it again as UTF-8.",
                file=name,
            )
        ]
    text = text.lstrip()
    if not text.startswith(("<", "{", "[")):
        raise _no_boundaries(name)
    layer = _read_kml(name, text) if text.startswith("<") else _read_json(name, text, wanted_layer)
    return replace(layer, notices=notices)
