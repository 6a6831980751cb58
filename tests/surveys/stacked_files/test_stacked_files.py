"""Birth histories in other calendars, and with rounds or countries stacked in one file."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from fertility_atlas.files.locations import in_folder
from fertility_atlas.pipeline.runner import Runner
from tests.helpers import HISTORY, notices_text
from tests.surveys.simulated import dhs, in_calendar, mics

YEARS = (2014, 2015, 2016)  # of `dhs`, whose fieldwork is in late 2016
# Months ahead of the Gregorian century month code, as the DHS Program's guide gives them.
AHEAD = {"ET7": -92, "NP7": 681, "AF7": -255}


def years_of_rounds(result, folder):
    rounds = Runner(in_folder(folder)).rounds(result.analysis, result.analysis.survey)
    return [found.year for found in rounds]


@pytest.mark.parametrize("survey", AHEAD)
@pytest.mark.parametrize("converted", ["nothing", "the dates", "the dates and v007"])
def test_another_calendar_is_converted_once(analyse, survey, converted):
    local = in_calendar(dhs(), AHEAD[survey]).assign(v000=survey)
    if survey == "AF7":
        local["v007"] -= 600
    women = {
        "nothing": local,
        "the dates": dhs().assign(v000=survey, v007=local["v007"]),
        "the dates and v007": dhs().assign(v000=survey),
    }[converted]
    result = analyse(women)
    assert result.problem.years == YEARS
    assert result.overall == approx(analyse(dhs()).overall)
    assert ("calendar" in notices_text(result)) == (converted == "nothing")


def test_a_calendar_may_be_named_and_serves_a_layout_given_by_hand(run):
    women = in_calendar(dhs(), -92).rename(columns={"v024": "area"})
    assert run(women, "birth_history", HISTORY).problem.years == (2006, 2007, 2008)
    assert run(women, "birth_history", HISTORY, {"calendar": "ethiopian"}).problem.years == YEARS


@pytest.mark.parametrize(("ahead", "year"), [(681, 2073), (6516, 2559), (6516 - 7200, 2559)])
def test_a_mics_of_nepal_or_thailand_with_its_file_of_births(analyse, put, ahead, year):
    women, births = mics(in_calendar(dhs(), ahead))
    result = analyse(women.assign(WM6Y=year), {"births": put(births, "bh.csv")})
    assert (result.problem.years, result.overall) == (YEARS, approx(analyse(dhs()).overall))


@pytest.mark.slow
def test_yearly_rounds_read_by_hand_are_warned_of_and_the_remedy_works(analyse, run):
    both = pd.concat([dhs(2, months_later=-12), dhs()]).rename(columns={"v024": "area"})
    assert "the column of interview dates, v008" in notices_text(
        run(both, "birth_history", HISTORY)
    )
    mended = run(both, "birth_history", HISTORY | {"year": "v008"})
    assert mended.overall == approx(analyse(dhs()).overall)


@pytest.mark.parametrize("form", ["same clusters", "new clusters", "over New Year", "in Nepal"])
@pytest.mark.slow
def test_yearly_rounds_are_told_apart(analyse, tmp_path, form):
    later = 3 if form == "over New Year" else 0
    rounds = [dhs(seed, months_later=later + 12 * (seed - 3)) for seed in (1, 2, 3)]
    rounds = [women.assign(v022=women["v021"] % 4 + 1) for women in rounds]
    if form == "new clusters":
        rounds = [women.assign(v021=women["v021"] + 100 * k) for k, women in enumerate(rounds)]
    stacked = pd.concat(rounds)
    result = analyse(in_calendar(stacked, 681) if form == "in Nepal" else stacked)
    assert years_of_rounds(result, tmp_path) == [2014, 2015, 2016]
    alone = analyse(rounds[-1]).table
    assert result.table[["direct", "direct_se"]].to_numpy() == approx(
        alone[["direct", "direct_se"]].to_numpy()
    )


@pytest.mark.slow
def test_fieldwork_that_pauses_and_resumes_elsewhere_is_one_round(analyse, tmp_path):
    resumed = dhs(2, months_later=12).assign(v021=lambda women: women["v021"] + 100, v022=2)
    result = analyse(pd.concat([dhs().assign(v022=1), resumed]))
    assert len(years_of_rounds(result, tmp_path)) == 1
    assert result.problem.evidence.women == 1200


@pytest.mark.slow
def test_a_continuous_survey_has_a_round_a_year(analyse, tmp_path):
    quarters = [dhs(k, 150, 4 * k - 43).assign(v021=k + 1) for k in range(12)]
    assert len(years_of_rounds(analyse(pd.concat(quarters)), tmp_path)) == 4


@pytest.mark.slow
def test_of_two_countries_one_is_read_and_each_remedy_gives_the_other(analyse, run):
    first, second = dhs(1).assign(v000="AA7"), in_calendar(dhs(2), -92).assign(v000="ET7")
    both = pd.concat([first, second])
    wanted = {"AA7": analyse(first).overall, "ET7": analyse(second).overall}
    result = analyse(both)
    assert result.overall == approx(wanted["AA7"])
    assert "only AA was read" in str(result.warnings[0])
    assert 'filter = { "v000" = ["ET7"] }' in str(result.warnings[0])
    other = analyse(both, {"filter": {"v000": ["ET7"]}})
    assert (other.overall, other.problem.years) == (approx(wanted["ET7"]), YEARS)
    compared = analyse(both, {"columns": {"area": "v000"}}).table
    assert compared["direct"].to_dict() == approx(wanted)
    by_hand = run(both, "birth_history", HISTORY | {"area": "v024"})
    doubts = " ".join(map(str, by_hand.problem.evidence.level_in_doubt))
    assert "several countries (column “v000”: AA, Ethiopia), and their rates were pooled" in doubts


@pytest.mark.slow
def test_a_stratum_that_only_the_first_round_has_is_not_used(analyse):
    rounds = [dhs(1, 1200, -60).assign(v022=1, v023=1), dhs(2).assign(v022=np.nan, v023=1)]
    assert analyse(pd.concat(rounds)).analysis.survey.columns["stratum"] == ["v023"]


@pytest.mark.slow
def test_an_ever_married_round_below_a_round_of_all_women_gets_its_factor(analyse):
    all_women = dhs(1, 1200, -60).assign(v020=0, awfactr=np.nan)
    result = analyse(pd.concat([all_women, dhs(2).assign(v020=1, awfactr=125)]))
    assert result.overall == approx(analyse(dhs(2)).overall / 1.25)


@pytest.mark.slow
@pytest.mark.parametrize("year_column", [None, "v007"])
def test_rounds_on_either_side_of_july_get_years_of_their_own(analyse, tmp_path, year_column):
    """Fieldwork from June 2014, August 2015 and May 2016, in the same clusters."""
    stacked = pd.concat([dhs(1, months_later=-12), dhs(2, months_later=-3)])
    stacked = pd.concat([dhs(3, months_later=-26), stacked])
    result = analyse(stacked, {"columns": {"year": year_column}} if year_column else None)
    first, second, third = years_of_rounds(result, tmp_path)
    assert (second - first, third - second) == (1, 1)
    assert third in (2015, 2016)


def test_countries_side_by_side_are_not_taken_for_pooled_areas(analyse):
    both = pd.concat([dhs(1).assign(v000="AA7"), dhs(2).assign(v000="BB7")])
    assert analyse(both, {"columns": {"area": "v000"}}).level_in_doubt == ()


def test_the_calendar_and_year_do_not_depend_on_the_order_of_rows(analyse):
    """The first rows have a code for an unknown date."""
    women = in_calendar(dhs(count=3000), AHEAD["ET7"]).assign(v000="ET7")
    women.loc[:1100, ["v008", "v007"]] = 9999
    result = analyse(women, {"missing": {"v008": ["9999"]}, "invalid_rows": "leave_out"})
    assert result.problem.years == YEARS


def test_the_title_names_the_country_that_was_read(analyse):
    both = pd.concat([dhs(1).assign(v000="KE7"), dhs(2).assign(v000="NI7")])
    assert analyse(both).title.startswith("Kenya")
    assert analyse(both, {"filter": {"v000": ["NI7"]}}).title.startswith("Niger:")
