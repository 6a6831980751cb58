"""Files of DHS, MICS and IPUMS in the forms in which they are downloaded, or saved from R."""

import csv
import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from estimators.notices import Refusal
from fertility_atlas.saved import atlas_file
from tests.helpers import notices_text
from tests.surveys.simulated import as_spss, census, dhs, fixed_width, mics

OWN_CHILDREN = {"estimator": "own_children", "life_table_level": 22}
IPUMS_DHS = {"v008": "INTDATECMC", "v011": "DOBCMC", "v005": "PERWEIGHT", "v021": "IDHSPSU"}


def as_r_writes(frame):
    """With a first column of row numbers that has no name, and NA for an empty cell."""
    return frame.reset_index(drop=True).to_csv(na_rep="NA", quoting=csv.QUOTE_NONNUMERIC)


def test_a_dhs_that_went_through_r(analyse, put):
    women = dhs().assign(v020="All woman sample", v502="Never in union")
    women.columns = women.columns.str.upper().str.replace("_", ".")
    result = analyse(put(as_r_writes(women)))
    assert list(result.table["direct"]) == approx(list(analyse(dhs()).table["direct"]))


@pytest.mark.parametrize("completed", ["Completed", "COMPLÉTÉ", "[1] Completa"])
def test_a_mics_with_labels_for_its_codes(analyse, put, completed):
    women, births = mics(dhs())
    women["WM17"] = women["WM17"].map({1: completed, 2: "Partly completed"})
    result = analyse(put(as_r_writes(women)), {"births": put(as_r_writes(births), "bh.csv")})
    assert result.overall == approx(analyse(dhs()).overall)


def test_the_zip_of_a_mics_needs_no_choice(analyse, tmp_path):
    women, births = mics(dhs())
    with zipfile.ZipFile(tmp_path / "mics.zip", "w") as archive:
        for name, frame in {"bh.sav": births, "hh.sav": women[["HH1"]], "wm.sav": women}.items():
            archive.write(tmp_path / as_spss(frame, tmp_path / name), f"Datasets/{name}")
    assert analyse("mics.zip").overall == approx(analyse(dhs()).overall)


def test_a_mics_with_no_birth_history_is_read_over_12_months(analyse):
    histories = dhs(count=3000)
    last = histories.filter(like="b3_").max(axis=1)
    women = mics(histories)[0].assign(WDOBLC=last).iloc[:-1]
    result = analyse(women)
    months_ago = histories["v008"] - last
    ages = [(histories["v008"] - back - histories["v011"]) // 60 for back in range(1, 13)]
    exposure = sum(histories["v005"].groupby(age).sum().reindex(range(3, 10)) for age in ages) / 12
    births = (histories["v005"] * months_ago.between(1, 12)).groupby(
        (last - histories["v011"]) // 60
    )
    assert result.overall == approx(5 * (births.sum() / exposure).sum())
    assert "bh.sav" in notices_text(result)


@pytest.mark.parametrize("form", ["MICS6", "MICS5", "French"])
@pytest.mark.slow
def test_the_household_list_of_a_mics_is_a_roster(analyse, form):
    names = {"SERIAL": "HH2", "PERNUM": "HL1", "SEX": "HL4", "AGE": "HL6", "MOMLOC": "HL14"}
    people = census().rename(columns=names | {"PERWT": "hhweight", "GEOLEV2": "HH7"})
    people = people.drop(columns=["YEAR", "BIRTHSLYR"]).assign(
        HH1=people["HH2"] // 10, HH2=people["HH2"] % 10 + 1, HL12=1, HH5Y=2019, HH5M=6
    )
    if form == "MICS5":  # where HL14 is the father's line
        people = people.assign(HL12=people["HL14"], HL14=(people["HL14"] > 0).astype(int))
    if form == "French":
        people["HL4"] = people["HL4"].map({1: "Masculin", 2: "Féminin"})
    result = analyse(people, model=OWN_CHILDREN)
    assert result.overall == approx(analyse(census(), model=OWN_CHILDREN).overall)
    assert result.problem.years == (2017, 2018, 2019)


@pytest.mark.parametrize("file", ["ipumsi_1.dat.gz", "ipumsi_1.dat", "ipumsi_1.zip"])
@pytest.mark.slow
def test_fixed_width_data_gives_what_its_csv_gives(analyse, put, tmp_path, file):
    lines, codebook = fixed_width(census())
    put(gzip.compress(lines.encode()), "ipumsi_1.dat.gz")
    put("\ufeff" + lines.replace("\n", "\r\n", 9), "ipumsi_1.dat")
    put(codebook, "ipumsi_1.xml")
    with zipfile.ZipFile(tmp_path / "ipumsi_1.zip", "w") as archive:
        archive.writestr("extract.dat", lines)
        archive.writestr("extract.xml", codebook)
    result, wanted = analyse(file, geography="none"), analyse(census(), geography="none")
    assert result.table.index[0] == "District 1"
    assert list(result.table["direct"]) == approx(list(wanted.table["direct"]))
    sizes = [found.problem.evidence.areas["size"].sum() for found in (result, wanted)]
    assert sizes[0] == approx(sizes[1])  # so the weight's decimals were read


@pytest.mark.parametrize("with_microdata", [False, True])
@pytest.mark.slow
def test_a_saved_extract_reopens_with_its_codebook(put, tmp_path, with_microdata):
    lines, codebook = fixed_width(census())
    put(lines, "a.dat"), put(codebook, "a.xml")
    path = tmp_path / put('survey.file = "a.dat"\nmodel.estimator = "direct"', "a.toml")
    with atlas_file.open_analysis(path) as (analysis, runner):
        overall, content = (
            runner.run(analysis).overall,
            atlas_file.save(analysis, runner, with_microdata),
        )
    with atlas_file.open_analysis(tmp_path / put(content, "a.atlas")) as (analysis, runner):
        assert runner.run(analysis).overall == approx(overall)


@pytest.mark.parametrize(
    ("fault", "named"),
    [
        ("no codebook", "without a.xml"),
        ("a narrower codebook", "do not fit its codebook"),
        ("a wider codebook", "do not fit its codebook"),
        ("a web page", "link “DDI”"),
        ("hierarchical", "rectangular"),
        ("cut short", "ends in the middle"),
    ],
)
def test_what_is_wrong_with_an_extract_is_named(analyse, put, fault, named):
    people = census().head(50)
    lines, _ = fixed_width(people)
    codebooks = {
        "a narrower codebook": fixed_width(people.iloc[:, :-1])[1],
        "a wider codebook": fixed_width(people.assign(MARST=1))[1],
        "a web page": "<html><body>Log in</body>",
        "hierarchical": fixed_width(people, "hierarchical")[1],
        "cut short": fixed_width(people)[1],
    }
    if fault in codebooks:
        put(codebooks[fault], "a.xml")
    with pytest.raises(Refusal, match=named):
        analyse(put(lines[:-9] if fault == "cut short" else lines, "a.dat"))


@pytest.mark.parametrize("model", [None, OWN_CHILDREN])
@pytest.mark.slow
def test_an_extract_with_labels_for_its_codes(analyse, put, model):
    people = census().sort_values("SEX")
    ages = {0: "Less than 1 year", 1: "1 year", 2: "2 years"}
    labelled = people.assign(
        SEX=people["SEX"].map({1: "Male", 2: "Female"}),
        AGE=people["AGE"].map(lambda age: ages.get(age, age)),
        BIRTHSLYR=people["BIRTHSLYR"].map(
            {0: "None", 1: "1 (1 or more)", 9: "NIU (not in universe)"}
        ),
    )
    if model is None:
        people, labelled = people.drop(columns="MOMLOC"), labelled.drop(columns="MOMLOC")
    result = analyse(put(as_r_writes(labelled), "r.csv"), model=model)
    assert result.overall == approx(analyse(people, model=model).overall)


@pytest.mark.slow
def test_a_column_is_judged_by_all_its_rows(analyse):
    people = census().drop(columns="BIRTHSLYR")
    motherless_first = people.sort_values("MOMLOC")
    assert motherless_first["MOMLOC"].head(1000).max() == 0
    assert analyse(motherless_first, model=OWN_CHILDREN).overall == approx(
        analyse(people, model=OWN_CHILDREN).overall
    )


@pytest.mark.slow
def test_the_geography_is_one_that_every_sample_has(analyse):
    samples = [
        census(year)
        .rename(columns={"GEOLEV2": f"GEO2_XX{year}"})
        .assign(GEOLEV1=1 + census()["GEOLEV2"] % 2)
        for year in (2000, 2010)
    ]
    assert analyse(pd.concat(samples)).analysis.survey.columns["area"] == ["GEOLEV1"]
    assert "no geography that is filled in every sample" in notices_text(
        analyse(pd.concat(samples).drop(columns="GEOLEV1"))
    )
    latest = analyse(pd.concat(samples), {"filter": {"YEAR": 2010}})
    assert latest.analysis.survey.columns["area"] == ["GEO2_XX2010"]


@pytest.mark.parametrize("answer", [np.nan, 9])
@pytest.mark.parametrize(("asked", "unasked"), [(2000, 2010), (2010, 2000)])
@pytest.mark.slow
def test_a_sample_that_did_not_ask_is_left_out(analyse, answer, asked, unasked):
    samples = {asked: census(asked), unasked: census(unasked).assign(BIRTHSLYR=answer)}
    result = analyse(pd.concat([samples[2000], samples[2010]]).drop(columns="MOMLOC"))
    assert (result.overall, result.problem.years) == (approx(analyse(census()).overall), (asked,))
    assert f"“BIRTHSLYR” was not asked in {unasked}" in " ".join(map(str, result.warnings))


@pytest.mark.slow
def test_a_sample_that_did_not_ask_still_counts_its_children(analyse):
    both = pd.concat([census(2000), census(2010).assign(BIRTHSLYR=np.nan)])
    by_children = analyse(census(), model=OWN_CHILDREN).overall
    assert analyse(both, model={"life_table_level": 22}).overall == approx(by_children)


@pytest.mark.parametrize(
    ("people", "named", "not_named"),
    [
        (lambda: census().drop(columns=["PERNUM", "BIRTHSLYR"]), "Add PERNUM to link", "SERIAL"),
        (lambda: census().assign(MOMLOC=0, BIRTHSLYR=np.nan), "no answer in any row", "Add"),
    ],
)
def test_an_extract_is_asked_only_for_what_it_lacks(analyse, people, named, not_named):
    with pytest.raises(Refusal, match=named) as refusal:
        analyse(people())
    assert not_named not in str(refusal.value)


def test_a_full_file_is_not_called_empty(run):
    people = census().assign(SEX=census()["SEX"].map({1: "Male", 2: "Female"}))
    with pytest.raises(Refusal, match=r"asks for “2” in “SEX”, which holds .*“Female”") as refusal:
        run(people, "women", {"age": "AGE", "births": "BIRTHSLYR"}, {"filter": {"SEX": 2}})
    assert "empty" not in str(refusal.value)


def test_a_file_whose_rows_were_all_left_out_says_why(run):
    with pytest.raises(Refusal, match=r"has rows, but no rows to use.*an age outside"):
        run(census().assign(AGE=70, BIRTHSLYR=0), "women", {"age": "AGE", "births": "BIRTHSLYR"})


def ipums_dhs(women):
    women = women.drop(columns=["v007", "v024"]).fillna(9999).rename(columns=IPUMS_DHS)
    return women.set_axis(women.columns.str.replace("b3", "KIDDOBCMC"), axis=1)


def test_ipums_dhs_gets_the_checks_of_a_dhs(analyse, run):
    women = ipums_dhs(dhs()).assign(URBAN=dhs()["v021"] % 2 + 1, AWFACTT=1.1, AWFACTU=1.2)
    by_residence = analyse(women, {"columns": {"area": "URBAN"}})
    assert by_residence.overall == approx(analyse(dhs()).overall / 1.2)
    columns = dict(by_residence.analysis.survey.columns)
    del columns["all_women_factor"]
    by_hand = run(women, "birth_history", columns, {"missing": {"KIDDOBCMC_*": 9999}})
    assert "the column AWFACTU" in notices_text(by_hand)


def test_ipums_dhs_with_two_countries_and_labels(analyse):
    first, second = ipums_dhs(dhs(1)), ipums_dhs(dhs(2, months_later=24))
    both = pd.concat([first.assign(COUNTRY="Aland"), second.assign(COUNTRY="Bland")])
    result = analyse(both.replace({9999: "NIU (not in universe)"}))
    assert result.overall == approx(analyse(dhs(1)).overall)
    assert "only Aland was read" in notices_text(result)
