"""Several sources, each trusted for what it knows. All data is simulated."""

import json

import numpy as np
import pytest
from pytest import approx

from estimators.notices import Refusal
from fertility_atlas.export import tables
from fertility_atlas.results.summaries import trends
from fertility_atlas.text.method.methods import what_was_done
from tests.results.agreement import FIGURES
from tests.results.simulated import (
    Country,
    covered,
    districts,
    told,
    unmapped,
    warned,
    without_women,
)

pytestmark = pytest.mark.slow


@pytest.fixture
def country():
    return Country(unmapped(24))


def error(result, truth):
    return np.sqrt(((result.table["estimate"] - truth) ** 2).mean())


def test_official_figures_alone_stand_as_they_are_in_their_year(study):
    country = Country(districts(51), growth=0.97)
    earlier, later = country.official(2020), country.official(2025)
    for source, settings in ((later, {}), (earlier, {"year": 2020})):
        result = study.run(later, earlier, **settings)
        figures = source.frame.set_index("area")["tfr"]
        assert list(result.table["estimate"]) == list(figures)
        assert list(result.table["rank"]) == list(figures.rank(ascending=False, method="min"))
        invented = result.table.filter(regex="^(se|rse|lower|upper|rank_.*|p_.*)$")
        assert invented.isna().all(axis=None) and set(result.table["flags"]) == {"official"}
        assert result.provinces[["lower", "upper"]].isna().all(axis=None)


def test_an_earlier_census_is_carried_forward_by_later_surveys(study):
    country = Country(unmapped(24), growth=0.95, spread=0.2)
    rounds = country.survey(2020), country.survey(2023)
    alone, with_census = study.run(*rounds), study.run(country.official(2020), *rounds)
    assert with_census.problem.years == (2023,)
    assert error(with_census, country.tfr(2023)) < 0.8 * error(alone, country.tfr(2023))
    assert covered(with_census.table, country.tfr(2023)) > 0.85


def test_a_survey_gives_an_official_tfr_its_ages(study, country):
    official = country.official(2022).but(reference=True)
    sources = country.survey(2022, times=0.7), official
    tfr, afr = study.run(*sources), study.run(*sources, indicator="afr")
    assert tfr.table["estimate"].to_numpy() == approx(official.frame["tfr"], rel=0.06)
    assert afr.table["estimate"].mean() == approx(country.afr(2022).mean(), rel=0.2)
    assert covered(afr.table, country.afr(2022)) > 0.85


@pytest.mark.parametrize("by_age", [True, False])
@pytest.mark.parametrize("has_women", [True, False])
def test_a_registers_completeness_is_found_by_area_and_year(study, country, by_age, has_women):
    complete = {2021: np.linspace(0.4, 0.8, 24), 2022: np.linspace(0.5, 1, 24)}
    registers = [country.register(year, share, by_age) for year, share in complete.items()]
    registers = registers if has_women else list(map(without_women, registers))
    surveys = [country.survey(year, clusters=80) for year in complete]
    people = [] if has_women else [country.people()]
    result = study.run(*registers, *surveys, auxiliary=people)
    assert covered(result.table, country.tfr(2022)) > 0.85
    assert result.table["estimate"].mean() == approx(country.tfr(2022).mean(), rel=0.05)
    for year, found in tables.completeness(result).groupby("year"):
        assert covered(found, complete[year]) > 0.8
        assert found["estimate"].mean() == approx(complete[year].mean(), abs=0.05)
        assert np.corrcoef(found["estimate"], complete[year])[0, 1] > 0.85


@pytest.mark.parametrize(
    ("survey_years", "complete"),
    [
        ([2021], {2019: 0.6, 2021: 0.7, 2023: 0.8}),
        ([2020, 2021, 2022], {2020: 0.85, 2021: 0.85, 2022: 0.85, 2023: 0.65}),
        ([2021, 2022], {2021: 0.6, 2022: 0.75}),
    ],
    ids=["registration improves", "the last year's births are not all in", "the surveys disagree"],
)
def test_a_change_in_completeness_is_no_change_in_fertility(study, country, survey_years, complete):
    by_area = np.linspace(0.85, 1.15, 24)
    registers = [country.register(year, share * by_area) for year, share in complete.items()]
    result = study.run(*registers, *(country.survey(year, 60) for year in survey_years))
    assert set(trends.directions(result)) == {"unclear"}
    assert covered(result.table, country.tfr(max(complete))) > 0.8


def test_the_sample_sets_the_level_unless_another_source_is_marked(study, country):
    survey = country.survey(2022, clusters=60).but(file="survey.csv")
    register, truth = country.register(2022, 0.7).but(file="register.csv"), country.tfr(2022).mean()
    usual, marked = study.run(register, survey), study.run(survey, register.but(reference=True))
    for result, file, level in ((usual, "survey.csv", 1), (marked, "register.csv", 0.7)):
        assert result.overall == approx(level * truth, rel=0.07)
        assert f"differ in level, the estimates follow {file}" in told(result)
        assert f"% {'lower' if level == 1 else 'higher'} than that of {file}" in warned(result)
        listed = json.loads(tables.model_json(result))["sources"]
        assert [each["files"] for each in listed if each["sets_level"]] == [[file]]


def test_the_order_of_the_sources_changes_no_figure(study):
    country = Country(districts(51))
    sources = [country.survey(2020), country.official(2021), country.register(2022, 0.8, False)]
    forwards, backwards = study.run(*sources), study.run(*sources[::-1])
    assert backwards.table[FIGURES].to_numpy() == approx(forwards.table[FIGURES].to_numpy(), 1e-4)
    assert backwards.overall == approx(forwards.overall, 1e-4)


def test_two_references_are_refused(study, country):
    sources = [each.but(reference=True) for each in (country.survey(2022), country.official(2022))]
    with pytest.raises(Refusal, match="Keep the mark on one"):
        study.run(*sources)


def test_a_copy_that_is_marked_stays_the_reference(study, country):
    official = country.official(2022, times=1.3)
    result = study.run(country.survey(2022), official, official.but(reference=True))
    assert result.table["estimate"].mean() == approx(official.frame["tfr"].mean(), rel=0.02)


def test_sources_that_agree_bring_no_warning_and_mixed_up_areas_do(study):
    country = Country(unmapped(24), spread=0.25)
    survey, official = country.survey(2022, clusters=100), country.official(2022)
    assert not study.run(survey, official).warnings
    official.frame["area"] = official.frame["area"].to_numpy()[::-1]
    assert "Area by area" in warned(study.run(survey, official))


def test_with_no_shared_year_a_difference_of_level_is_no_clear_change(study, country):
    first, second = country.survey(2019, 80), country.survey(2023, 60, times=0.85)
    result = study.run(first.but(programme="one"), second.but(programme="other"))
    assert "no year in common" in warned(result)
    assert covered(result.table, 0, "change_") == 1
    as_advised = study.run(first.but(programme="one"), second.but(programme="one"))
    assert not as_advised.warnings
    assert as_advised.table["change"].mean() == approx(-0.15 * country.tfr(2019).mean(), abs=0.15)


def test_infants_that_later_rosters_list_are_added(study):
    country = Country(unmapped(16))
    rosters = [country.roster(year, infants_listed=0.82, clusters=90) for year in (2018, 2021)]
    result = study.run(*rosters, model={"life_table_level": 22})
    truth = country.tfr(2021)
    assert result.table["direct"].mean() < 0.88 * truth.mean()
    assert result.table["estimate"].mean() == approx(truth.mean(), rel=0.07)
    assert "infants" in warned(result)


def test_a_table_of_people_weights_the_province_and_gives_the_births(study):
    country = Country(districts(51), spread=0.2)
    result = study.run(country.survey(2020, clusters=200), auxiliary=[country.people()])
    weighted = np.average(result.table["estimate"], weights=country.women.sum(axis=1))
    assert result.provinces["estimate"].item() == approx(weighted)
    births = (country.women * country.by_age(2020)).sum(axis=1)
    assert result.table["expected_births"].to_numpy() == approx(births, rel=0.15)
    ratio = (5 * births.round()) / country.women.sum(axis=1)
    assert result.auxiliary["child_woman_ratio"].to_numpy() == approx(ratio, rel=0.01)


@pytest.mark.parametrize("model", [{"estimator": "direct"}, {"estimator": "fay_herriot"}])
def test_an_estimator_of_one_round_prefers_the_survey_to_a_later_register(study, country, model):
    sources = country.survey(2022), country.register(2023, 0.6)
    result = study.run(*sources, model=model)
    assert result.table["estimate"].mean() == approx(country.tfr(2022).mean(), rel=0.1)
    asked_for = study.run(*sources, model=model, year=2023)
    assert "too low if it misses births" in warned(asked_for)
    assert "reliable" not in set(asked_for.table["reliability"])


def test_a_national_table_is_used_in_the_surveyed_province_and_says_so(study):
    country, bali = Country(districts(51, 52)), districts(51)
    result = study.run(country.survey(2022).within(bali), country.official(2022))
    assert list(result.table.index) == list(bali) and "left out 10 areas" in told(result)


def test_the_methods_say_which_file_each_way_of_counting_is_for(study, country):
    survey = country.survey(2022, clusters=60).but(file="survey.csv")
    result = study.run(survey, country.register(2022, 0.7).but(file="register.csv"))
    account = " ".join(map(str, what_was_done(result)))
    assert "survey.csv: The direct estimates are weighted births" in account
    assert "register.csv: The direct estimates are the file's births" in account
