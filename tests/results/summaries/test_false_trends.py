"""No trend that the data does not hold, and the trends that it does. All data is simulated."""

import numpy as np
import pytest
from pytest import approx

from fertility_atlas.results.summaries import trends
from fertility_atlas.saved import atlas_file
from tests.results.agreement import FIGURES
from tests.results.simulated import (
    WEIGHT,
    Country,
    Source,
    covered,
    districts,
    told,
    unmapped,
    warned,
)

pytestmark = pytest.mark.slow


def summed_by_cluster(survey):
    women = survey.frame.assign(age=survey.frame["age"] // 5 * 5)
    cells = women.groupby(["area", "cluster", "age"])["births"].agg(births="sum", women="size")
    cells = cells.assign(births=WEIGHT * cells["births"], exposure=WEIGHT * cells["women"])
    cells = cells.assign(exposure_w2=WEIGHT**2 * cells["women"]).reset_index()
    columns = {name: name for name in cells}
    return Source(cells, {"layout": "cell_counts", "columns": columns, "year": 2023})


def test_a_history_that_starts_in_a_january_shows_no_change(study):
    country = Country(unmapped(16))
    result = study.run(country.history(2020, clusters=50, since=2015))
    assert trends.first_year(result) >= 2015
    assert abs(result.table["change"].mean()) < 0.15
    assert covered(result.table, 0, "change_") == 1


def test_a_long_period_stands_for_all_its_years(study):
    country = Country(unmapped(16), growth=0.93)
    result = study.run(country.survey(2017, 80), country.survey(2022, 80, months=48))
    assert result.problem.years == (2019, 2020, 2021, 2022)
    whole, last = country.tfr(*result.problem.years).mean(), country.tfr(2022).mean()
    assert result.table["estimate"].mean() == approx(whole, abs=(whole - last) / 3)


def test_a_later_round_in_one_province_makes_no_clear_change_in_another(study):
    country, bali = Country(districts(51, 52), growth=0.88), districts(51)
    result = study.run(country.survey(2020, 100), country.survey(2023, 100).within(bali))
    directions = trends.directions(result)
    assert set(directions[bali]) == {"fell"} and set(directions.drop(bali)) == {"unclear"}
    assert covered(result.table.drop(bali), 0, "change_") == 1


def test_a_round_in_another_layout_is_the_same_source(study):
    country = Country(unmapped(12), growth=0.95)
    first, second = country.survey(2018, 60), country.survey(2023, 40)
    as_women, as_cells = (study.run(first, later) for later in (second, summed_by_cluster(second)))
    assert as_cells.table[FIGURES].to_numpy() == approx(as_women.table[FIGURES].to_numpy(), 1e-3)
    assert "no year in common" not in told(as_cells)


@pytest.mark.parametrize("year_of_the_copy", [2022, 2023])
def test_a_file_given_twice_counts_once(study, year_of_the_copy):
    survey = Country(unmapped(8)).survey(2022)
    shuffled = Source(survey.frame.sample(frac=1, random_state=1), survey.settings)
    once, twice = study.run(survey), study.run(survey, shuffled.but(year=year_of_the_copy))
    assert "the same data given twice" in warned(twice)
    assert twice.table[FIGURES].to_numpy() == approx(once.table[FIGURES].to_numpy())
    assert "change" not in twice.table


def test_a_table_of_a_surveys_own_estimates_is_no_second_sample(study):
    country = Country(unmapped(12))
    once = study.run(survey := country.survey(2022))
    printed = once.table[["direct", "direct_se"]].round(2).rename_axis("area").reset_index()
    columns = {"area": "area", "estimate": "direct", "se": "direct_se"}
    table = Source(printed, {"layout": "area_estimates", "year": 2022, "columns": columns})
    twice = study.run(table, survey)
    assert "the same data given twice" in warned(twice)
    assert twice.table[FIGURES].to_numpy() == approx(once.table[FIGURES].to_numpy())
    assert "given twice" not in told(study.run(country.estimates(2022), survey))


def test_the_same_clusters_are_noticed_and_new_ones_with_the_same_numbers_are_not(study):
    country = Country(unmapped(8))
    first, again, anew = (country.survey(year) for year in (2020, 2021, 2021))
    weights = country.random.uniform(50, 150, (2, first.frame["cluster"].max() + 1))
    for survey, of_clusters in ((first, weights[0]), (again, weights[0]), (anew, weights[1])):
        survey.frame["weight"] = of_clusters[survey.frame["cluster"]]
    assert "the same clusters" not in told(study.run(first, anew))
    analysis = study.analysis(first, again)
    assert "the same clusters" in warned(study.runner.run(analysis))
    (path := study.folder / "a.atlas").write_bytes(atlas_file.save(analysis, study.runner))
    with atlas_file.open_analysis(path) as (reopened, runner):
        assert "the same clusters" in warned(runner.run(reopened))


def test_omitted_births_in_one_survey_make_no_clear_rise_and_no_stall(study):
    result = study.run(Country(unmapped(12)).history(2020, clusters=60, recalled=0.95))
    assert result.table["change"].min() > 0
    assert set(trends.directions(result)) == {"unclear"} and trends.stalled_areas(result).empty
    assert covered(result.table, 0, "change_") == 1


def test_two_surveys_can_show_a_rise(study):
    country = Country(unmapped(12), growth=1.07)
    result = study.run(country.survey(2018, 100), country.survey(2023, 100))
    assert (trends.directions(result) == "rose").mean() > 0.8
    assert len(trends.stalled_areas(result)) == 12


def test_change_from_chooses_the_first_year_of_a_change(study):
    country = Country(unmapped(10), growth=0.94)
    rounds = [country.register(year) for year in range(2018, 2024)]
    chosen, too_early = (study.run(*rounds, report={"change_from": y}) for y in (2021, 2010))
    for result, start in ((chosen, 2021), (too_early, 2018)):
        truth = country.tfr(2023) - country.tfr(start)
        assert result.table["change"].to_numpy() == approx(truth, abs=0.1)
    assert "Choose a year from 2018 to 2022" in warned(too_early) and not chosen.warnings


def test_a_fall_among_teenagers_alone_is_found(study):
    country = Country(unmapped(11), growth=[0.88, 1, 1, 1, 1, 1, 1])
    result = study.run(*(country.survey(year, 90) for year in range(2019, 2024)), indicator="afr")
    truth = country.afr(2023) - country.afr(2019)
    assert 0.6 < result.table["change"].mean() / truth.mean() < 1.4
    assert covered(result.table, truth, "change_") > 0.8


def test_a_shock_in_one_year_is_not_smoothed_away(study):
    country = Country(unmapped(11))
    country.rates[:, 2021 - 2005] *= 0.75
    result = study.run(*(country.survey(year, 120) for year in range(2019, 2024)))
    series = result.tables["series"].query("indicator == 'tfr'").groupby("year")["estimate"].mean()
    assert series[2021] / series[[2020, 2022]].mean() == approx(0.75, abs=0.125)


def test_a_year_with_no_births_is_data(study):
    country = Country(unmapped(8), women=300)
    rounds = [country.teenage_births(year) for year in (2020, 2021, 2022)]
    rounds[1].frame["births"] = 0
    result = study.run(*rounds, indicator="afr")
    means = result.tables["series"].groupby("year")["estimate"].mean()
    assert means[2021] < 0.7 * means[[2020, 2022]].min() and "No survey covers" not in told(result)


def test_a_projection_is_damped_and_says_that_it_foresees_no_turn(study):
    country = Country(unmapped(10), growth=0.95)
    rounds = [country.register(year) for year in range(2015, 2021)]
    result = study.run(*rounds, model={"project_to": 2025})
    undamped = np.log(country.tfr(2025) / country.tfr(2020)).mean()
    projected = np.log(result.table["projected"] / result.table["estimate"]).mean()
    assert 0.1 < projected / undamped < 0.6
    assert "cannot foresee turns" in told(result)
    assert result.table["p_target_by"].between(0.01, 0.99).all()


def test_a_rare_age_blows_up_no_error(study):
    country = Country(unmapped(12), women=20_000)
    country.rates[:, :, -1] = 2e-6
    rounds = [country.register(year) for year in range(2016, 2024)]
    rounds[3].frame.loc[6, "births"] = 4
    result = study.run(*rounds, model={"project_to": 2028})
    series = result.tables["series"].query("indicator == 'tfr'")
    assert result.table["se"].max() < 0.1 and (series["upper"] / series["lower"]).max() < 2


def test_the_spatial_fay_herriot_has_no_error_far_beyond_the_direct_one(study):
    country = Country(districts(51), spread=0.05)
    for _ in range(8):
        table = study.run(country.estimates(2022), model={"estimator": "spatial_fay_herriot"}).table
        assert (table["se"] < 3 * table["direct_se"]).all()
