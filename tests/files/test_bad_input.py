import json
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from estimators.notices import Refusal
from tests.helpers import HISTORY, WOMEN, histories, notices_text, women


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda text: text.replace("tfr", "tft"), "no column “tfr”. Nearest in spelling: tft"),
        (
            lambda text: text.replace("3.455", "tiga"),
            r"column “tfr”, row 8 \(Alor\): “tiga” is not a number",
        ),
        (
            lambda text: text.replace("10.152", "-10.152"),
            r"column “rse”: a negative value in 1 row: row 8 \(Alor\)",
        ),
        (lambda text: text.replace("3.455", "345.5"), "estimate is impossibly high for Alor"),
        (lambda text: text.replace("3.455", "3,455"), "Row 8 of survey.csv has 6 cells"),
        (lambda text: text.replace("3.455,", ""), "Row 8 of survey.csv has 4 cells"),
        (lambda text: text.replace("Alor", '"Alor'), "never closed, on line 8"),
        (lambda text: text.replace("Alor", ""), "1 row has values but no area: row 8"),
        (lambda text: text.replace("Alor", "Sikka"), "Sikka appears more than once"),
        (lambda text: text.split("\n", 1)[1], "has no header"),
        (lambda text: text.split("\n")[0] + "\n", "no rows to use"),
        (lambda text: "\n", "is empty"),
    ],
)
def test_a_spoiled_table_is_refused_with_its_cause(run_ntt, ntt, spoil, words):
    with pytest.raises(Refusal, match=words):
        run_ntt(spoil(ntt.to_csv(index=False, lineterminator="\n")))


@pytest.mark.parametrize(
    "suffix",
    [
        "csv",
        "xlsx",
        "xls",
        "ods",
        "sav",
        "dta",
        "sas7bdat",
        "dbf",
        "parquet",
        "zip",
        "csv.gz",
        "pdf",
    ],
)
@pytest.mark.parametrize(
    "content", [b"", b"PK\x03\x04 cut short", np.random.default_rng(1).bytes(3000)]
)
def test_a_damaged_file_is_refused_by_name(run_ntt, put, suffix, content):
    with pytest.raises(Refusal, match=f"broken.{suffix}"):
        run_ntt(put(content, f"broken.{suffix}"))


def test_text_in_a_covariate_matters_only_if_it_is_used(run_ntt, ntt):
    survey = ntt.assign(doctors=["unknown", *range(21)], island=list("ab") * 11)
    assert len(run_ntt(survey).table) == 22
    with pytest.raises(
        Refusal, match=r"“doctors”, row 2 \(Sumba Barat\): “unknown” is not a number"
    ):
        run_ntt(survey, model={"covariates": "doctors"})
    with pytest.raises(Refusal, match=r"treat it as categories .*model.categorical"):
        run_ntt(survey, model={"covariates": "island"})
    with pytest.raises(Refusal, match="Nearest in spelling: doctors"):
        run_ntt(survey, model={"covariates": "doktors"})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        ("b3_01", 1500, "a birth dated after the interview"),
        ("b3_02", 700, "a birth dated before the mother's own"),
        ("v005", np.nan, "a missing or negative weight"),
        ("v005", -1, "a missing or negative weight"),
        ("v011", np.nan, "no date"),
        ("v011", 1990, "an impossible age"),
        ("v021", np.nan, "an empty cell"),
        ("v021", "n/a", "an empty cell"),
    ],
)
def test_invalid_rows_are_refused_or_left_out_with_a_count_and_examples(run, column, value, words):
    sample = histories().astype({column: object})
    sample.loc[[3, 10], column] = value
    with pytest.raises(Refusal, match=f"{words}.* in 2 rows, such as row 5 or 12"):
        run(sample, "birth_history", HISTORY)
    result = run(sample, "birth_history", HISTORY, {"invalid_rows": "leave_out"})
    assert f"left out 2 rows with {words}" in str(result.warnings[0])
    pd.testing.assert_frame_equal(
        result.table, run(sample.drop([3, 10]), "birth_history", HISTORY).table
    )


def test_zero_weights_and_other_ages_are_reported(run):
    sample = women()
    sample.loc[0, "weight"], sample.loc[[1, 2], "age"] = 0, 60
    told = notices_text(run(sample, "women", WOMEN))
    assert "left out 1 row with a weight of zero (row 2)" in told
    assert "left out 2 rows with an age outside 10-49" in told


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("b,-1,10", "a negative value"),
        ("b,2,0", "births but no exposure"),
        ("b,,10", "no number of births"),
    ],
)
def test_impossible_counts(run, row, words):
    with pytest.raises(Refusal, match=rf"{words}.* in 1 row: row 3 \(b\)"):
        run(
            f"area,births,exposure\na,1,40\n{row}\n",
            "area_counts",
            "area births exposure",
            indicator="afr",
        )


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("15-24,1,90", "“15-24” is not one of"),
        ("15-19,1,90\n17,1,20", "more than once"),
        ("remaja,1,90", "not an age"),
    ],
)
def test_age_groups_that_do_not_fit(run, rows, words):
    with pytest.raises(Refusal, match=words):
        run(
            "area,age,births,exposure\n" + "".join(f"a,{row}\n" for row in rows.split("\n")),
            "age_counts",
            "area age births exposure",
        )


def far_cell(path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "district", 1
    book.save(path)


def claiming(size, member):
    def write(path):
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr(member, "x")
            archive.getinfo(member).file_size = size

    return write


def repeated_cells(path):
    pd.DataFrame({"a": [1]}).to_excel(path.with_name("small.ods"), index=False, engine="odf")
    with (
        zipfile.ZipFile(path.with_name("small.ods")) as small,
        zipfile.ZipFile(path, "w") as archive,
    ):
        for name in small.namelist():
            content = small.read(name).replace(
                b"<table:table-row", b'<table:table-row table:number-rows-repeated="500000"'
            )
            archive.writestr(
                name,
                content.replace(
                    b"<table:table-cell ", b'<table:table-cell table:number-columns-repeated="90" '
                ),
            )


TOO_LARGE = {
    "far.xlsx": (far_cell, "spans more than 30,000,000 cells"),
    "repeats.ods": (repeated_cells, "spans more than 30,000,000 cells"),
    "bomb.zip": (claiming(9 * 10**9, "s.csv"), "limit for this kind of file is 8,000 MB"),
    "bomb.xlsx": (
        claiming(2 * 10**9, "xl/worksheets/sheet1.xml"),
        "limit for this kind of file is 1,000 MB",
    ),
    "wide.csv": (
        lambda path: path.write_text("a," * 30_000 + "\n" + "1," * 30_000),
        "limit is 20,000",
    ),
    "line.csv": (lambda path: path.write_text("a," * 20_000_000), "a line of more than"),
    "heavy.geojson": (
        lambda path: path.write_text('{"coordinates":[' + "[0,0]," * 21_000_000),
        "limit is 20,000,000",
    ),
    "heavy.zip": (claiming(400_000_000, "a.shp"), "limit is 20,000,000"),
}


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these caps")
@pytest.mark.parametrize("name", TOO_LARGE)
def test_a_file_past_a_limit_is_refused_within_caps_on_memory_and_time(tmp_path, put, ntt, name):
    import resource

    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (1_500_000_000,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (30, 30))

    write, words = TOO_LARGE[name]
    write(tmp_path / name)
    survey, geography = (put(ntt), name) if name.startswith("heavy") else (name, "none")
    put(
        f'geography = {json.dumps(geography)}\n[survey]\nfile = "{survey}"\nlayout = '
        f'"area_estimates"\ncolumns = {{area = "district"}}',
        "a.toml",
    )
    done = subprocess.run(
        [sys.executable, "-m", "fertility_atlas", "run", "a.toml", "--out", "out"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        preexec_fn=cap,
    )
    assert (done.returncode, words in done.stderr) == (2, True), done.stderr


def test_an_area_without_an_estimate_is_named(run_ntt, ntt):
    result = run_ntt(ntt.replace(3.455, np.nan))
    assert result.table["status"]["5307"] == "unsampled"
    assert "Alor. Such an area counts as not sampled" in str(result.warnings[0])
