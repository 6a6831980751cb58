"""Files that are sound but unusual, and those that fail for a reason other than damage."""

import errno
import gzip
import tempfile
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyogrio
import pyreadstat
import pytest

from estimators.notices import Refusal
from fertility_atlas.covariates.auxiliary import read_auxiliary
from fertility_atlas.files.formats.opening import open_table
from fertility_atlas.files.parsed_columns import AmbiguousFile
from fertility_atlas.settings.sources import Auxiliary, TableFile
from tests.helpers import women


@pytest.fixture
def opened(tmp_path):
    return lambda name, **options: open_table(tmp_path / name, TableFile(file=name, **options))


def cells(table):
    return table.frame(table.columns).fillna("").to_numpy().tolist()


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_read_only_by_name(opened, tmp_path, state):
    book = openpyxl.Workbook()
    for sheet, value in ((book.active, 9), (book.create_sheet("final"), 2)):
        sheet.append(["area", "tfr"])
        sheet.append(["a", value])
    book.active.sheet_state, book.active = state, 1
    book.save(tmp_path / "s.xlsx")
    assert cells(opened("s.xlsx")) == [["a", "2"]]
    assert cells(opened("s.xlsx", sheet="Sheet")) == [["a", "9"]]


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
@pytest.mark.parametrize(
    "remark",
    ["first\nsecond", "first\r\nrevised, 2021", "a\nsee tables 1, 2, 3", "long " * 40_000 + "."],
    ids=["break", "comma", "commas", "long"],
)
def test_a_line_break_or_a_long_text_in_a_cell(opened, put, remark, ending):
    lines = ["Title,,", 'area,"total\nfertility",remark', f'a,2,"{remark}"', "b,3,", ""]
    table = opened(put(ending.join(lines)))
    assert table.columns == ["area", "total fertility", "remark"]
    assert cells(table) == [["a", "2", remark.replace("\r", "")], ["b", "3", ""]]


@pytest.mark.parametrize("last", ['c,4,"z', "c,4,z", "c,4,z\n\nSource: BPS"])
def test_stray_quotation_marks_never_swallow_rows(opened, put, last):
    with pytest.raises(Refusal, match="never closed, on line 2"):
        cells(opened(put(f'area,tfr,remark\na,2,"x\nb,3,y\n{last}\n')))


def test_a_web_page_named_as_a_workbook(opened, put):
    page = """<html><head><style>td {color: red}</style></head><body><table>
    <tr><td colspan=3>Angka Kelahiran</td></tr>
    <tr><th rowspan="2">Kabupaten/Kota<th colspan="2">TFR<tr><th>2010<th>2020<sup>1</sup>
    <tr><td><b>Sumba</b>&nbsp;Barat</td><td>4,2</td><td>3,9</td></tr></table>"""
    table = opened(put(page, "s.xls"))
    assert table.columns == ["Kabupaten/Kota", "TFR / 2010", "TFR / 2020"]
    assert cells(table) == [["Sumba Barat", "4,2", "3,9"]]
    with pytest.raises(Refusal, match="a web page with no table"):
        opened(put("<!DOCTYPE html><p>Sign in, please", "s.csv"))


WRITERS = {
    "v5.xpt": lambda f, p: pyreadstat.write_xport(f, str(p), file_format_version=5),
    "v8.xpt": lambda f, p: pyreadstat.write_xport(f, str(p)),
    "s.sav": lambda f, p: pyreadstat.write_sav(f, str(p)),
    "rows.sav": lambda f, p: pyreadstat.write_sav(f, str(p), row_compress=True),
    "s.zsav": lambda f, p: pyreadstat.write_sav(f, str(p), compress=True),
    "s.por": lambda f, p: pyreadstat.write_por(f, str(p)),
    "s.dta": lambda f, p: pyreadstat.write_dta(f, str(p)),
    "s.dbf": lambda f, p: pyogrio.write_dataframe(f, p, driver="ESRI Shapefile"),
    "s.parquet": lambda f, p: f.to_parquet(p),
    "s.csv.gz": lambda f, p: p.write_bytes(gzip.compress(f.to_csv().encode())),
}


@pytest.mark.parametrize("name", WRITERS)
def test_part_of_a_file_is_never_taken_for_the_whole(opened, put, tmp_path, ntt, name):
    frame = pd.concat([ntt[["district", "tfr", "rse"]]] * 4, ignore_index=True)
    WRITERS[name](frame, tmp_path / name)
    assert len(cells(opened(name))) == 88
    whole = (tmp_path / name).read_bytes()
    for size in (len(whole) * 3 // 4, len(whole) * 3 // 4 // 80 * 80):
        with pytest.raises(Refusal, match=r"damaged|ends in the middle"):
            cells(opened(put(whole[:size], name)))


@pytest.mark.parametrize("name", ["s.csv", "s.csv.gz"])
def test_a_full_disk_is_not_blamed_on_the_file(opened, put, monkeypatch, name):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    content = b"area,tfr\na,2\n"
    put(gzip.compress(content) if name.endswith("gz") else content, name)
    monkeypatch.setattr(tempfile, "mkdtemp", full)
    with pytest.raises(Refusal, match="The disk is full"):
        cells(opened(name))


def test_a_locked_archive_and_a_wrong_encoding_are_named(opened, put, tmp_path):
    with zipfile.ZipFile(tmp_path / "s.zip", "w") as archive:
        archive.writestr("s.csv", "area,tfr\na,2\n")
        archive.getinfo("s.csv").flag_bits |= 1
    with pytest.raises(Refusal, match="locked with a password"):
        opened("s.zip")
    name = put("area,tfr\nSão,2\n".encode("cp1252"))
    with pytest.raises(Refusal, match='encoding = "cp1252"'):
        opened(name, encoding="utf-8")
    assert cells(opened(name, encoding="cp1252")) == [["São", "2"]]


def test_a_guessed_encoding_is_a_warning(run, put):
    name = put("area,estimate,se\nSão Luís,2.5,0.2\n".encode("cp1252"))
    assert "Windows-1252" in str(run(name, "area_estimates", "area estimate se").warnings[0])


def test_a_statistical_file_is_read_once_for_several_passes(opened, tmp_path, monkeypatch):
    pyreadstat.write_sav(women(), str(tmp_path / "s.sav"))
    reads, real = [], pyreadstat.read_sav
    monkeypatch.setattr(pyreadstat, "read_sav", lambda *a, **k: reads.append(k) or real(*a, **k))
    table = opened("s.sav")
    table.prefetch(["age", "births", "weight"])
    assert list(table.frame(["age", "births"])["age"]) == list(women()["age"])
    assert len(table.distinct(["age", "area"])) == 105
    assert [options.get("usecols") for options in reads] == [
        None,
        ["age", "births", "weight"],
        ["area"],
    ]


@pytest.mark.parametrize("name", ["wide.csv", "wide.parquet"])
def test_a_table_of_15000_columns(opened, tmp_path, name):
    values = np.random.default_rng(1).normal(size=(4, 15_000 if name == "wide.csv" else 300))
    frame = pd.DataFrame(values.round(4), pd.Index(list("abcd"), name="area")).add_prefix("x")
    (frame.to_csv if name == "wide.csv" else frame.to_parquet)(tmp_path / name)
    found = read_auxiliary(opened(name), Auxiliary(file=name, columns={"area": "area"}), None)
    assert (found.frame.to_numpy() == frame.to_numpy()).all()


def test_columns_parsed_together_are_read_as_each_is_alone(opened, put):
    name = put("area;a;b;c;d;e\nx;1,5;1,234;1.234;987;7%\ny;-;2,345;12.345,6;1,234;1e2\n")
    found = read_auxiliary(opened(name), Auxiliary(file=name, columns={"area": "area"}), None)
    assert found.frame.drop(columns="d").fillna(0).to_numpy().tolist() == [
        [1.5, 1.234, 1234, 7],
        [0, 2.345, 12345.6, 100],
    ]
    assert isinstance(found.problems["d"], AmbiguousFile)
