"""A file of boundaries that is too large is refused early."""

import geopandas
import pytest
import shapely

from estimators.notices import Refusal
from fertility_atlas.files import limits
from fertility_atlas.places.boundaries import boundary_files
from fertility_atlas.settings.sources import Boundaries


def test_a_geopackage_of_too_many_vertices_is_refused_before_it_is_decoded(tmp_path, monkeypatch):
    path, circle = tmp_path / "map.gpkg", shapely.Point(110, -7).buffer(1, quad_segs=250)
    geopandas.GeoDataFrame({"name": ["a"]}, geometry=[circle], crs=4326).to_file(path)
    monkeypatch.setattr(limits, "VERTICES", 1100)
    assert len(boundary_files.read_shapes(path.name, path, Boundaries()).geometry) == 1
    monkeypatch.setattr(limits, "VERTICES", 900)
    monkeypatch.setattr(boundary_files, "_read_with_gdal", None)
    with pytest.raises(Refusal, match="vertices"):
        boundary_files.read_shapes(path.name, path, Boundaries())
