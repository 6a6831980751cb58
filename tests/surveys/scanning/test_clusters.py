"""A GPS file, or a table of clusters, puts a survey's women in districts."""

import io
import zipfile

import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from pytest import approx

from estimators.notices import Refusal
from fertility_atlas.cli import main
from fertility_atlas.files.locations import in_folder
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.saved import atlas_file
from geodata import indonesia
from geodata.geography import Geography
from geodata.points import place_points
from tests.helpers import HISTORY, notices_text
from tests.surveys.simulated import DISTRICTS, dhs, district_map, gps, zipped_shapefile

KM = 1 / 111.195  # in degrees, at the equator
BY_CLUSTER = {cluster: list(DISTRICTS)[(cluster - 1) // 6] for cluster in range(1, 25)}


def women():
    return dhs().drop(columns="v024").assign(v000="XX7")


@pytest.fixture
def with_points(analyse, put):
    def go(points, survey=None, boundaries=None):
        file = points if isinstance(points, str) else put(points, "gps.csv")
        geography = put(boundaries or district_map(), "map.geojson")
        survey = women() if survey is None else survey
        return analyse(survey, {"clusters": {"file": file}}, geography=geography)

    return go


@pytest.fixture
def rates(run):
    """The rates of a file that names each woman's district, with some clusters put elsewhere."""

    def go(changed=None):
        placed = women().assign(area=women()["v021"].map(BY_CLUSTER | (changed or {})))
        return run(placed.dropna(subset="area"), "birth_history", HISTORY).table["direct"].to_dict()

    return go


def moved(cluster, **columns):
    points = gps()
    points.loc[cluster - 1, list(columns)] = list(columns.values())
    return points


@pytest.mark.parametrize(
    "form", ["table", "zip", "shp", "dbf", "geometry alone", "commas", "a spreadsheet's"]
)
def test_a_gps_file_gives_what_a_column_of_districts_gives(with_points, rates, put, tmp_path, form):
    file = zipped_shapefile(gps(), tmp_path)
    bare = geopandas.read_file(tmp_path / file)[["DHSCLUST", "geometry"]]
    bare.to_file(tmp_path / "bare.shp")
    result = with_points(
        {
            "table": gps(),
            "zip": file,
            "shp": "XXGE71FL/XXGE71FL.shp",
            "dbf": "XXGE71FL/XXGE71FL.dbf",
            "geometry alone": "bare.shp",
            "a spreadsheet's": put(
                gps().assign(DHSYEAR="2.016").to_csv(index=False) + ",,Total,,,10.5,770.1\n",
                "s.csv",
            ),
            "commas": put(gps().round(3).to_csv(sep=";", decimal=",", index=False), "commas.csv"),
        }[form]
    )
    assert result.table["direct"].to_dict() == approx(rates())
    assert "placed 24 clusters in 4 areas. No point lies near" in notices_text(result)


def test_points_with_no_position_or_off_the_map_are_counted(with_points, rates):
    points = gps()
    points.loc[0, ["LATNUM", "LONGNUM"]] = 0
    points.loc[1, "LATNUM"] = 1 + 30 * KM
    points.loc[2, "LATNUM"] = 1 + 3 * KM
    result = with_points(points)
    assert result.table["direct"].to_dict() == approx(rates({1: None, 2: None}))
    assert "left out 1 cluster with no position: 1." in notices_text(result)
    assert "left out 1 cluster outside the map: 2." in notices_text(result)
    assert "1 point lies just outside the map" in notices_text(result)


@pytest.mark.parametrize(
    ("km", "residence", "near"), [(4.8, "R", True), (5.2, "R", False), (3, "U", False)]
)
def test_a_point_is_near_a_border_by_how_far_it_may_have_been_moved(
    with_points, km, residence, near
):
    result = with_points(moved(1, LONGNUM=31 - km * KM, URBAN_RURA=residence))
    assert ("1 point lies near enough to a border" in notices_text(result)) == near


@pytest.mark.parametrize("told_by", ["names", "other names", "no provinces", "the survey"])
def test_a_point_across_the_border_of_its_region_is_put_back(with_points, rates, told_by):
    points, survey = moved(12, LONGNUM=32 + 3 * KM), women()
    if told_by == "other names":
        points["ADM1NAME"] = points["ADM1NAME"].map({"West": "Ouest", "East": "Est"})
    if told_by == "the survey":
        points, survey["v024"] = points.drop(columns="ADM1NAME"), (survey["v021"] > 12) + 1
    result = with_points(points, survey, district_map(provinces=told_by != "no provinces"))
    assert result.table["direct"].to_dict() == approx(rates())
    assert "1 point lies just across the border of the stated region" in notices_text(result)


def test_a_point_far_from_its_region_stays_and_is_warned_of(with_points, rates):
    result = with_points(moved(12, LONGNUM=32.5))
    assert result.table["direct"].to_dict() == approx(rates({12: "Cherry"}))
    assert "more than 10 km from the stated region" in notices_text(result)


def test_regions_that_cut_across_the_map_move_no_point(with_points, rates):
    points = moved(12, LONGNUM=32 + 3 * KM).assign(ADM1NAME=list("aaaabbbbaaaabbbbbaaabbbb"))
    assert with_points(points).table["direct"].to_dict() == approx(rates({12: "Cherry"}))


def test_nearness_agrees_with_geodesic_distances_far_from_the_equator():
    random = np.random.default_rng(3)
    shapes = [shapely.box(9, 59, 10, 61), shapely.box(10, 59, 11, 61)]
    geography = Geography(pd.DataFrame({"province": "", "geometry": shapes}, ["w", "e"]), "")
    longitude, latitude = random.uniform(9.8, 10.2, 200), random.uniform(59.5, 60.5, 200)
    points = pd.DataFrame({"longitude": longitude, "latitude": latitude})
    placed = place_points(points.assign(urban=False, region=""), geography)
    km = pyproj.Geod(ellps="WGS84").inv(longitude, latitude, np.full(200, 10), latitude)[2] / 1000
    clear = abs(km - 5) > 0.05
    assert list(placed["near_border"][clear]) == list(km[clear] < 5)
    assert list(placed["area"]) == list(np.where(longitude < 10, "w", "e"))


def test_the_gps_file_numbers_clusters_as_v001_does(with_points, rates):
    survey = women().assign(v001=women()["v021"], v021=25 - women()["v021"])
    assert with_points(gps(), survey).table["direct"].to_dict() == approx(rates())


@pytest.mark.parametrize(
    ("change", "named"), [({"DHSCC": "YY"}, "YY"), ({"DHSYEAR": 2008}, "2008")]
)
def test_the_gps_file_of_another_survey_is_refused(with_points, change, named):
    with pytest.raises(Refusal, match=f"it is marked {named}.*GPS file that came with this survey"):
        with_points(gps().assign(**change))


@pytest.mark.slow
def test_stacked_rounds_each_get_the_points_of_their_year(with_points, rates):
    earlier = gps().assign(DHSYEAR=2011, LONGNUM=64 - gps()["LONGNUM"]).drop(columns="ADM1NAME")
    survey = pd.concat([dhs(2, months_later=-60).drop(columns="v024").assign(v000="XX6"), women()])
    result = with_points(pd.concat([earlier, gps()]), survey)
    assert result.table["direct"].to_dict() == approx(rates())


@pytest.mark.slow
def test_one_table_of_clusters_for_rounds_that_reuse_numbers_is_warned_of(with_points):
    survey = pd.concat([dhs(2, months_later=-60).drop(columns="v024").assign(v000="XX6"), women()])
    assert "serves several rounds" in notices_text(
        with_points(gps().drop(columns="DHSYEAR"), survey)
    )


@pytest.mark.slow
def test_points_abroad_ask_for_a_map_and_points_in_indonesia_need_none(analyse, put):
    with pytest.raises(Refusal, match="Add the boundaries"):
        analyse(women(), {"clusters": {"file": put(gps(), "gps.csv")}})
    inside = shapely.point_on_surface(indonesia.districts().areas["geometry"]["5108"])
    points = gps()[["DHSCLUST"]].assign(LATNUM=inside.y, LONGNUM=inside.x)
    result = analyse(dhs().assign(v000="ID7"), {"clusters": {"file": put(points, "gps.csv")}})
    assert list(result.table["direct"].dropna().index) == ["5108"]


@pytest.mark.parametrize("headings", [("cluster", "district"), ("Grappe", "Cercle")])
@pytest.mark.parametrize("by_hand", [False, True])
def test_a_table_of_clusters_needs_no_settings_abroad(analyse, put, rates, headings, by_hand):
    table = put(pd.DataFrame(BY_CLUSTER.items(), columns=headings), "clusters.csv")
    settings, top = {"clusters": {"file": table}}, {}
    if by_hand:
        columns = {role: column for role, column in HISTORY.items() if role != "area"}
        settings |= {"layout": "birth_history", "columns": columns}
        top = {"geography": "none"}
    assert analyse(women(), settings, **top).table["direct"].to_dict() == approx(rates())


def test_another_countrys_district_codes_are_not_indonesias(analyse, put):
    table = pd.DataFrame({"cluster": range(1, 25), "district": [5101, 5102] * 12})
    assert analyse(women(), {"clusters": {"file": put(table, "c.csv")}}).geography is None


def test_a_refusal_quotes_no_coordinate(with_points):
    points = gps().astype({"LATNUM": str})
    points.loc[3, "LATNUM"] = "0.354159 N"
    with pytest.raises(Refusal, match="decimal degrees: row 5") as refusal:
        with_points(points)
    assert "354159" not in str(refusal.value)


def contents(content):
    """The bytes of a file, and of every file that is zipped in it."""
    if not zipfile.is_zipfile(io.BytesIO(content)):
        return content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return b"".join(contents(archive.read(name)) for name in archive.namelist())


@pytest.mark.slow
def test_coordinates_enter_no_export_log_or_saved_file(tmp_path, put, capsys):
    put(women(), "women.csv")
    put(moved(1, LATNUM=5.324159), "gps.csv")
    put(district_map(), "map.geojson")
    settings = (
        'geography = "map.geojson"\n[survey]\nfile = "women.csv"\nclusters.file = "gps.csv"\n'
    )
    path = tmp_path / put(settings + '[model]\nestimator = "direct"', "analysis.toml")
    assert main(["run", str(path), "--out", str(tmp_path / "out")]) == 0
    with atlas_file.open_analysis(path) as (analysis, runner):
        without, whole = atlas_file.save(analysis, runner), atlas_file.save(analysis, runner, True)
    written = [file.read_bytes() for file in (tmp_path / "out").rglob("*") if file.is_file()]
    everything = b"".join(map(contents, [*written, without, "".join(capsys.readouterr()).encode()]))
    marks = [f"{degrees:.6f}".encode() for degrees in gps()[["LATNUM", "LONGNUM"]].to_numpy().flat]
    assert not [mark for mark in [*marks, b"5.324159"] if mark in everything]
    assert marks[-1] in contents(whole)
    with atlas_file.open_analysis(tmp_path / put(without, "saved.atlas")) as (analysis, runner):
        assert "placed 23 clusters" in notices_text(runner.run(analysis))


@pytest.mark.parametrize("has_regions", [True, False])
def test_a_map_of_part_of_the_survey_takes_in_no_point_from_beyond_it(
    with_points, rates, has_regions
):
    points = moved(13, LONGNUM=32 + 3 * KM)
    points = points if has_regions else points.drop(columns="ADM1NAME")
    result = with_points(
        points, boundaries=district_map(districts={"Ash": "West", "Beech": "West"})
    )
    wanted = {name: rates()[name] for name in ("Ash", "Beech")}
    assert result.table["direct"].to_dict() == approx(wanted)
    assert "left out 12 clusters" in notices_text(result)


@pytest.mark.parametrize(
    "auxiliary",
    [
        {"psu": [6, 7, 8, 9], "x": [0.1, 0.5, 0.2, 0.7], "y": [3, 1, 4, 1]},
        {"cluster": range(4), "lat": 0.5, "lon": 30.5, "x": [0.1, 0.5, 0.2, 0.7]},
    ],
    ids=["covariates x and y", "aggregated"],
)
def test_an_auxiliary_table_that_gives_away_no_position_is_read(run, put, tmp_path, auxiliary):
    table = pd.DataFrame({"area": list(DISTRICTS), **auxiliary})
    source = {"file": put(table, "more.csv"), "columns": {"area": "area"}}
    if "lat" in table:
        source["aggregate"] = {"x": {"mean": "x"}}
    survey = women().assign(area=women()["v021"].map(BY_CLUSTER))
    result = run(survey, "birth_history", HISTORY, auxiliary=source)
    pool = Runner(in_folder(tmp_path)).pool(result.analysis)
    assert list(pool.frame["x"]) == approx(auxiliary["x"])
