import json
import zipfile

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx

from estimators.notices import Refusal
from fertility_atlas.places.boundaries import boundary_files
from tests.helpers import notices_text

VILLAGES = """R101,R102,lit,dark,km
53,01,90,10,2.5
53,01,50,50,99.9
53,01,10,90,4
53,02,30,10,-
53,02,70,10,1
53,03,1,1,3
"""


def test_villages_aggregate_to_districts(run_ntt, ntt, put):
    rules = {
        "villages": {"count": True},
        "homes": {"sum": ["lit", "dark"]},
        "km": {"mean": "km"},
        "lit_pct": {"sum": "lit", "per": ["lit", "dark"], "times": 100},
    }
    source = {
        "file": put(VILLAGES, "v.csv"),
        "columns": {"area": ["R101", "R102"]},
        "aggregate": rules,
    }
    result = run_ntt(ntt, auxiliary=source)
    assert result.auxiliary.loc[["5301", "5302"]].to_numpy() == approx(
        np.array([[3, 300, 106.4 / 3, 50], [2, 120, 1, 250 / 3]])
    )
    assert "the value 99.9 in 1 row looks like a code" in notices_text(result)
    assert "“km” leaves out 1 row with a missing value, such as row 5" in notices_text(result)
    mended = run_ntt(ntt, auxiliary=source | {"missing": {"km": 99.9}})
    assert mended.auxiliary["km"]["5301"] == 3.25
    assert "looks like a code" not in notices_text(mended)
    with pytest.raises(Refusal, match="aggregate the rows"):
        run_ntt(ntt, auxiliary=source | {"aggregate": {}})


@pytest.mark.slow
def test_several_files_join_on_the_area_and_give_derived_covariates(run_ntt, ntt, put):
    doctors = pd.DataFrame({"name": ntt["district"].str.upper(), "doctors": np.arange(22)})[::-1]
    people = pd.DataFrame({"code": [*range(5301, 5322), 5371, 5101], "people": 2000})
    files = [
        {"file": put(doctors, "d.csv"), "columns": {"area": "name"}},
        {"file": put(people, "p.csv"), "columns": {"area": "code"}},
    ]
    derived = {
        "per_1000": {"of": "doctors", "per": "people", "times": 1000},
        "log_people": {"of": "people", "log": True},
        "log_doctors": {"of": "doctors", "log": True},
    }
    result = run_ntt(ntt, auxiliary=files, derived=derived)
    assert list(result.auxiliary.loc["5304", ["per_1000", "log_people"]]) == approx(
        [1.5, np.log(2000)]
    )
    assert result.table["status"]["5101"] == "unsampled"
    with pytest.raises(Refusal, match="zero or negative, in Sumba Barat"):
        run_ntt(ntt, model={"covariates": "log_doctors"}, auxiliary=files, derived=derived)
    files.append({"file": put(people.assign(people=1), "q.csv"), "columns": {"area": "code"}})
    with pytest.raises(Refusal, match="Two files have a column “people”"):
        run_ntt(ntt, model={"covariates": "people"}, auxiliary=files)


SURVEY = "area,estimate,se\n1,2.5,0.3\n2,3.5,0.3\nEast,4.5,0.4\n4,2,0.5\n"


def squares():
    shapes = [shapely.box(30 + k, -1, 31 + k, 0) for k in range(3)] + [
        shapely.Polygon([(33, -1), (34, 0), (34, -1), (33, 0)])
    ]
    return geopandas.GeoDataFrame(
        {"key": ["01", "02", "03", "04"], "label": ["West", "Middle", "East", "Bow tie"]},
        geometry=shapes,
        crs=4326,
    )


def shapefile(frame, path, without=""):
    frame.to_file(path.with_name("part.shp"))
    with zipfile.ZipFile(path, "w") as archive:
        for part in path.parent.glob("part.*"):
            if part.suffix != without:
                archive.write(part, f"folder/{part.name}")


@pytest.fixture
def run_on(run):
    return lambda name, **settings: run(
        SURVEY,
        "area_estimates",
        "area estimate se",
        geography=name,
        boundaries={"key": "key", "name": "label", **settings},
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["b.geojson", "b.gpkg", "b.zip"])
@pytest.mark.parametrize("projection", [4326, 32736])
def test_own_boundaries_in_any_format_and_projection(run_on, tmp_path, name, projection):
    frame = squares().to_crs(projection)
    shapefile(frame, tmp_path / name) if name == "b.zip" else frame.to_file(tmp_path / name)
    result = run_on(name)
    assert result.table.set_index("name")["direct"].to_dict() == {
        "West": 2.5,
        "Middle": 3.5,
        "East": 4.5,
        "Bow tie": 2,
    }
    assert list(result.geography.covariates["longitude"]) == approx(
        [30.5, 31.5, 32.5, 33.5], abs=0.01
    )
    assert "repaired 1 invalid shape" in notices_text(result)


def test_a_missing_projection_is_asked_for(run_on, tmp_path):
    shapefile(squares().to_crs(32736), tmp_path / "b.zip", without=".prj")
    with pytest.raises(Refusal, match="EPSG"):
        run_on("b.zip")
    assert run_on("b.zip", epsg=32736).geography.covariates["latitude"]["01"] == approx(
        -0.5, abs=0.01
    )


@pytest.mark.slow
def test_heavy_boundaries_are_simplified(run_on, tmp_path):
    frame = squares()
    frame.set_geometry(shapely.segmentize(frame.geometry.to_numpy(), 2e-5)).to_file(
        tmp_path / "b.gpkg"
    )
    result = run_on("b.gpkg")
    assert (
        shapely.get_num_coordinates(result.geography.areas["geometry"].to_numpy()).sum()
        < boundary_files.KEPT_VERTICES
    )
    assert "simplified" in notices_text(result)


@pytest.mark.parametrize("name", ["b.geojson", "b.gpkg", "b.zip"])
def test_a_path_named_inside_a_file_is_never_followed(run_on, put, tmp_path, name):
    squares().to_file(tmp_path / "private.geojson")
    pointer = (
        "<OGRVRTDataSource><OGRVRTLayer "
        f"name='private'><SrcDataSource>{tmp_path}/private.geojson</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
    )
    assert len(geopandas.read_file(tmp_path / put(pointer, "b.vrt"))) == 4  # GDAL itself would
    put(pointer, name)
    if name == "b.zip":
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            for suffix in ("shp", "shx", "dbf"):
                archive.writestr(f"b.{suffix}", pointer)
    with pytest.raises(Refusal, match=r"could not be read|not a file of boundaries"):
        run_on(name)


def test_a_linked_projection_is_not_fetched(run_on, put, tmp_path):
    document = json.loads(squares().to_crs(32736).to_json())
    document["crs"] = {
        "type": "link",
        "properties": {
            "href": (tmp_path / put(squares().to_crs(32736).crs.to_wkt(), "p.wkt")).as_uri(),
            "type": "ogcwkt",
        },
    }
    with pytest.raises(Refusal, match="projection is missing"):
        run_on(put(json.dumps(document), "b.geojson"))
