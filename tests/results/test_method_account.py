"""The account of the method tells only of what the result holds. All data is simulated."""

import pytest

from tests.results.simulated import Country, districts, told


@pytest.mark.parametrize(
    ("areas", "estimator", "is_told"),
    [(9, "direct", True), (6, "direct", False), (1, "direct", False), (6, "auto", True)],
)
def test_weights_are_told_where_a_province_or_the_overall_rate_uses_them(
    study, areas, estimator, is_told
):
    bali = Country(districts(51))
    result = study.run(
        bali.teenage_births(2022).within(bali.areas[:areas]),
        indicator="afr",
        model={"estimator": estimator},
    )
    assert ("each is weighted by" in told(result)) == is_told


@pytest.mark.slow
def test_official_figures_beside_a_survey_have_a_sentence_and_the_survey_is_named(study):
    bali = Country(districts(51))
    account = told(study.run(bali.survey(2022).but(file="women.csv"), bali.official(2022)))
    assert "women.csv: The direct estimates are weighted births" in account
    assert "The official figures have no stated error" in account


@pytest.mark.slow
def test_a_province_far_from_the_sample_is_not_told_to_estimate_more_areas(study):
    result = study.run(Country(districts(51)).teenage_births(2022), indicator="afr", coverage="map")
    assert "are too far from the sample" in told(result)
    assert "Areas to estimate" not in told(result)


@pytest.mark.slow
def test_years_with_no_data_are_not_said_to_have_registered_births(study):
    bali = Country(districts(51))
    result = study.run(bali.survey(2023), bali.register(2019, 0.8), bali.register(2020, 0.8))
    assert "Only registered births are known for 2019–2020," in told(result)


@pytest.mark.slow
def test_a_benchmark_of_the_afr_is_not_said_to_move_other_ages(study):
    benchmark = {"level": "province", "targets": {"Bali": 40}, "of": {"indicator": "afr"}}
    result = study.run(Country(districts(51)).survey(2022), indicator="tfr", benchmark=benchmark)
    assert "The benchmark is of the AFR in" in told(result)
    assert "at those ages in every year, and no other ages" in told(result)
