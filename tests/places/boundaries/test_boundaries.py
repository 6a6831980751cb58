"""Boundaries as GADM, HDX, Google Earth and web maps hand them out."""

import json
import zipfile

import geopandas
import pandas as pd
import pytest
import shapely

from estimators.notices import Refusal
from fertility_atlas.places.boundaries.boundary_columns import guess_columns, guess_layer
from fertility_atlas.places.boundaries.boundary_files import as_geography, read_shapes
from fertility_atlas.settings.sources import Boundaries
from tests.helpers import notices_text

GADM = pd.DataFrame(
    {
        "GID_2": [f"IDN.9.{k}_1" for k in range(1, 6)],
        "COUNTRY": "Indonesia",
        "NAME_1": "JawaBarat",
        "NAME_2": ["Bogor", "KotaBogor", "Depok", "Garut", "WadukCirata"],
        "VARNAME_2": "NA",
        "ENGTYPE_2": ["Regency", "City", "City", "Regency", "Waterbody"],
        "CC_2": ["3201", "3271", "3276", "3205", "NA"],
        "HASC_2": ["ID.JR.BO", "ID.JR.BM", "ID.JR.DE", "ID.JR.GA", "NA"],
    }
)


def gadm():
    squares = [shapely.box(106 + k, -7, 107 + k, -6) for k in range(5)]
    squares[0] -= shapely.box(106.2, -6.8, 106.4, -6.6)
    squares[3] |= shapely.box(109, -9, 109.5, -8)
    return geopandas.GeoDataFrame(GADM, geometry=squares, crs=4326)


@pytest.fixture
def mapped(tmp_path):
    def go(name, /, **settings):
        boundaries = Boundaries(**settings)
        return as_geography(read_shapes(name, tmp_path / name, boundaries), boundaries)

    return go


@pytest.mark.parametrize("name", ["b.kml", "b.kmz", "b.json.zip"])
def test_kml_and_zipped_maps(mapped, tmp_path, name):
    inner = tmp_path / ("b.json" if "json" in name else "b.kml")
    gadm().to_file(inner, driver="GeoJSON" if "json" in name else "KML")
    if name != inner.name:
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            archive.write(inner, inner.name)
    geography, notices = mapped(name, key="CC_2", name="NAME_2")
    expected = gadm().set_index("CC_2").geometry[geography.areas.index]
    assert len(expected) == 4
    assert shapely.equals(geography.areas["geometry"].to_numpy(), expected.to_numpy()).all()
    assert "left out 1 shape with no code or name in “CC_2”, or marked as water: Waduk" in str(
        notices[0]
    )


def test_quantised_topojson_with_a_shared_border(mapped, put):
    arcs = [[[2, 0], [0, 2]], [[2, 2], [-2, 0], [0, -2], [2, 0]], [[2, 0], [4, 0], [0, 2], [-4, 0]]]
    areas = [
        {"type": "Polygon", "arcs": [[0, 1]], "id": "west"},
        {"type": "MultiPolygon", "arcs": [[[2, -1]]], "id": "east"},
        {"type": None, "id": "nowhere"},
    ]
    document = {
        "type": "Topology",
        "transform": {"scale": [0.5, 0.25], "translate": [100, -3]},
        "arcs": arcs,
        "objects": {
            "roads": {"type": "LineString", "arcs": [0]},
            "areas": {"type": "GeometryCollection", "geometries": areas},
        },
    }
    name = put(json.dumps(document), "b.topojson")
    shapes = mapped(name, key="id")[0].areas["geometry"]
    assert shapes["west"].equals(shapely.box(100, -3, 101, -2.5))
    assert shapes["east"].equals(shapely.box(101, -3, 103, -2.5))
    with pytest.raises(Refusal, match="holds no polygons"):
        mapped(name, key="id", layer="roads")


@pytest.mark.parametrize(
    "content", ['{"data": [1, 2]}', "[1]", "area,tfr", "<html></html>", '{"features": []}']
)
def test_a_sound_file_of_another_kind_is_not_called_damaged(mapped, put, content):
    with pytest.raises(Refusal, match=r"not a file of boundaries|holds no polygons"):
        mapped(put(content, "b.json"))


def test_the_columns_of_gadm_and_hdx_are_guessed():
    assert guess_columns(GADM) == {"key": "CC_2", "name": "NAME_2", "province": "NAME_1"}
    assert guess_columns(GADM.assign(CC_2="NA"))["key"] == "NAME_2"
    hdx = pd.DataFrame(
        {
            "OBJECTID": ["1", "2", "3"],
            "Shape_Area": ["0.1", "0.2", "0.3"],
            "ADM2_EN": ["Bogor", "Bogor", "Garut"],
            "ADM2_PCODE": ["ID3201", "ID3271", "ID3205"],
            "ADM1_EN": "Jawa Barat",
            "ADM1_PCODE": "ID32",
        }
    )
    assert guess_columns(hdx) == {"key": "ADM2_PCODE", "name": "ADM2_EN", "province": "ADM1_EN"}
    assert guess_layer([f"idn_admbnda_adm{k}_bps_20200401" for k in range(4)])[12:16] == "adm2"
    assert guess_layer([f"gadm41_IDN_{k}" for k in range(4)]) == "gadm41_IDN_2"


@pytest.fixture
def on_gadm(run, tmp_path):
    def go(lines, frame=None, options=None):
        (gadm() if frame is None else frame).to_file(tmp_path / "b.geojson")
        return run(
            lines.replace("|", ",2.5,0.2\n").replace("nama,2.5,0.2", "nama,estimate,se"),
            "area_estimates",
            {"area": lines.split("|")[0].split(",")[0], "estimate": "estimate", "se": "se"},
            options,
            geography="b.geojson",
            boundaries={"key": "CC_2", "name": "NAME_2"},
        )

    return go


def test_indonesian_spellings_find_their_areas_on_a_users_map(on_gadm):
    result = on_gadm("nama|Kab. Bogor|Kota Bogor|Kota Depok|3205 Garut|Jawa Barat|")
    assert list(result.table.index) == ["3201", "3205", "3271", "3276"]
    hdx = gadm().assign(CC_2="ID" + GADM["CC_2"])
    assert list(on_gadm("kode,nama|3201,Bogor|", hdx).table.index) == ["ID3201"]


def test_names_are_checked_on_a_users_map(on_gadm):
    with pytest.raises(Refusal, match="“3201” \\(its name says 3205 Garut"):
        on_gadm("kode,nama|3201,Garut|3276,Depok|")
    assert "“3201, Lebak” = 3201 Bogor" in notices_text(on_gadm("kode,nama|3201,Lebak|3205,Pati|"))
