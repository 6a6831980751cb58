"""One posterior behind every figure, and one gate before every output. All data is simulated."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from fertility_atlas.export import tables
from fertility_atlas.models.catalogue import with_indicator_and_year
from fertility_atlas.results.summaries import descriptive
from fertility_atlas.saved import atlas_file
from tests.results import agreement
from tests.results.agreement import FIGURES, Written
from tests.results.simulated import Country, Source, districts, unmapped, warned

pytestmark = pytest.mark.slow


def to_bali(target):
    return {"level": "province", "targets": {"Bali": target}}


@pytest.fixture
def bali():
    return Country(districts(51))


def test_a_benchmark_moves_every_year_and_the_projection_by_one_factor(study, bali):
    rounds, model = (bali.survey(2020), bali.survey(2023)), {"project_to": 2026}
    plain = Written(study.run(*rounds, model=model))
    moved = Written(study.run(*rounds, model=model, benchmark=to_bali(2.7)))
    factor = 2.7 / plain.table("provinces")["estimate"].item()
    before, after = (
        each.table("series").query("indicator != 'mean_age'") for each in (plain, moved)
    )
    assert after["estimate"].to_numpy() == approx(factor * before["estimate"].to_numpy())
    assert moved.model["overall"] == approx(2.7)
    agreement.years_agree(moved)
    agreement.provinces_agree(moved)


def test_a_benchmark_of_the_afr_leaves_older_women_alone(study, bali):
    survey = bali.survey(2023)
    plain = tables.age_rates(study.run(survey, indicator="afr")).query("age > 15")
    moved = study.run(survey, indicator="afr", benchmark=to_bali(48))
    assert moved.provinces["estimate"].item() == approx(48)
    older = tables.age_rates(moved).query("age > 15")
    assert older[FIGURES].to_numpy() == approx(plain[FIGURES].to_numpy())


def test_a_benchmark_in_another_unit_is_warned_of(study, bali):
    survey = bali.survey(2023)
    assert "benchmark" in warned(study.run(survey, benchmark=to_bali(40)))
    assert not study.run(survey, benchmark=to_bali(2.5)).warnings


def test_a_benchmark_of_the_gfr_survives_a_save_that_reports_the_tfr(study, bali):
    of_gfr = study.analysis(bali.survey(2023), indicator="gfr", benchmark=to_bali(85))
    analysis = with_indicator_and_year(of_gfr, "tfr", None)
    (path := study.folder / "a.atlas").write_bytes(atlas_file.save(analysis, study.runner))
    with atlas_file.open_analysis(path) as (reopened, runner):
        pd.testing.assert_frame_equal(runner.run(reopened).table, study.runner.run(analysis).table)


def test_a_provinces_afr_is_weighted_by_its_girls_whatever_is_reported(study, bali):
    bali.rates[:4, :, 0] *= 2.5
    bali.women[:4, 0] *= 4
    result = study.run(bali.survey(2020), bali.survey(2023), auxiliary=[bali.people()])
    written = Written(result)
    weighted = np.average(written.series("afr", [2023])["estimate"], weights=bali.women[:, 0])
    assert written.series("afr", [2023], "province_series")["estimate"].item() == approx(weighted)


def test_a_province_is_the_same_at_any_scale_of_a_rounds_weights(study, bali):
    bali.rates[4:] *= 1.8
    whole, part = bali.survey(2020), bali.survey(2022).within(bali.areas[:4])
    scaled = Source(part.frame.assign(weight=1e5), part.settings)
    found = [study.run(whole, later).provinces[FIGURES].iloc[0] for later in (part, scaled)]
    assert list(found[0]) == approx(list(found[1]))
    assert found[0]["lower"] < bali.tfr(2022).mean() < found[0]["upper"]


@pytest.fixture
def few_older_women():
    """In the first area, only ages 45-49 have under 40 women, and 15-19 the next fewest."""
    country = Country(unmapped(8))
    country.women[:] = 1000
    country.women[0, [0, -1]] = 650, 200
    return country.survey(2022, clusters=50)


def test_a_thin_age_group_is_hidden_and_does_not_follow_from_the_tfr_and_afr(
    study, few_older_women
):
    rates = tables.age_rates(study.run(few_older_women, report={"suppress_below": 40}))
    hidden = rates[(rates["age"] >= 15) & rates["rate"].isna()]
    assert list(hidden["area"]) == ["a00", "a00"] and hidden["se"].isna().all()
    assert 45 in set(hidden["age"]) and 15 not in set(hidden["age"])
    assert hidden["estimate"].notna().all()


def test_a_table_of_all_areas_by_age_is_right_or_lacks_the_row(study, few_older_women):
    whole, gated = (
        descriptive.by_age(study.run(few_older_women, report={"suppress_below": least}))
        .set_index("age")
        .query("age >= 15")
        for least in (0, 40)
    )
    shown = gated.dropna(subset="rate")
    assert 45 not in shown.index and len(shown) >= 5
    for column in ("women", "births", "rate", "births_share"):
        figures = shown[column].dropna()
        assert figures.to_numpy() == approx(whole[column][figures.index].to_numpy()), column


@pytest.mark.parametrize("estimator", ["auto", "direct", "fay_herriot", "poisson_gamma"])
def test_model_json_has_no_statistic_of_a_hidden_figure(study, estimator):
    """But for the fit's own, its statistics are those of the areas that are shown."""
    country = Country(unmapped(12), women=600)
    country.women[0] = 30
    births = country.teenage_births(2022)
    births.frame.loc[0, "births"] = 9
    settings = {"model": {"estimator": estimator}, "report": {"suppress_below": 50}}
    written = Written(study.run(births, indicator="afr", **settings))
    shown, table = births.frame.iloc[1:], written.estimates
    pooled = 1000 * shown["births"].sum() / shown["women"].sum()
    assert written.model["direct_overall"] == approx(pooled)
    telling = table.filter(regex="^(direct.*|gamma|synthetic|births|expected|smr|sample_multiple)$")
    assert telling.iloc[0].isna().all() and telling.iloc[1:].notna().any(axis=None)
    if "smr" in table:  # the others' rows give the rate of all women, the hidden area's among them
        assert np.isnan(table["women"].iloc[0])
    if estimator != "direct":
        gap = (table["estimate"] - table["direct"]).iloc[1:].mean()
        bisector = written.model["diagnostics"]["bisector"]["figures"]
        assert bisector["mean_difference"] == approx(gap)


def test_completeness_hides_a_registers_thin_area(study):
    country = Country(unmapped(12))
    country.women[0] = 8
    sources = country.survey(2022), country.register(2022, 0.8)
    rows = tables.completeness(study.run(*sources, report={"suppress_below": 100}))
    shown = rows.dropna(subset=["registered", *FIGURES], how="all")
    assert list(shown["area"]) == list(country.areas[1:])


@pytest.mark.parametrize(("shown_without_births", "counts"), [([], []), ([1, 2], [2])])
def test_a_warning_of_no_births_does_not_count_a_hidden_area(study, shown_without_births, counts):
    country = Country(unmapped(12), women=600)
    country.women[0] = 30
    births = country.teenage_births(2022)
    births.frame.loc[births.frame.index[[0, *shown_without_births]], "births"] = 0
    settings = {"model": {"estimator": "direct"}, "report": {"suppress_below": 50}}
    result = study.run(births, indicator="afr", **settings)
    for notices in (result.notices, result.outcome.notices):
        of_no_births = [notice for notice in notices if "with no births" in str(notice)]
        assert [notice.values["count"] for notice in of_no_births] == counts
        assert "a00" not in " ".join(map(str, notices))


@pytest.mark.parametrize("estimator", ["auto", "fay_herriot"])
def test_a_benchmark_is_one_step_to_an_estimate_and_changes_no_other(study, bali, estimator):
    survey, model = bali.survey(2022), {"estimator": estimator}
    plain = study.run(survey, model=model)
    moved = study.run(survey, model=model, benchmark=to_bali(1.1 * plain.overall))
    steps = ["covariates", "neighbours", "own_survey"]
    assert moved.parts[steps].to_numpy() == approx(plain.parts[steps].to_numpy())
    ends = moved.overall_before_benchmark + moved.parts.sum(axis=1)
    assert ends.to_numpy() == approx(moved.table["estimate"].to_numpy())
    assert (moved.parts["benchmark"] > 0.1).all()
