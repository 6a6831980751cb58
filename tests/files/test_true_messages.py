"""A message gives the cause that holds, the file's own spelling and the true count."""

import json
import zipfile

import pandas as pd
import pytest
import shapely

from estimators.notices import Refusal
from fertility_atlas import i18n
from fertility_atlas.covariates.auxiliary import Covariates
from fertility_atlas.covariates.pool import chosen_covariates, column_named
from fertility_atlas.covariates.unknown_codes import sentinel_warnings
from fertility_atlas.files.formats.opening import open_table
from fertility_atlas.files.parsed_columns import Values
from fertility_atlas.places.area_rows import Rows
from fertility_atlas.places.boundaries.boundary_files import as_geography, read_shapes
from fertility_atlas.saved.atlas_file import open_analysis
from fertility_atlas.settings.analysis import validate_analysis
from fertility_atlas.settings.sources import Boundaries, TableFile


@pytest.fixture
def opened(put, tmp_path):
    def table_and_source(text, **settings):
        source = TableFile(file=put(text), **settings)
        return open_table(tmp_path / source.file, source), source

    return table_and_source


def analysis_with(**settings):
    return validate_analysis({"survey": {"file": "s.csv"}, **settings}, "analysis.toml")


def test_a_long_title_ends_in_an_ellipsis(opened):
    title = "Angka Kelahiran Total menurut Kabupaten/Kota di Provinsi Nusa Tenggara Timur, 2020"
    rows = Rows(*opened(f'"{title}"\narea,tfr\na,2\nb,3\n', columns={"area": "area"}), None)
    assert str(rows.notices[0]).endswith("di Provinsi Nusa…”.")


def test_all_bad_rows_are_counted(opened):
    text = "area,year\n" + "".join(f"a{k},soon\n" for k in range(514))
    table, source = opened(text, columns={"area": "area", "year": "year"})
    with pytest.raises(Refusal, match=r"in 514 rows: row 2 \(a0\), .* and 509 more\."):
        Rows(table, source, None, ("area", "year")).years()


def test_a_row_number_has_no_thousands_mark(opened):
    text = "area,tfr\n" + "".join(f"a{k},2\n" for k in range(1232)) + ",3\nb,2\n"
    with pytest.raises(Refusal, match=r"no area: row 1234\."):
        Rows(*opened(text, columns={"area": "area"}), None)


def test_a_code_for_unknown_is_spelled_as_it_must_be_typed():
    (notice,) = sentinel_warnings("v.csv", "km", pd.Series([1, 2, 3, 4, 9999]))
    with i18n.speaking("id"):
        assert "nilai 9999 " in i18n.say(notice)


def test_a_header_row_past_the_end_does_not_make_the_file_empty(opened):
    with pytest.raises(Refusal, match="nothing in row 9 or below"):
        opened("area,tfr\na,2\n", header_row=9)


def test_a_missing_role_is_named_as_the_dashboard_labels_it(opened):
    with pytest.raises(Refusal) as refusal:
        Values(*opened("area,tfr\na,2\n")).require("exposure", "expected")
    with i18n.speaking("id"):
        assert "“Tahun-perempuan” (exposure) atau “" in i18n.say(refusal.value.notice)


def test_a_name_that_fits_two_columns_is_not_called_absent(opened):
    table, _source = opened("area,TFR,\n,2019,2020\na,2.1,2.2\nb,2.3,2.4\n")
    with pytest.raises(Refusal, match="several columns that “tfr” may mean"):
        table.column("tfr")
    with pytest.raises(Refusal, match="several covariates: “TFR / 2020”, “IPM / 2020”"):
        column_named(Covariates(pd.DataFrame(columns=["TFR / 2020", "IPM / 2020"])), "2020")


@pytest.mark.parametrize("values", [[float("nan")] * 2, [None] * 2])
def test_no_average_is_advised_for_a_covariate_with_no_value(values):
    pool = Covariates(pd.DataFrame({"x": values}))
    with pytest.raises(Refusal, match="missing for every area"):
        chosen_covariates(pool, analysis_with(model={"covariates": "x"}), pd.Series(["a", "b"]))


def test_a_category_is_not_said_to_be_averaged():
    pool = Covariates(pd.DataFrame({"island": ["Flores", "Flores", "Sumba", None]}))
    model = {"covariates": "island", "categorical": "island", "missing_covariates": "mean"}
    chosen = chosen_covariates(pool, analysis_with(model=model), pd.Series(list("abcd")))
    assert chosen.frame["island"].iloc[-1] == "Flores"
    assert "its most common category was used: d." in str(chosen.notices[0])


@pytest.mark.parametrize(
    ("bands", "words"), [([], "is empty"), (list(range(7)), "takes at most 6 values")]
)
def test_a_list_of_the_wrong_length_is_not_of_the_wrong_kind(bands, words):
    with pytest.raises(Refusal, match=f"“report.bands” {words}"):
        analysis_with(report={"bands": bands})


def test_a_missing_analysis_file_is_not_sought_in_its_own_folder(tmp_path):
    with (
        pytest.raises(Refusal, match=r"The analysis file .*absent\.toml does not exist"),
        open_analysis(tmp_path / "absent.toml"),
    ):
        pass


def test_a_zip_says_what_it_lacks(tmp_path):
    path = tmp_path / "a.zip"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("rates.csv", "area,tfr\na,2\n")
    with pytest.raises(Refusal, match=r"no table “old\.csv”.*: rates\.csv"):
        open_table(path, TableFile(file=path.name, member="old.csv"))
    with pytest.raises(Refusal, match="not a file of boundaries"):
        read_shapes(path.name, path, Boundaries())
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("map.shp", "")
    with pytest.raises(Refusal, match=r"lacks its \.dbf or its \.shx"):
        read_shapes(path.name, path, Boundaries())
    with pytest.raises(Refusal, match=r"no layer “roads”.*: map\."):
        read_shapes(path.name, path, Boundaries(layer="roads"))


@pytest.fixture
def mapped(put, tmp_path):
    def map_and_notices(properties, **settings):
        feature = {"geometry": shapely.box(0, 0, 1, 1).__geo_interface__, "properties": properties}
        name = put(json.dumps([feature], ensure_ascii=False).encode("cp1252"), "map.geojson")
        boundaries = Boundaries(**settings)
        return as_geography(read_shapes(name, tmp_path / name, boundaries), boundaries)

    return map_and_notices


def test_a_map_says_which_column_it_lacks(mapped):
    with pytest.raises(Refusal, match="no codes or names"):
        mapped({})
    with pytest.raises(Refusal, match=r"no column “nama”.*: code\."):
        mapped({"code": "1"}, key="code", name="nama")


def test_a_map_is_not_advised_a_setting_that_only_tables_have(mapped):
    _geography, notices = mapped({"name": "Ségou"}, key="name")
    assert str(notices[0]).endswith("If letters look wrong, save it again as UTF-8.")
