import pandas as pd
import pyreadstat
import pytest

from estimators.notices import Refusal
from geodata import indonesia
from geodata.neighbours import adjacency
from tests.helpers import HISTORY, WOMEN, histories, notices_text, women


@pytest.fixture
def coded(ntt):
    register = indonesia.register().query("province == 'Nusa Tenggara Timur'")
    return lambda column: ntt.assign(label=ntt["district"], district=register[column].to_numpy())[
        ["district", "label", "tfr", "rse"]
    ]


def is_right(result):
    return list(result.table["direct"][["5301", "5303", "5310"]]) == [3.927, 3.375, 2.691]


def test_codes_that_prove_no_scheme_are_read_as_bps_with_a_warning(run_ntt, coded):
    result = run_ntt(coded("area").drop(columns="label"))
    assert is_right(result)
    assert "nothing in the file proves it" in str(result.warnings[0])
    assert is_right(run_ntt(coded("kemendagri").drop(columns="label"), {"codes": "kemendagri"}))


def test_names_or_dots_settle_the_scheme(run_ntt, coded, tmp_path):
    ministry = coded("kemendagri")
    assert is_right(named := run_ntt(ministry))
    assert not named.warnings
    assert "Kemendagri codes, which agree with its names" in notices_text(named)
    # In a spreadsheet the dotted codes are numbers, and 53.10 is 53.1.
    ministry.assign(district=ministry["district"].astype(int) / 100).drop(columns="label").to_excel(
        tmp_path / "s.xlsx", index=False
    )
    assert is_right(run_ntt("s.xlsx"))


def test_a_code_that_contradicts_its_name_is_refused(run_ntt, coded):
    survey = coded("area")
    survey.loc[[0, 1], "district"] = ["5302", "5301"]
    with pytest.raises(Refusal, match="“5302” \\(its name says 5301 Sumba Barat"):
        run_ntt(survey)


def test_a_near_match_is_suggested_and_only_applied_when_asked(run_ntt, ntt):
    survey = ntt.replace({"Sumba Tengah": "Sumba", "Ende": "Atlantis"})
    with pytest.raises(Refusal, match=r"“Atlantis”.*“Sumba” \(did you mean 5316 Sumba Tengah"):
        run_ntt(survey)
    result = run_ntt(survey, {"matches": {"Sumba": 5316, "Atlantis": ""}})
    assert (result.table["direct"]["5316"], len(result.table)) == (5.14, 21)
    assert "left out, as you chose: Atlantis" in notices_text(result)


def test_a_bare_name_of_both_a_regency_and_a_city_is_pointed_out(run_ntt, ntt):
    assert not run_ntt(ntt).warnings
    assert "“Kupang” = 5303 Kupang" in str(run_ntt(ntt[:-1]).warnings[0])
    with pytest.raises(Refusal, match="Kupang appears more than once, in rows 4, 23"):
        run_ntt(ntt.replace({"Kota Kupang": "KUPANG"}))


@pytest.mark.slow
def test_district_codes_roll_up_to_provinces(run):
    sample = women(areas=("5301", "5371", "9401"))
    by_province = run(sample.assign(area=sample["area"].str[:2]), "women", WOMEN).table
    for geography, areas in (
        ("indonesia_provinces", ["53", "94"]),
        ("indonesia_provinces_38", ["53", "95"]),
    ):
        table = run(sample, "women", WOMEN, {"codes": "bps"}, geography=geography).table
        assert list(table.index) == areas
        assert list(table["direct_se"]) == pytest.approx(list(by_province["direct_se"]))


def test_value_labels_name_the_areas(run, tmp_path):
    sample = women(areas=(11, 12, 13))
    labels = {"area": {11: "Bali", 12: "Banten", 13: "Aceh"}}  # not the provinces of those codes
    pyreadstat.write_dta(sample, str(tmp_path / "s.dta"), variable_value_labels=labels)
    named, mapped = (
        run("s.dta", "women", WOMEN, geography=geography).table
        for geography in ("none", "indonesia_provinces")
    )
    assert mapped.set_index("name")["direct"].to_dict() == named["direct"].to_dict()
    assert mapped["name"]["51"] == "Bali"


@pytest.mark.slow
def test_a_table_of_clusters_places_a_survey_that_has_no_district(run, put):
    sample = histories()
    clusters = sample[["v021", "area"]].drop_duplicates().replace({"a": "Alor", "b": "Ende"})
    source = {"file": put(clusters, "c.csv"), "columns": {"cluster": "v021", "area": "area"}}
    roles = {role: column for role, column in HISTORY.items() if role != "area"}
    joined = run(sample, "birth_history", roles, {"clusters": source}, geography="indonesia").table
    assert list(joined["direct_se"][["5307", "5311"]]) == pytest.approx(
        list(run(sample, "birth_history", HISTORY).table["direct_se"])
    )
    put(clusters.query("v021 != 7"), "c.csv")
    with pytest.raises(Refusal, match=r"no area for 1 cluster of survey\.csv: 7"):
        run(sample, "birth_history", roles, {"clusters": source}, geography="indonesia")


def test_neighbours_from_a_file_equal_those_from_the_map(run_ntt, ntt, put):
    areas = indonesia.districts().areas.query("province == 'Nusa Tenggara Timur'")
    first, second = adjacency(areas["geometry"].to_numpy())[0].nonzero()
    pairs = pd.DataFrame(
        {"area": areas["name"].to_numpy()[first], "neighbour": areas["name"].to_numpy()[second]}
    )[first < second]
    model = {"estimator": "spatial_fay_herriot"}
    assert list(
        run_ntt(ntt, model=model | {"neighbours": put(pairs, "n.csv")}).table["estimate"]
    ) == pytest.approx(list(run_ntt(ntt, model=model).table["estimate"]))
