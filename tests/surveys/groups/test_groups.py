"""Rates by residence, education and wealth, on simulated surveys."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from fertility_atlas.export import tables
from fertility_atlas.files.locations import in_folder
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.results.summaries import groups
from fertility_atlas.saved import atlas_file
from fertility_atlas.settings.analysis import validate_analysis
from fertility_atlas.text.groups import who_has_the_births
from tests.helpers import HISTORY, ROSTER, WOMEN, histories, women
from tests.surveys.simulated import LABELS, bali, dhs

ROLES = {role: role for role in WOMEN.split()}
TWO_PROVINCES = ("5101", "5102", "5201", "5202", "5301", "5302")
LIFE_TABLE = {"life_table_level": 22}


def rows_of(result, characteristic, indicator="tfr", province=""):
    rows = groups.rates(result).set_index("group")
    wanted = [characteristic, indicator, province]
    return rows[(rows[["characteristic", "indicator", "province"]] == wanted).all(axis=1)]


def assert_equal(rows, by_area):
    columns = ["estimate", "se", "lower", "upper", "women"]
    assert len(rows) == len(by_area.table)
    assert np.allclose(rows[columns], by_area.table[columns].astype(float))


def noted(result):
    return " ".join(map(str, result.groups().notices))


def with_wealth(survey, groups=3):
    return survey.assign(wealth=np.random.default_rng(2).integers(1, groups + 1, len(survey)))


def households(count=1500):
    """A woman and a child each. Every fifth child's mother lives elsewhere."""
    random = np.random.default_rng(3)
    homes = pd.DataFrame({"household": range(count), "area": random.choice(["a", "b"], count)})
    homes = homes.assign(cluster=homes["household"] % 40, town=homes["household"] % 40 // 25 + 1)
    age = random.integers(15, 50, count)
    mothers = homes.assign(line=1, sex=2, age=age, mother_line=0)
    mothers["school"] = random.choice(["primary", "secondary"], count)
    children = homes.assign(line=2, sex=random.integers(1, 3, count), school="")
    children = children.assign(
        age=random.integers(0, 8, count), mother_line=(random.random(count) > 0.2).astype(int)
    )
    return pd.concat([mothers, children[(age - children["age"]).between(16, 42)]])


def recognised(tmp_path, file, **settings):
    document = {"geography": "none", "survey": {"file": file}, "model": {"estimator": "direct"}}
    return Runner(in_folder(tmp_path)).run(validate_analysis(document | settings, "analysis.toml"))


@pytest.mark.parametrize("indicator", ["tfr", "afr"])
def test_a_group_is_a_run_with_its_column_as_the_area(run, indicator):
    survey, options = with_wealth(women()), {"multiplier": 1.1}
    result = run(survey, "women", ROLES | {"wealth": "wealth"}, options)
    by_area = run(survey, "women", ROLES | {"area": "wealth"}, options, indicator=indicator)
    assert_equal(rows_of(result, "wealth", indicator), by_area)


def test_a_province_has_its_own_women_alone(run):
    survey = with_wealth(women(areas=TWO_PROVINCES))
    result = run(
        survey, "women", ROLES | {"wealth": "wealth"}, {"codes": "bps"}, geography="indonesia"
    )
    bali = run(survey[survey["area"] < "52"], "women", ROLES | {"area": "wealth"})
    assert np.allclose(rows_of(result, "wealth", province="Bali")["estimate"], bali.table["direct"])


@pytest.mark.slow
def test_groups_follow_the_reported_year(run):
    survey = with_wealth(histories())
    result = run(survey, "birth_history", HISTORY | {"wealth": "wealth"}, year=2014)
    by_area = run(survey, "birth_history", HISTORY | {"area": "wealth"}, year=2014)
    assert_equal(rows_of(result, "wealth"), by_area)


def test_groups_are_of_the_reported_round(run):
    first, last = (with_wealth(women(seed)).assign(year=2020 + seed) for seed in (1, 2))
    roles = ROLES | {"wealth": "wealth", "year": "year"}
    result = run(pd.concat([first, last]), "women", roles, year=2021)
    assert_equal(rows_of(result, "wealth"), run(first, "women", ROLES | {"area": "wealth"}))


def test_a_child_takes_its_mothers_group_and_none_is_lost(run):
    people, roles = households(), {role: role for role in [*ROSTER.split(), "cluster"]}

    def by(columns, survey=people):
        return run(survey, "household_roster", roles | columns, model=LIFE_TABLE)

    result = by({"residence": "town", "education": "school"})
    assert_equal(rows_of(result, "residence"), by({"area": "town"}))
    # If the two levels have the very same families, each has the whole sample's rate.
    twice = pd.concat(
        people.assign(
            household=people["household"] * 2 + k, school=np.where(people["line"] == 1, level, "")
        )
        for k, level in enumerate(["primary", "secondary"])
    )
    whole = by({"area": []}, twice).table.iloc[0]
    rows = rows_of(by({"education": "school"}, twice), "education")
    assert np.allclose(rows[["estimate", "se"]], [[whole["estimate"], whole["se"]]] * 2)


def test_a_dhs_finds_its_columns_and_has_no_afr_by_higher_education(tmp_path):
    survey = dhs().assign(v025=lambda rows: rows["v021"] // 13 + 1, v106=np.arange(600) % 4)
    survey.loc[:6, "v106"] = 9
    labels = {"v025": {1: "Town", 2: "Country"}}
    pyreadstat.write_sav(survey, tmp_path / "women.sav", variable_value_labels=labels)
    result = recognised(tmp_path, "women.sav")
    assert list(rows_of(result, "residence").index) == ["Town", "Country"]
    levels = ["no education", "primary", "secondary", "higher"]
    assert list(rows_of(result, "education").index) == levels
    assert list(rows_of(result, "education", "afr").index) == levels[:3]
    assert "have not finished school" in noted(result)
    assert "for 7 women" in noted(result) and "9 (7)" in noted(result)


def test_an_ever_married_sample_takes_each_characteristics_own_factor(tmp_path, put):
    survey = dhs().assign(v020=1, v025=lambda rows: rows["v021"] // 13 + 1, v106=np.arange(600) % 3)
    file = put(survey.assign(awfactt=110, awfactr=120, awfactu=150))
    result = recognised(tmp_path, file)
    by_area = recognised(tmp_path, file, survey={"file": file, "columns": {"area": "v025"}})
    assert by_area.analysis.survey.columns["all_women_factor"] == ["awfactu"]
    assert_equal(rows_of(result, "residence"), by_area)
    assert rows_of(result, "education").empty and "no all-women factor for “v106”" in noted(result)


@pytest.mark.parametrize(
    ("column", "told"),
    [("absent", "has no column"), ("weight", "different values"), ("blank", "fewer than two")],
)
def test_a_faulty_column_leaves_the_main_analysis_alone(run, column, told):
    survey = women().assign(blank=np.nan)
    result, plain = run(survey, "women", ROLES | {"wealth": column}), run(survey, "women", ROLES)
    assert result.table.equals(plain.table) and result.notices == plain.notices
    assert told in noted(result) and tables.group_rates(result) is None


def test_only_a_gap_beyond_chance_is_clear(run):
    survey = women(count=4000).assign(place=["urban", "rural"] * 2000)
    roles = ROLES | {"residence": "place"}
    assert "no clear gap" in str(who_has_the_births(run(survey, "women", roles))[0])
    survey["births"] *= np.where((survey["place"] == "urban") & (survey.index % 8 > 0), 0, 1)
    result = run(survey, "women", roles)
    assert rows_of(result, "residence")["gap_is_clear"].all()
    assert str(who_has_the_births(result)[0]).startswith("Women in rural areas have more children")


def test_a_thin_group_goes_with_the_next_smallest(run):
    survey = women().assign(wealth=np.repeat([1, 2, 3, 4], [10, 290, 500, 700]))
    result = run(survey, "women", ROLES | {"wealth": "wealth"}, report={"suppress_below": 25})
    assert list(rows_of(result, "wealth").index) == ["3", "4"]


def test_no_total_of_groups_gives_a_hidden_area_away(run):
    survey = with_wealth(women(count=3000, areas=TWO_PROVINCES), 2)
    survey = survey[(survey["area"] != "5101") | (survey.index < 60)]
    settings = {"geography": "indonesia", "report": {"suppress_below": 25}}
    result = run(survey, "women", ROLES | {"wealth": "wealth"}, {"codes": "bps"}, **settings)
    assert set(groups.rates(result)["province"]) == {"Nusa Tenggara Barat", "Nusa Tenggara Timur"}


@pytest.mark.slow
@pytest.mark.parametrize("year", [None, 2014])
def test_groups_are_saved_without_the_microdata(run, tmp_path, year):
    survey = with_wealth(histories()).astype({"wealth": float})
    survey.loc[:2, "wealth"] = np.nan
    result = run(survey, "birth_history", HISTORY | {"wealth": "wealth"}, year=year)
    path = tmp_path / "saved.atlas"
    path.write_bytes(atlas_file.save(result.analysis, Runner(in_folder(tmp_path))))
    with atlas_file.open_analysis(path) as (analysis, runner):
        opened = runner.run(analysis)
        assert tables.to_csv(groups.rates(opened)) == tables.to_csv(groups.rates(result))
        assert noted(opened) == noted(result) and "blank (3)" in noted(opened)


def test_susenas_certificates_are_gathered_into_levels(tmp_path):
    people = bali(clusters=6)
    certificates = ["Tidak punya ijazah SD", "Paket A", "MI", "MTs", "SMK", "D1/D2", "S1"]
    codes = np.random.default_rng(4).integers(1, 8, len(people))
    pyreadstat.write_sav(
        people.assign(R615=np.where(people["R407"] < 5, np.nan, codes)),
        tmp_path / "kor.sav",
        column_labels={name: LABELS[name] for name in people if name in LABELS}
        | {"R615": "Apa ijazah/STTB tertinggi yang dimiliki?"},
        variable_value_labels={"R615": dict(enumerate(certificates, 1))},
    )
    result = recognised(tmp_path, "kor.sav")
    levels = ["no certificate", "primary completed", "lower secondary completed"]
    assert list(rows_of(result, "education", "afr").index) == levels
    assert list(rows_of(result, "education").index)[3:] == ["upper secondary completed", "higher"]


def test_a_stored_yes_or_no_makes_two_groups(run, tmp_path):
    women().assign(is_urban=lambda rows: rows["cluster"] > 15).to_parquet(tmp_path / "w.parquet")
    result = run("w.parquet", "women", ROLES | {"residence": "is_urban"})
    assert list(rows_of(result, "residence").index) == ["0", "1"]


def test_a_second_hidden_group_does_not_follow_from_the_other_provinces(run):
    survey = with_wealth(women(count=3000, areas=TWO_PROVINCES))
    is_dropped = (survey["area"] < "52") & (survey["wealth"] == 1) & (survey.index > 90)
    settings = {"geography": "indonesia", "report": {"suppress_below": 25}}
    roles = ROLES | {"wealth": "wealth"}
    result = run(survey[~is_dropped], "women", roles, {"codes": "bps"}, **settings)
    rows = groups.rates(result).query("indicator == 'tfr'")
    is_hidden = pd.crosstab(rows["province"], rows["group"]) == 0
    assert rows_of(result, "wealth", province="Bali").index.isin(["2", "3"]).all()
    assert is_hidden.any(axis=None) and 1 not in {*is_hidden.sum(), *is_hidden.sum(axis=1)}
