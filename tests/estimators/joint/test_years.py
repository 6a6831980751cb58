"""Periods, shocks, unseen changes (26), projections (27) and benchmarks (28).

The counts are their expectations, so each truth is known without chance.
"""

import numpy as np
import pytest
from pytest import approx

from estimators.joint.posterior.summaries import Rates
from tests.estimators.joint.worlds import FIRST, SCHEDULE, counted, fit_counts, official

AREAS, TFR = 11, 5 * SCHEDULE.sum()
EVERYWHERE = np.full((1, AREAS), 1 / AREAS)
LEVELS = np.linspace(0.85, 1.15, AREAS)


def round_of(year, times=1, women=20_000, **labels):
    women = np.broadcast_to(women, AREAS)
    return counted(np.outer(LEVELS * women, SCHEDULE * times), women, year, **labels)


def overall(rates, year, measure="tfr"):
    return rates.mean(measure, [FIRST + year], EVERYWHERE).mean.item()


def added_sd(posterior, weights):
    """What the common errors add to each area's sum."""
    parts = weights * posterior.rates
    return np.sqrt(sum(np.vecdot(parts, each.loading) ** 2 for each in posterior.common_errors))


def change_weights(rates, start, end, measure="tfr"):
    return rates.weights(measure, [FIRST + end]) - rates.weights(measure, [FIRST + start])


def test_a_period_of_several_years_stands_for_those_years():
    """Taken for its last year, each period would make the rates 5% too high."""
    by_year = np.exp(-0.05 * np.arange(9))
    tables = [round_of(last, by_year[last - 2 : last + 1].mean(), span=3) for last in (2, 5, 8)]
    rates = Rates(fit_counts(tables, AREAS).posterior())
    assert [overall(rates, year) for year in range(9)] == approx(TFR * by_year, rel=0.01)
    period = rates.mean("tfr", FIRST + np.arange(6, 9), EVERYWHERE)
    assert period.mean == approx(TFR * by_year[6:].mean(), rel=0.005)


def test_data_of_one_period_is_one_year_of_the_model():
    assert list(fit_counts([round_of(2, span=3)], AREAS).grid.years) == [FIRST + 2]


def test_a_national_shock_stands_in_its_year_and_leaves_the_others_smooth():
    """Each year has 2,500 births in 11 districts, so its TFR has a sampling error of 2%."""
    by_year = np.where(np.arange(8) == 4, 0.75, 1)
    tables = [round_of(year, times, 500) for year, times in enumerate(by_year)]
    rates = Rates(fit_counts(tables, AREAS).posterior())
    assert [overall(rates, year) for year in range(8)] == approx(TFR * by_year, rel=0.02)


@pytest.fixture(scope="module")
def later_round_in_three_areas():
    later = round_of(4, 0.7, 20_000 * (np.arange(AREAS) < 3))
    earlier = [round_of(year, 0.92**year, 20_000 * (np.arange(AREAS) < 10)) for year in (0, 1)]
    return fit_counts([*earlier, later], AREAS)


def test_a_change_after_an_areas_last_data_is_in_doubt_by_its_whole_size(
    later_round_in_three_areas,
):
    posterior = later_round_in_three_areas.posterior()
    rates = Rates(posterior)
    change = rates.change("tfr", [FIRST + 1], [FIRST + 4])
    added = added_sd(posterior, change_weights(rates, 1, 4))
    assert (change.mean < -0.3).all()
    assert added == approx(np.where(np.arange(AREAS) < 3, 0, -change.mean))
    assert list(change.columns()["upper"] < 0) == [True] * 3 + [False] * 8
    unsurveyed = np.append(np.zeros(3), np.full(8, 1 / 8))[None]
    assert rates.change("tfr", [FIRST + 1], [FIRST + 4], unsurveyed).columns()["upper"] > 0


def test_an_area_with_no_data_counts_as_known_in_the_best_covered_year(later_round_in_three_areas):
    posterior = later_round_in_three_areas.posterior()
    weights = [Rates(posterior).weights("tfr", [FIRST + year]) for year in range(5)]
    assert [added_sd(posterior, each)[-1] > 0 for each in weights] == [1, 0, 1, 1, 1]


def test_a_tfr_is_no_data_on_the_change_of_teenage_births():
    tables = [official(TFR * LEVELS * 0.95**year, year) for year in (0, 3)]
    posterior = fit_counts([*tables, round_of(3, 0.95**3)], AREAS).posterior()
    rates = Rates(posterior)
    teens = rates.change("afr", [FIRST], [FIRST + 3])
    assert added_sd(posterior, change_weights(rates, 0, 3, "afr")) == approx(np.abs(teens.mean))
    assert not added_sd(posterior, change_weights(rates, 0, 3, 25)).any()


def test_a_register_beside_a_survey_is_no_data_on_a_change():
    register = [round_of(year, 0.8 * 0.9**year, source="r", kind="counts") for year in (0, 1, 3)]
    posterior = fit_counts([*register, round_of(3, 0.9**3), round_of(2, 0.9**2)], AREAS).posterior()
    rates = Rates(posterior)
    before_the_survey = rates.change("tfr", [FIRST], [FIRST + 2]).mean
    assert added_sd(posterior, change_weights(rates, 0, 3)) == approx(-before_the_survey)


def one_survey(times, *others):
    labels = {"survey": "one", "kind": "history"}
    tables = [round_of(k, times[k], years_before=6 - k, **labels) for k in range(7)]
    return fit_counts([*tables, *others], AREAS).posterior()


@pytest.mark.parametrize("yearly", [1.05, 0.95])
def test_one_survey_doubts_a_rise_and_not_a_fall(yearly):
    posterior = one_survey(yearly ** np.arange(7))
    rates = Rates(posterior)
    rise = rates.change("tfr", [FIRST], [FIRST + 6]).mean
    assert added_sd(posterior, change_weights(rates, 0, 6)) == approx(rise.clip(0), rel=0.01)
    assert not added_sd(posterior, change_weights(rates, 4, 6)).any()


def test_one_survey_doubts_a_rise_of_teenage_births_while_all_births_fall():
    posterior = one_survey(np.array([1.08] + 6 * [0.95]) ** np.arange(7)[:, None])
    rates = Rates(posterior)
    rise = rates.change("afr", [FIRST], [FIRST + 6]).mean
    assert added_sd(posterior, change_weights(rates, 0, 6, "afr")) == approx(rise)


@pytest.mark.parametrize(("source", "doubted"), [("s", False), ("other", True)])
def test_an_early_round_checks_a_history_only_if_its_level_is_known(source, doubted):
    posterior = one_survey(1.05 ** np.arange(7), round_of(1, 1.05, 9000, source=source))
    assert added_sd(posterior, change_weights(Rates(posterior), 0, 6)).any() == doubted


def test_several_surveys_can_show_a_rise():
    rates = Rates(fit_counts([round_of(k, 1.05**k) for k in range(6)], AREAS).posterior())
    assert (rates.change("tfr", [FIRST], [FIRST + 5]).columns()["lower"] > 0).all()


@pytest.fixture(scope="module")
def steady_fall():
    return fit_counts([round_of(year, np.exp(-0.06 * year)) for year in range(6)], AREAS)


def test_a_projection_halves_the_trend_each_year_and_doubts_what_it_took_away(steady_fall):
    posterior = steady_fall.posterior(3)
    rates, gone_on = Rates(posterior), np.array([0.5, 0.75, 0.875])
    projected = np.log([overall(rates, year) / overall(rates, 5) for year in (6, 7, 8)])
    assert projected == approx(-0.06 * gone_on, abs=0.004)
    for year, taken_away in zip((6, 7, 8), 0.06 * (np.arange(1, 4) - gone_on), strict=True):
        weights = rates.weights("tfr", [FIRST + year])
        relative = added_sd(posterior, weights) / posterior.moments(weights)[0]
        assert relative == approx(np.full(AREAS, 0.6 * taken_away), rel=0.05)


def test_a_benchmark_moves_every_year_and_its_shift_is_an_error_of_the_province(steady_fall):
    before, province = Rates(steady_fall.posterior()), (np.arange(AREAS) > 4).astype(int)
    factor = np.array([1.2, 0.9])[province]
    after = before.benchmarked("tfr", factor, province)
    in_province = (np.arange(2)[:, None] == province) / np.array([[5], [6]])
    for measure, year in (("tfr", FIRST), ("afr", FIRST + 5)):
        for shares, times in ((None, factor), (in_province, np.array([1.2, 0.9]))):
            old, new = (rates.mean(measure, [year], shares) for rates in (before, after))
            assert new.mean == approx(times * old.mean)
            assert new.se == approx(np.hypot(times * old.se, (times - 1) * old.mean), rel=1e-3)
    shifts = np.array([5 * 0.2, 6 * 0.1]) / 11 * before.mean("tfr", [FIRST], in_province).mean
    assert after.mean("tfr", [FIRST], EVERYWHERE).se == approx(np.hypot(*shifts), rel=0.01)


def test_a_benchmark_of_teenage_births_leaves_older_women_alone(steady_fall):
    before = Rates(steady_fall.posterior())
    after = before.benchmarked("afr", np.full(AREAS, 1.5), np.zeros(AREAS, int))
    assert overall(after, 5, "afr") == approx(1.5 * overall(before, 5, "afr"))
    assert after.mean(25, [FIRST]).se == approx(before.mean(25, [FIRST]).se)
    added = 0.5 * 5 * overall(before, 5, "afr") / 1000
    assert overall(after, 5) == approx(overall(before, 5) + added)


def test_a_province_of_one_area_has_that_areas_figures(steady_fall):
    rates = Rates(steady_fall.posterior(3))
    areas, provinces = (rates.mean("afr", [FIRST + 8], shares) for shares in (None, np.eye(AREAS)))
    for name, values in areas.columns().items():
        assert provinces.columns()[name] == approx(values)


def test_the_mean_age_and_its_change_do_not_follow_the_level(steady_fall):
    rates = Rates(steady_fall.posterior())
    mean_age = np.arange(17.5, 50, 5) @ SCHEDULE / SCHEDULE.sum()
    assert overall(rates, 5, "mean_age") == approx(mean_age, abs=0.02)
    assert np.abs(rates.change("mean_age", [FIRST], [FIRST + 5]).mean).max() < 0.05
    doubted = rates.benchmarked("tfr", np.full(AREAS, 2), np.zeros(AREAS, int))
    assert doubted.mean("mean_age", [FIRST]).se == approx(rates.mean("mean_age", [FIRST]).se)
