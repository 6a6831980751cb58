"""The joint model through the whole product."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from estimators.notices import Refusal
from fertility_atlas.figures.chart_coordinates import visible_layers
from fertility_atlas.figures.charts import trends as figures
from fertility_atlas.files.locations import in_folder
from fertility_atlas.models.recommended import fitting
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.results.provinces import FIGURES
from fertility_atlas.results.summaries import trends
from fertility_atlas.settings.analysis import validate_analysis
from fertility_atlas.text import trends as trend_text
from fertility_atlas.text.method.methods import what_was_done
from geodata import indonesia
from tests.estimators.joint.worlds import FIRST, names, rmse, true_rates
from tests.helpers import notices_text

AUTO = {"estimator": "auto"}
COUNTS = "area year age births exposure"


def bali_and_lombok():
    codes = indonesia.districts().areas.index
    return codes[codes.str[:2].isin(["51", "52"])]


def counts(areas, years=(0, 1, 3), women=4000):
    """The first area rises, and the rest fall."""
    random = np.random.default_rng(1)
    truth = true_rates(random, len(areas), 4, fall=0.06)
    truth[0] *= np.exp(0.16 * np.arange(4))[:, None]
    area, year, age = np.indices(truth.shape).reshape(3, -1)
    exposure = women * (1 + (area == 1) * (age == 6) * 5)  # the second has many older women
    frame = pd.DataFrame({"area": areas[area], "year": FIRST + year, "age": 15 + 5 * age})
    frame = frame.assign(births=random.poisson(exposure * truth.ravel()), exposure=exposure)
    return frame[np.isin(year, years)], truth


@pytest.fixture
def analyse(tmp_path, put):
    frame, truth = counts(bali_and_lombok())
    survey = {"file": put(frame), "layout": "age_counts", "columns": {r: r for r in COUNTS.split()}}
    runner = Runner(in_folder(tmp_path))

    def go(**settings):
        return runner.run(validate_analysis({"survey": survey, **settings}, "analysis.toml"))

    go.truth = truth
    return go


@pytest.mark.slow
def test_one_fit_gives_every_indicator_and_year_and_they_agree(analyse, monkeypatch):
    tfr = analyse()
    monkeypatch.setattr(fitting, "fit_joint", None)
    afr, gap = analyse(indicator="afr"), analyse(year=FIRST + 2)
    ages = tfr.tables["modelled_ages"].pivot(index="area", columns="age", values="estimate")
    assert tfr.table["estimate"].to_numpy() == approx(ages.sum(axis=1) / 200)
    assert afr.table["estimate"].to_numpy() == approx(ages[15])
    series = tfr.tables["series"].set_index(["indicator", "year"]).sort_index()
    for result, year in ((tfr, 3), (gap, 2)):
        figures = series.loc["tfr", FIRST + year][FIGURES].to_numpy(float)
        assert result.table[FIGURES].to_numpy() == approx(figures)
        assert rmse(figures[:, 0], 5 * analyse.truth[:, year].sum(axis=1)) < 0.08
    assert "There is no data for 2013" in " ".join(map(str, what_was_done(gap)))


@pytest.mark.slow
def test_the_area_that_rises_is_named_and_unlikely_to_meet_the_target(analyse):
    result = analyse(model={"project_to": FIRST + 6})
    assert trends.directions(result).iloc[0] == "rose"
    assert (trends.directions(result).iloc[1:] == "fell").mean() > 0.8
    assert list(trends.stalled_areas(result).index) == list(result.table.index[:1])
    chances = result.table["p_target_by"]
    assert chances.iloc[0] == chances.min() < 0.5 < chances.median()
    series = result.tables["series"]
    assert set(series["year"][series["projected"]]) == {FIRST + 4, FIRST + 5, FIRST + 6}
    assert "clearly rose in Jembrana." in " ".join(map(str, trend_text.sentences(result)))
    drawn = [
        layer.name for layer in visible_layers(figures.area_trend(result, result.table.index[0]))
    ]
    assert {"Projection", "Direct", "Replacement (2.1)", "Bali"} <= set(drawn)


def test_a_projection_too_far_is_refused_and_its_remedy_works(analyse):
    with pytest.raises(Refusal, match="2019 or earlier"):
        analyse(model={"project_to": 2020})
    assert analyse(model={"project_to": 2019}).table["projected"].notna().all()


def test_provinces_over_the_years_hold_the_truth_and_match_the_reported_year(analyse):
    result = analyse()
    bali = trends.province_series(result).query("province == 'Bali'")
    weights = result.weights[:9].to_numpy()
    truth = weights @ (5 * analyse.truth[:9].sum(axis=2)) / weights.sum()
    assert bali["estimate"].to_numpy() == approx(truth, rel=0.03)
    assert bali[FIGURES].iloc[-1].tolist() == result.provinces[FIGURES].iloc[0].tolist()
    ages = trends.province_ages(result).query("province == 'Bali'")
    assert ages["estimate"].sum() / 200 == approx(bali["estimate"].iloc[-1])


def test_a_benchmark_moves_the_series_and_the_ages_with_the_estimate(analyse):
    result = analyse(benchmark={"level": "province", "targets": {"Bali": 3.0}})
    series = result.tables["series"].query(f"indicator == 'tfr' and year == {FIRST + 3}")
    assert series["estimate"].to_numpy() == approx(result.table["estimate"])
    assert trends.province_ages(result).query("province == 'Bali'")["estimate"].sum() == approx(600)


def test_births_follow_an_areas_own_age_structure(analyse):
    women = np.array([1, 1, 1, 1, 1, 1, 6])
    found = analyse().fit.rates.births_per_woman("tfr", [FIRST + 3])[1]
    assert found == approx(analyse.truth[1, 3] @ women / women.sum(), rel=0.06)


@pytest.mark.slow
def test_published_tables_by_year_borrow_from_each_other(run):
    random = np.random.default_rng(2)
    truth = 5 * true_rates(random, 60, 4).sum(axis=2)
    births = random.poisson(20 * truth)
    area, year = np.indices(truth.shape).reshape(2, -1)
    table = pd.DataFrame({"area": names(60)[area], "year": FIRST + year})
    table = table.assign(estimate=births.ravel() / 20, se=births.ravel() ** 0.5 / 20)
    every = run(table, "area_estimates", "area year estimate se", model=AUTO)
    last = run(table[year == 3], "area_estimates", "area estimate se", model=AUTO)
    errors = [rmse(fitted.table["estimate"], truth[:, 3]) for fitted in (every, last)]
    assert errors[0] < 0.85 * errors[1]
    assert set(every.tables["series"]["indicator"]) == {"tfr"}


def test_a_mistyped_year_is_refused_before_it_fills_the_memory(run):
    frame = counts(names(8))[0].replace({"year": {FIRST: FIRST - 100}})
    with pytest.raises(Refusal, match="from 1911 to 2014"):
        run(frame, "age_counts", COUNTS, model=AUTO)
    assert run(frame, "age_counts", COUNTS, model=AUTO | {"joint": False}).is_modelled


def test_one_year_gives_ages_but_no_trend_and_says_why_it_projects_nothing(run):
    frame, _ = counts(names(8), years=[0])
    result = run(frame, "age_counts", COUNTS, model=AUTO | {"project_to": FIRST + 2})
    assert trends.has_ages(result) and not trends.has_years(result)
    assert "change" not in result.table and "Nothing was projected" in notices_text(result)


@pytest.mark.slow
def test_thousands_of_areas_still_borrow_from_neighbours(run, put):
    random, side = np.random.default_rng(3), 40
    row, column = np.divmod(np.arange(side**2), side)
    truth = 50 * np.exp(0.3 * (np.sin(row / 4) + np.cos(column / 5)))
    table = pd.DataFrame(
        {"area": names(side**2), "births": random.poisson(truth / 5), "exposure": 200}
    )
    pairs = [
        (k, k + step)
        for k in range(side**2)
        for step, coordinate in ((1, column), (side, row))
        if coordinate[k] < side - 1
    ]
    listed = put(
        pd.DataFrame(names(side**2).to_numpy()[np.array(pairs)], columns=["area", "neighbour"]),
        "next.csv",
    )
    model = AUTO | {
        "neighbours": {"file": listed, "columns": {"area": "area", "neighbour": "neighbour"}}
    }
    ours, old = (
        rmse(
            run(
                table, "area_counts", "area births exposure", model=settings, indicator="afr"
            ).table["estimate"],
            truth,
        )
        for settings in (model, AUTO)
    )
    assert ours < 0.5 * old
