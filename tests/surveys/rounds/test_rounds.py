"""Several rounds, earlier years, and the year that is reported."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from estimators.notices import Refusal
from fertility_atlas.files.locations import in_folder
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.settings.analysis import from_toml, validate_analysis
from fertility_atlas.surveys import route_steps
from tests.helpers import WOMEN, notices_text, women
from tests.surveys.simulated import bali, dhs

ROLES = {role: role for role in WOMEN.split()}


@pytest.fixture
def yearly(put):
    def survey(year, frame=None, **more):
        file = put(women(year) if frame is None else frame, f"{year}.csv")
        return {"file": file, "layout": "women", "columns": ROLES, "year": year, **more}

    return survey


@pytest.fixture
def evidence(tmp_path):
    """What the recommended model is given."""

    def go(survey, **top):
        analysis = validate_analysis({"survey": survey, "geography": "none", **top}, "")
        return Runner(in_folder(tmp_path)).evidence(analysis)

    return go


@pytest.mark.slow
def test_one_file_with_years_is_the_same_as_a_file_a_year(yearly, evidence, put, run):
    stacked = pd.concat([women(year).assign(tahun=f"Maret {year}") for year in (2018, 2020)])
    one = evidence({"file": put(stacked), "layout": "women", "columns": ROLES | {"year": "tahun"}})
    several = evidence([yearly(2020), yearly(2018)])
    alone = run(women(2020), "women", WOMEN).table
    for found in (one, several):
        assert (found.period, found.years, found.notices) == ((2020,), (2018, 2019, 2020), ())
        assert list(found.areas["variance"]) == approx(list(alone["direct_se"] ** 2))
        births = found.tables["panel"].groupby("year")["births"].sum()
        assert dict(births) == approx(
            {year: women(year).eval("weight * births").sum() for year in (2018, 2020)}
        )


@pytest.mark.slow
def test_the_year_to_report(yearly, analyse, evidence, run):
    rounds = [yearly(2018), yearly(2020)]
    earlier = analyse(rounds, geography="none", year=2018)
    assert earlier.overall == approx(run(women(2018), "women", WOMEN).overall)
    assert "one round alone: 2018.csv" in notices_text(earlier)
    assert from_toml(earlier.analysis.to_toml().encode(), "") == earlier.analysis
    assert evidence(rounds, year=2019).areas["direct"].isna().all()
    with pytest.raises(Refusal, match=r"no survey of 2019\. Choose a year among: 2018, 2020"):
        analyse(rounds, geography="none", year=2019)


@pytest.mark.slow
def test_rounds_that_cannot_go_together_are_named(yearly, evidence, put):
    first = yearly(2018)
    again = first | {"file": put(women(), "again.csv")}
    with pytest.raises(Refusal, match=r"2018\.csv and again\.csv are both of 2018"):
        evidence([first, again])
    assert evidence([first, again | {"programme": "other"}]).years == (2018,)
    with pytest.raises(Refusal, match=r"year cannot be read from again\.csv"):
        evidence([first, again | {"year": None}])
    with pytest.raises(Refusal, match=r"2018\.csv .* no area in common with 2019\.csv"):
        evidence([first, yearly(2019, women(areas="xyz"))])
    undivided = yearly(2019, columns={"age": "age", "births": "births"})
    with pytest.raises(Refusal, match="no area in common"):
        evidence([yearly(2017, women(areas=[5101, 5171])), undivided], geography="indonesia")
    for year, words in (("last", "“last” is not a year"), ("", "no year in 750 rows")):
        frame = women().assign(year=["2018", year] * 750)
        with pytest.raises(Refusal, match=words):
            evidence({"file": put(frame), "layout": "women", "columns": ROLES | {"year": "year"}})


def test_a_new_round_reads_only_its_own_file(yearly, tmp_path, monkeypatch):
    read, real = [], route_steps.run_scan
    monkeypatch.setattr(
        route_steps, "run_scan", lambda *given: read.append(given[0].name) or real(*given)
    )
    runner, rounds = Runner(in_folder(tmp_path)), [yearly(year) for year in (2018, 2019, 2020)]
    for count, indicator in ((2, "tfr"), (3, "tfr"), (3, "afr")):
        runner.evidence(
            validate_analysis(
                {"survey": rounds[:count], "geography": "none", "indicator": indicator}, ""
            )
        )
    assert read == ["2018.csv", "2019.csv", "2020.csv"]


def test_codes_may_change_between_rounds(yearly, evidence):
    before, after = (
        yearly(year, women(year, areas=codes), codes="bps")
        for year, codes in ((2021, [9401, 9402, 9403]), (2023, [9501, 9702, 9403]))
    )
    found = evidence([before, after], geography="indonesia")
    assert found.tables["panel"].groupby("area")["year"].nunique().to_dict() == {
        "9401": 2,
        "9402": 2,
        "9403": 2,
    }


@pytest.mark.slow
def test_a_history_gives_each_earlier_year_until_its_births_break_off(evidence, put):
    sample = dhs(count=3000)
    columns = {"area": "v024", "born": "v011", "interview": "v008", "birth_dates": "b3_*"}
    survey = {"layout": "birth_history", "columns": columns}
    found = evidence(survey | {"file": put(sample)})
    assert (found.period, found.years) == ((2014, 2015, 2016), tuple(range(2007, 2017)))
    dates = sample.filter(like="b3_")
    back, age = dates.rsub(sample["v008"] - 1, axis=0) // 12, dates.sub(sample["v011"], axis=0) / 12
    by_hand = {2016 - k: ((back == k) & (age >= 15)).sum().sum() for k in range(10)}
    assert dict(found.tables["panel"].groupby("year")["births"].sum()) == approx(by_hand)
    earlier = evidence(survey | {"file": "survey.csv"}, year=2013)
    assert earlier.tables["ages"].query("age >= 15")["births"].sum() == approx(by_hand[2013])
    recent = sample.assign(**dates.where(back < 5))
    assert evidence(survey | {"file": put(recent)}).years == tuple(range(2012, 2017))


@pytest.mark.slow
def test_a_roster_gives_the_true_trend_of_its_earlier_years(analyse, tmp_path):
    falling = tuple(1.05 ** np.arange(15))
    result = analyse(bali(clusters=300, level=falling), model={"estimator": "own_children"})
    rounds = Runner(in_folder(tmp_path)).rounds(result.analysis, result.analysis.survey)
    series = rounds[0].past().tables["direct_series"].query("indicator == 'tfr'")
    by_year = np.log(series.groupby("year")["direct"].mean())
    assert list(by_year.index) == list(range(2011, 2021))
    assert np.polyfit(by_year.index, by_year, 1)[0] == approx(-np.log(1.05), abs=0.008)


def test_published_tables_by_year(evidence, put):
    table = "area,year,tfr,se\n" + "".join(
        f"{area},{year},{2.5 - (year - 2018) / 10},0.1\n" for area in "ab" for year in (2018, 2021)
    )
    columns = {"area": "area", "year": "year", "estimate": "tfr", "se": "se"}
    found = evidence({"file": put(table), "layout": "area_estimates", "columns": columns})
    assert list(found.areas["direct"]) == approx([2.2, 2.2])
    assert dict(found.tables["published"].groupby("year")["direct"].mean()) == approx(
        {2018: 2.5, 2021: 2.2}
    )


@pytest.mark.parametrize("roles", [WOMEN, "area age births"])
def test_a_split_deals_out_the_whole_sample(run, roles):
    found = run(women(), "women", roles).problem.evidence
    first, second = (part.tables["ages"].set_index(["area", "age"]) for part in found.split(1, 0.5))
    whole = found.tables["ages"].set_index(["area", "age"])
    assert list(first["births"] + second["births"]) == approx(list(whole["births"]))
    assert first["exposure"].sum() / whole["exposure"].sum() == approx(0.5, abs=0.06)
    assert not np.allclose(first["rate"], second["rate"], rtol=0.1)
