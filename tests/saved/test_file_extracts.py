"""A saved analysis holds what was read of each file and no more, and gives the same numbers."""

import gzip
import hashlib
import io
import json
import tempfile
import zipfile
from pathlib import Path

import geopandas
import pandas as pd
import pytest
import shapely

from estimators.notices import Refusal
from fertility_atlas.files.locations import files_by_name, in_folder
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.saved import atlas_file, file_extracts
from fertility_atlas.settings.analysis import validate_analysis

SECRET = "Confidential"
PEOPLE = pd.DataFrame({"name": [SECRET] * 3, "age": [20, 30, 40]})
RATES = pd.DataFrame(
    {"area": list("abcdefgh"), "tfr": [2.125, 3, 1.875, 2.5, 3.25, 2, 2.75, 7 / 3], "se": 0.2}
)
SCHOOLS = pd.DataFrame({"area": list("abcdefgh"), "schools": [5, 1, 7, 3, 2, 4, 4, 6]})
SQUARES = geopandas.GeoDataFrame(
    RATES[["area"]], geometry=[shapely.box(k, 0, k + 1, 1) for k in range(8)], crs=4326
)
HOMES = geopandas.GeoDataFrame(PEOPLE, geometry=[shapely.Point(1, 1)] * 3, crs=4326)


def workbook(engine="openpyxl", hidden=None, **sheets):
    content = io.BytesIO()
    with pd.ExcelWriter(content, engine=engine) as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False)
        if hidden:
            writer.sheets[hidden].sheet_state = "hidden"
            writer.book.active = 1
    return content.getvalue()


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def holds_the_secret(content):
    if content.startswith(b"\x1f\x8b"):
        return holds_the_secret(gzip.decompress(content))
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return any(holds_the_secret(archive.read(name)) for name in archive.namelist())
    return SECRET.encode() in content


def reopened(content, folder):
    unpacked = Path(tempfile.mkdtemp(dir=folder))
    (file := unpacked.with_suffix(".atlas")).write_bytes(content)
    found = atlas_file.load(file.name, file, unpacked)
    runner = Runner(files_by_name(found.files))
    runner.saved = found.saved_summaries
    return found.analysis, runner


def check(folder, survey, **settings):
    columns = {"area": "area", "estimate": "tfr", "se": "se"}
    document = {
        "geography": "none",
        "survey": {"layout": "area_estimates", "columns": columns, **survey},
        "model": {"estimator": "fay_herriot"},
    }
    analysis, runner = validate_analysis(document | settings, "a.toml"), Runner(in_folder(folder))
    assert any(holds_the_secret((folder / name).read_bytes()) for name in analysis.files())
    expected, hashes = runner.run(analysis).table, runner.hashes(analysis)
    for save in (
        atlas_file.save,
        atlas_file.save_for_reopening,
    ):  # what was reopened is saved again
        content = save(analysis, runner)
        assert not holds_the_secret(content)
        analysis, runner = reopened(content, folder)
        pd.testing.assert_frame_equal(runner.run(analysis).table, expected, check_exact=True)
        assert runner.run(analysis).hashes() == hashes  # a report cites the whole file


COVER = pd.DataFrame({SECRET: []})
CSV = RATES.to_csv(index=False)
TABLES = {
    "first.xlsx": (lambda: workbook(rates=RATES, people=PEOPLE), {}),
    "named.xlsx": (lambda: workbook(people=PEOPLE, Rates=RATES), {"sheet": "rates"}),
    "covered.xlsx": (lambda: workbook(cover=COVER, rates=RATES), {}),
    "hidden.xlsx": (lambda: workbook(people=PEOPLE, rates=RATES, hidden="people"), {}),
    "open.ods": (lambda: workbook("odf", **{"tfr: [2019]" * 4: RATES, "people": PEOPLE}), {}),
    "misnamed.csv": (lambda: workbook(rates=RATES, people=PEOPLE), {}),
    "packed.xlsx.gz": (lambda: gzip.compress(workbook(rates=RATES, people=PEOPLE)), {}),
    "named.zip": (lambda: zipped({"a.csv": PEOPLE.to_csv(), "b.csv": CSV}), {"member": "b.csv"}),
    "only.zip": (lambda: zipped({"a.txt": SECRET, "b.xml": SECRET, "in/c.csv": CSV}), {}),
    "workbook.zip": (lambda: zipped({"a.xlsx": workbook(rates=RATES, people=PEOPLE)}), {}),
}


@pytest.mark.parametrize("name", TABLES)
def test_a_table_is_kept_without_the_rest_of_its_file(tmp_path, put, name):
    make, options = TABLES[name]
    check(tmp_path, {"file": put(make(), name), **options})


def test_a_workbook_that_cannot_be_cut_is_not_saved_whole(tmp_path, put, monkeypatch):
    monkeypatch.setattr(file_extracts, "_cut_workbook", lambda *_: workbook(rates=SCHOOLS))
    name = put(workbook(rates=RATES, people=PEOPLE), "rates.xlsx")
    with pytest.raises(Refusal, match=r"cannot be saved: rates\.xlsx .* CSV file of its own"):
        check(tmp_path, {"file": name})


def test_an_earlier_save_with_a_whole_workbook_opens_with_every_sheet(tmp_path):
    book = workbook(rates=RATES, people=PEOPLE)
    entry = {"name": "rates.xlsx", "sha256": hashlib.sha256(book).hexdigest(), "member": "files/0"}
    settings = """
        geography = "none"
        survey.file = "rates.xlsx"
        survey.layout = "area_estimates"
        survey.columns = { area = "area", estimate = "tfr", se = "se" }
        model.estimator = "direct"
    """
    manifest = json.dumps({"format": 2, "version": "2.0.0", "files": [entry]})
    members = {"manifest.json": manifest, "analysis.toml": settings, "files/0": book}
    analysis, runner = reopened(zipped(members), tmp_path)
    assert runner.files("rates.xlsx").read_bytes() == book
    result = runner.run(analysis)
    assert result.table["estimate"].tolist() == pytest.approx(RATES["tfr"].tolist())
    assert result.hashes() == {"rates.xlsx": entry["sha256"]}


def test_two_sheets_of_one_workbook_are_both_kept(tmp_path, put):
    name = put(workbook(schools=SCHOOLS, people=PEOPLE, rates=RATES), "all.xlsx")
    check(
        tmp_path,
        {"file": name, "sheet": "rates"},
        auxiliary=[{"file": name, "columns": {"area": "area"}}],
        model={"estimator": "fay_herriot", "covariates": ["schools"]},
    )


def test_a_table_that_comes_as_two_files_is_kept_with_both(tmp_path, put):
    (made := tmp_path / "made").mkdir()
    points = geopandas.GeoDataFrame(RATES, geometry=[shapely.Point(1, 1)] * len(RATES), crs=4326)
    points.to_file(made / "rates.shp")
    members = {path.name: path.read_bytes() for path in made.iterdir()} | {"people.txt": SECRET}
    check(tmp_path, {"file": put(zipped(members), "rates.zip")})


@pytest.mark.parametrize("kind", ["gpkg", "zipped gpkg", "shapefile", "geojson"])
def test_a_map_is_kept_without_its_other_layers(tmp_path, put, kind):
    (made := tmp_path / "made").mkdir()
    for layer, frame in {"homes": HOMES, "areas": SQUARES}.items():
        file = {"shapefile": f"{layer}.shp", "geojson": f"{layer}.geojson"}.get(kind, "map.gpkg")
        frame.to_file(made / file, layer=layer)
    name = "made/map.gpkg"
    if kind != "gpkg":
        name = put(zipped({path.name: path.read_bytes() for path in made.iterdir()}), "map.zip")
    boundaries = {"key": "area", "layer": "areas.geojson" if kind == "geojson" else "areas"}
    check(tmp_path, {"file": put(CSV)}, geography=name, boundaries=boundaries)
