"""The estimates on their boundaries, for QGIS."""

import io
from typing import Any

from fertility_atlas.export import tables
from fertility_atlas.figures.maps.layers import credit
from fertility_atlas.results.result import AnalysisResult

# A GeoPackage's column names ignore case, and Coale-Trussell has both M and m.
_DISTINCT_NAMES = {"M": "level_M", "M_lower": "level_M_lower", "M_upper": "level_M_upper"}
_WGS_84 = 4326  # its EPSG code


def _gis_file(result: AnalysisResult, driver: str, **options: Any) -> bytes:
    import geopandas

    assert result.geography is not None
    shapes = result.geography.areas["geometry"][result.table.index].to_numpy()
    table = tables.estimates(result).rename(columns=_DISTINCT_NAMES).assign(source=credit(result))
    content = io.BytesIO()
    geopandas.GeoDataFrame(table, geometry=shapes, crs=_WGS_84).to_file(
        content, driver=driver, layer="estimates", promote_to_multi=True, **options
    )
    return content.getvalue()


def geopackage(result: AnalysisResult) -> bytes:
    return _gis_file(result, "GPKG", VERSION="1.3")


def geojson(result: AnalysisResult) -> bytes:
    return _gis_file(result, "GeoJSON", COORDINATE_PRECISION=6, RFC7946="YES")
