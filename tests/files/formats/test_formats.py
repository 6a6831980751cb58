import gzip
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyogrio
import pyreadstat
import pytest
import xlwt

from estimators.notices import Refusal
from fertility_atlas.examples import surveys
from fertility_atlas.files.formats import delimited, text_rows
from fertility_atlas.files.formats.opening import open_table
from fertility_atlas.places.area_columns import guess_area
from fertility_atlas.settings.sources import TableFile
from fertility_atlas.surveys.recognition import guesses
from geodata import indonesia
from tests.helpers import HISTORY, ROSTER, WOMEN, histories, notices_text, women


def by_age(**values):
    ages = [f"{age}-{age + 4}" for age in range(15, 50, 5)]
    return pd.DataFrame({"area": np.repeat(["a", "b"], 7), "age": ages * 2, **values})


def census():
    return surveys.census_roster(
        np.full(38, 0.07), lambda age, sex: 0.99**age, 600, np.random.default_rng(1)
    ).assign(area="a")


SAMPLES = {
    "area_estimates": (
        pd.DataFrame(
            {"area": ["Pé", "b", "c"], "estimate": [3.927, 2.5, 4.25], "se": [0.3, 0.41, 0.2]}
        ),
        "area estimate se",
        "tfr",
    ),
    "area_counts": (
        pd.DataFrame({"area": ["a", "b"], "births": [31, 0], "exposure": [1200.5, 40.25]}),
        "area births exposure",
        "afr",
    ),
    "age_counts": (
        by_age(births=np.arange(14) * 9, exposure=np.arange(14) * 100.5 + 900),
        "area age births exposure",
        "tfr",
    ),
    "age_rates": (by_age(rate=np.arange(14) * 7.25), "area age rate", "tfr"),
    "women": (women(count=300), WOMEN, "tfr"),
    "birth_history": (histories(count=200), HISTORY, "tfr"),
    "household_roster": (census(), ROSTER, "tfr"),
    "open_intervals": (
        women(count=200).assign(years_since_birth=np.arange(200) % 30 / 4),
        "area age years_since_birth",
        "tmfr",
    ),
    "child_mother_matrix": (
        pd.DataFrame(
            {"age": [*range(10, 65), "unmatched"], "women": 100.5, "c0": 7, "c1": 6, "c2": 5}
        ),
        {"age": "age", "women": "women", "children": "c*"},
        "tfr",
    ),
    "cell_counts": (
        women(count=300).assign(exposure=1.5, exposure_w2=2.25, women=1),
        "area stratum cluster age births exposure exposure_w2 women",
        "tfr",
    ),
}


def office(frame):
    header, *rows = frame.to_csv(index=False, sep=";", decimal=",").splitlines()
    blank = ";" * (len(frame.columns) - 1)
    numbering = ";".join(f"({k + 1})" for k in range(len(frame.columns)))
    lines = [
        "Tabel 3, hasil – 2019" + blank,
        blank,
        header,
        numbering,
        *rows[:1],
        blank,
        header,
        *rows[1:],
        blank,
        "Sumber: BPS, diolah" + blank,
    ]
    return "\r\n".join(lines).encode("cp1252")


def write_xls(frame, path):
    sheet = (book := xlwt.Workbook()).add_sheet("data")
    for row, cells in enumerate(
        [frame.columns, *frame.astype(object).where(frame.notna(), None).to_numpy()]
    ):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(path)


def zipped(frame, path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("README.txt", "notes")
        archive.writestr("data/s.csv", frame.to_csv(index=False))


WRITERS = {
    "bom.csv": lambda f, p: f.to_csv(p, index=False, encoding="utf-8-sig"),
    "utf16.tsv": lambda f, p: f.to_csv(p, index=False, sep="\t", encoding="utf-16"),
    "pipes.txt": lambda f, p: f.to_csv(p, index=False, sep="|", na_rep="-"),
    "quoted_commas.csv": lambda f, p: f.to_csv(p, index=False, decimal=",", na_rep="…"),
    "shouting.csv": lambda f, p: p.write_bytes(
        f.rename(columns=str.upper).to_csv(index=False).replace(",", " , ").encode()
    ),
    "office.csv": lambda f, p: p.write_bytes(office(f)),
    "s.csv.gz": lambda f, p: p.write_bytes(gzip.compress(f.to_csv(index=False).encode())),
    "s.zip": zipped,
    "s.xlsx": lambda f, p: f.to_excel(p, index=False, startrow=2, startcol=1),
    "s.xls": write_xls,
    "s.ods": lambda f, p: f.to_excel(p, index=False, engine="odf"),
    "s.sav": lambda f, p: pyreadstat.write_sav(f, str(p)),
    "s.zsav": lambda f, p: pyreadstat.write_sav(f, str(p), compress=True),
    "s.dta": lambda f, p: pyreadstat.write_dta(f, str(p)),
    "s.xpt": lambda f, p: pyreadstat.write_xport(f, str(p)),
    "it's [1].parquet": lambda f, p: f.to_parquet(p),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("layout", SAMPLES)
def test_every_layout_gives_the_clean_result_in_every_form(run, tmp_path, layout, name):
    frame, roles, indicator = SAMPLES[layout]
    frame = frame.astype({"age": str}) if layout == "child_mother_matrix" else frame
    WRITERS[name](frame, tmp_path / name)
    clean, other = (
        run(survey, layout, roles, indicator=indicator).table[["direct", "direct_se"]]
        for survey in (frame, name)
    )
    assert clean["direct"].notna().all()
    pd.testing.assert_frame_equal(other, clean)


def test_portable_spss(run, tmp_path):
    pyreadstat.write_por(women(), str(tmp_path / "s.por"))
    pd.testing.assert_frame_equal(
        run("s.por", "women", WOMEN).table, run(women(), "women", WOMEN).table
    )


def test_dbase(run, tmp_path):
    pyogrio.write_dataframe(women(), tmp_path / "s.dbf", driver="ESRI Shapefile")
    pd.testing.assert_frame_equal(
        run("s.dbf", "women", WOMEN).table, run(women(), "women", WOMEN).table
    )


LATE_CHANGES = {
    "none": lambda lines: lines,
    "decimal commas": lambda lines: [line.replace(",", ";").replace(".", ",") for line in lines],
    "an age in words": lambda lines: [
        *lines[:1400],
        re.sub(r",(\d+),(\d)$", r",\1 tahun,\2", lines[1400]),
        *lines[1401:],
    ],
    "a repeated header": lambda lines: [*lines[:1300], lines[0], *lines[1300:]],
    "empty rows": lambda lines: [*lines[:1300], ",,,,,", "", *lines[1300:]],
    "a note": lambda lines: [*lines[:1300], "Catatan: é", *lines[1300:]],
    "a note with its separators": lambda lines: [*lines[:1300], "Catatan: x,,,,,", *lines[1300:]],
    "a footnote": lambda lines: [*lines, "Sumber: BPS,,,,,"],
}


@pytest.mark.slow
@pytest.mark.parametrize("change", LATE_CHANGES)
def test_a_large_csv_gets_the_same_treatment(run, put, monkeypatch, change):
    clean = run(women(), "women", WOMEN).table
    monkeypatch.setattr(delimited, "LARGE_BYTES", 0)
    monkeypatch.setattr(delimited, "_PROBE_BYTES", 4000)
    monkeypatch.setattr(text_rows, "FEW_CHARACTERS", 500)
    lines = LATE_CHANGES[change](women().to_csv(index=False).splitlines())
    pd.testing.assert_frame_equal(
        run(put("\n".join(lines).encode("cp1252")), "women", WOMEN).table, clean
    )


def test_merged_headers_sheets_and_a_total_row(run_ntt, ntt, tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = "Cover"
    for year, factor in (("2019", 1), ("2020", 2)):
        sheet = book.create_sheet(year)
        rows = [
            ["Tabel 5"],
            ["district", "Langsung", None, "EBLUP", None],
            [None, "TFR", "RSE", "TFR", "RSE"],
            [-1, -2, -3, -4, -5],
            ["Kabupaten"],
        ]
        for row in [
            *rows,
            *ntt.assign(tfr=ntt["tfr"] * factor).to_numpy().tolist(),
            ["Nusa Tenggara Timur", 3.3, 2.3, 3.3, 2],
        ]:
            sheet.append(row)
        sheet.merge_cells("B2:C2")
        sheet.merge_cells("A2:A3")
    book.save(tmp_path / "s.xlsx")
    columns = {"estimate": "Langsung TFR", "rse": "langsung / rse"}
    result = run_ntt("s.xlsx", columns=columns)
    pd.testing.assert_frame_equal(result.table, run_ntt(ntt).table)
    assert all(
        words in notices_text(result)
        for words in ("“2019” was read", "set aside as totals: Nusa Tenggara Timur", "“Kabupaten”")
    )
    assert (
        run_ntt("s.xlsx", {"sheet": "2020"}, columns=columns).table["direct"]["5301"] == 2 * 3.927
    )
    with pytest.raises(
        Refusal, match="several columns that “tfr” may mean"
    ):  # two columns could be meant
        run_ntt("s.xlsx")


def test_an_ambiguous_number_is_asked_about_and_the_answer_is_kept(run):
    survey, roles = "area;births;exposure\na;40;1.234\nb;20;987\n", "area births exposure"
    with pytest.raises(Refusal, match=r"row 2 \(a\): “1.234” may have decimals"):
        run(survey, "area_counts", roles, indicator="afr")
    assert run(survey, "area_counts", roles, {"decimal": ","}, indicator="afr").table["direct"][
        "a"
    ] == pytest.approx(40 / 1.234)
    assert run(survey + "c;1;1.050,5\n", "area_counts", roles, indicator="afr").table["direct"][
        "a"
    ] == pytest.approx(40 / 1.234)


def test_an_ambiguous_weight_far_down_a_file_is_asked_about(run):
    sample = women().assign(weight="950")
    sample.loc[1400, "weight"] = "1.050"
    with pytest.raises(Refusal, match=r"row 1402.*“1.050”"):
        run(sample, "women", WOMEN)


def test_an_rse_that_may_be_a_fraction_is_asked_about(run_ntt, ntt):
    with pytest.raises(Refusal, match="rse_unit"):
        run_ntt(ntt.assign(rse=ntt["rse"] / 100))
    pd.testing.assert_frame_equal(
        run_ntt(ntt.assign(rse=ntt["rse"] / 100), {"rse_unit": "fraction"}).table,
        run_ntt(ntt).table,
    )


def test_dates_in_place_of_month_codes(run):
    sample = histories()

    def dated(form):
        columns = sample.columns[3:]
        return sample.assign(
            **{
                c: sample[c].map(
                    lambda code: form.format(
                        int((code - 1) % 12 + 1), int((code - 1) // 12 + 1900)
                    ),
                    na_action="ignore",
                )
                for c in columns
            }
        )

    clean = run(sample, "birth_history", HISTORY).table
    for form, options in (
        ("{1}-{0:02}-15", {}),
        ("{0}/25/{1}", {}),
        ("03/{0}/{1}", {"dates": "day_first"}),
    ):
        pd.testing.assert_frame_equal(
            run(dated(form), "birth_history", HISTORY, options).table, clean
        )
    with pytest.raises(Refusal, match="day or the month"):
        run(dated("03/{0}/{1}"), "birth_history", HISTORY)


def test_user_missing_values_filters_and_recodes(run, tmp_path):
    sample = women().assign(births=lambda t: t["births"].clip(upper=1))
    coded = pd.concat(
        [sample.assign(sex=2, births=2 - sample["births"]), sample.assign(sex=1, births=9)]
    )
    pyreadstat.write_sav(
        coded,
        str(tmp_path / "s.sav"),
        missing_ranges={"births": [9]},
        variable_value_labels={"sex": {1: "Laki-laki", 2: "Perempuan"}},
        column_labels={"births": "Melahirkan"},
    )
    recode = {"recode": {"births": {"1": 1, "2": 0}}}
    for wanted in (2, "perempuan"):
        result = run("s.sav", "women", WOMEN, recode | {"filter": {"sex": wanted}})
        pd.testing.assert_frame_equal(result.table, run(sample, "women", WOMEN).table)
        assert "filter left out 1,500 rows" in notices_text(result)
    with pytest.raises(Refusal, match=r"no number of births.* 1,500 rows"):
        run("s.sav", "women", WOMEN, recode)
    with pytest.raises(Refusal, match="recode them to 1 and 0"):
        run("s.sav", "women", WOMEN, {"filter": {"sex": 2}})
    assert "seems to hold men" in notices_text(
        run(pd.concat([sample.assign(sex=2), sample.assign(sex=1)]).sort_index(), "women", WOMEN)
    )
    assert open_table(tmp_path / "s.sav", TableFile(file="s.sav")).labels == {
        "births": "Melahirkan"
    }


@pytest.mark.parametrize(
    ("header", "row", "layout", "roles"),
    [
        (
            "R101,R102,STRATA,PSU,FWT,UMUR,LAHIR",
            "53,1,1,1,9,20,0",
            "women",
            {"area": ["R101", "R102"], "weight": ["FWT"], "births": ["LAHIR"]},
        ),
        (
            "SERIAL,PERNUM,PERWT,AGE,SEX,MOMLOC",
            "1,1,1,1,1,1",
            "household_roster",
            {"household": ["SERIAL"], "mother_line": ["MOMLOC"]},
        ),
        (
            "No,Kabupaten/Kota,TFR,RSE (%)",
            "1,Alor,3.4,10.1",
            "area_estimates",
            {"area": ["Kabupaten/Kota"], "rse": ["RSE (%)"]},
        ),
        (
            "kode,jumlah kelahiran,jumlah perempuan",
            "5301,3,40",
            "area_counts",
            {"area": ["kode"], "exposure": ["jumlah perempuan"]},
        ),
    ],
)
def test_layouts_and_roles_are_guessed(put, tmp_path, header, row, layout, roles):
    table = open_table(tmp_path / put(f"{header}\n{row}\n"), TableFile(file="s.csv"))
    found = guesses.guess_roles(table, layout) | {
        "area": guess_area(table, indonesia.districts(), [])
    }
    assert guesses.guess_layout(table) == layout
    assert {role: found[role] for role in roles} == roles


def test_a_heading_above_the_names_and_a_row_of_units_change_nothing(run, run_ntt, ntt):
    sample = histories().rename(columns=lambda name: name.upper().replace("_", "$"))
    headed = run("Identity,,Values,,,,,\n" + sample.to_csv(index=False), "birth_history", HISTORY)
    pd.testing.assert_frame_equal(headed.table, run(histories(), "birth_history", HISTORY).table)
    header, rows = ntt.to_csv(index=False).split("\n", 1)
    pd.testing.assert_frame_equal(run_ntt(f"{header}\n,-,-,-,-\n{rows}").table, run_ntt(ntt).table)
