"""Summed tables as sources: official figures, and births with or without their women."""

import pandas as pd
import pytest
from pytest import approx

from estimators.notices import Refusal
from fertility_atlas.files.locations import in_folder
from fertility_atlas.models.catalogue import request_of
from fertility_atlas.pipeline.automatic_setup import with_files_recognised
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.settings.analysis import validate_analysis
from fertility_atlas.surveys.layout import Holds
from tests.helpers import women
from tests.people import DISTRICTS, across, people, women_aged

AREAS = list(DISTRICTS)
PEOPLE = people()
GROUPS = [f"{age}-{age + 4}" for age in range(15, 50, 5)]
BIRTHS = [300, 1100, 1300, 1000, 600, 180, 20]


@pytest.fixture
def read(tmp_path, put):
    """The rounds of a table that is given with no settings, alone or beside a survey."""

    def go(table, name="table.csv", indicator="tfr", survey=False, population=None, **settings):
        estimator = settings.pop("estimator", "direct")
        sources = [{"file": put(table, name), **settings}]
        if survey:
            sources.append({"file": put(women(areas=AREAS)), "year": 2020})
        document = {"survey": sources, "indicator": indicator, "model": {"estimator": estimator}}
        if population is not None:
            document["auxiliary"] = {"file": put(population, "p.csv"), "columns": {"area": "area"}}
        go.runner = Runner(in_folder(tmp_path))
        go.analysis = with_files_recognised(
            go.runner, validate_analysis(document, "analysis.toml")
        )[0]
        return {
            found.year: found.evidence
            for found in go.runner.rounds(go.analysis, go.analysis.survey)
        }

    return go


def by_area(**columns):
    return pd.DataFrame({"area": AREAS, **columns})


def told(evidence, warnings=False):
    return " ".join(str(said) for said in evidence.notices if said.is_warning or not warnings)


def test_figures_with_no_errors_are_official(read):
    found = read(by_area(tfr=[2.1, 2.4, 1.9]), "supas_2025.csv")[2025]
    assert list(found.areas["direct"]) == [2.1, 2.4, 1.9]
    assert found.areas["variance"].isna().all()
    assert Holds.ERRORS not in request_of(read.analysis).holds
    assert "taken as official" in told(found)
    read(by_area(tfr=2.1, se=0.1))
    assert Holds.ERRORS in request_of(read.analysis).holds


@pytest.mark.parametrize("column", ["batas bawah", "lower_95", "sd_tfr", "vardir"])
def test_errors_that_were_given_no_role_are_warned_of(read, column):
    columns = {"area": "area", "estimate": "tfr"}
    found = read(by_area(tfr=2.1, **{column: 0.2}), layout="area_estimates", columns=columns)[None]
    assert f"seems to give sampling errors: {column}" in told(found, warnings=True)


@pytest.mark.parametrize(
    "table",
    [
        "area,TFR 2020,TFR 2025\n3601,2.4,2.2\n3602,2.6,2.3\n",
        "area,tahun,tfr\n3601,2020,2.4\n3602,2020,2.6\n3601,2025,2.2\n3602,2025,2.3\n",
        "Wilayah,,\n,Angka Kelahiran Total,\n,2020,2025\nPandeglang,2.4,2.2\nLebak,2.6,2.3\n",
        "Total fertility rate\n\narea,2020,2025\n3601,2.4,2.2\n3602,2.6,2.3\n",
    ],
)
def test_official_figures_of_several_years(read, table):
    found = {year: list(one.areas["direct"]) for year, one in read(table).items()}
    assert found == {2020: [2.4, 2.6], 2025: [2.2, 2.3]}


@pytest.mark.parametrize(
    ("heading", "value", "indicator", "measure"),
    [
        ("TFR", 2.3, "afr", "tfr"),
        ("TFR", 2.3, "tfr", None),
        ("ASFR 15-19", 6.0, "tfr", "afr"),
        ("GFR", 70.0, "afr", "gfr"),
        ("estimate", 2.3, "afr", "tfr"),
        ("estimate", 60.0, "afr", None),
        ("estimate", 60.0, "tfr", "afr"),
    ],
)
def test_beside_a_survey_a_table_is_read_as_the_rate_that_it_holds(
    read, heading, value, indicator, measure
):
    columns = {"area": "area", "estimate": heading}
    found = read(
        by_area(**{heading: value}),
        "t.csv",
        indicator,
        True,
        layout="area_estimates",
        columns=columns,
    )[None]
    assert (found.measure, found.overall) == (measure, approx(value))


def test_a_low_afr_beside_a_survey_as_low_is_not_taken_for_a_tfr(read, put):
    read(by_area(estimate=5.0), indicator="afr", survey=True)
    counts = pd.DataFrame({"area": AREAS, "age": "15-19", "births": 6, "women": 1000})
    roles = {"area": "area", "age": "age", "births": "births", "exposure": "women"}
    low = {"file": put(counts, "low.csv"), "layout": "age_counts", "columns": roles}
    analysis = read.analysis.edited({("rounds", 0): low})
    assert read.runner.rounds(analysis, analysis.survey)[0].evidence.measure is None


def test_a_table_alone_is_read_as_the_analysis_says_with_a_warning(read):
    columns = {"area": "area", "estimate": "tfr"}
    found = read(by_area(tfr=2.3), indicator="afr", layout="area_estimates", columns=columns)[None]
    assert found.measure is None
    assert "seems to hold the TFR, but was read as the AFR" in told(found, warnings=True)


def register(form):
    down = pd.DataFrame(
        [(area, *pair) for area in AREAS for pair in zip(GROUPS, BIRTHS, strict=True)],
        columns=["area", "age", "births"],
    )
    open_ended = down.replace({"15-19": "<20", "45-49": "45+"})
    return {
        "ages down": down,
        "open ends": pd.concat([open_ended, by_area(age="Tidak diketahui", births=0)]),
        "ages across": by_area(**dict(zip(GROUPS, BIRTHS, strict=True))),
        "years down": pd.concat([down.assign(year=2019, births=7), down.assign(year=2020)]),
        "years across": down.assign(**{"2019": 7}).rename(columns={"births": "2020"}),
    }[form]


@pytest.mark.parametrize(
    "form", ["ages down", "open ends", "ages across", "years down", "years across"]
)
def test_births_by_age_take_their_women_from_the_table_of_people(read, form):
    name = "births.csv" if "years" in form else "births_2020.csv"
    found = read(register(form), name, population=across(PEOPLE))[2020]
    rates = [n / women_aged(PEOPLE, 15 + 5 * k, 19 + 5 * k) for k, n in enumerate(BIRTHS)]
    assert dict(found.areas["direct"]) == approx(dict(5 * sum(rates)))
    assert "come from p.csv" in told(found)


def test_all_births_are_per_1000_women_aged_15_49(read):
    table = by_area(**{"Jumlah Kelahiran 2019": 4000, "Jumlah Kelahiran 2021": [4500, 5000, 4200]})
    rounds = read(table, survey=True, population=across(PEOPLE))
    found, wanted = rounds[2021], women_aged(PEOPLE, 15, 49)
    assert (list(rounds), found.measure) == ([2019, 2021], "all_births")
    assert dict(found.areas["size"]) == dict(wanted)
    assert dict(found.areas["direct"]) == approx(
        dict(1000 * pd.Series([4500, 5000, 4200], AREAS) / wanted)
    )
    assert "for the year 2020" in told(found)


@pytest.mark.parametrize(
    ("heading", "births", "indicator", "survey", "measure", "oldest"),
    [
        ("births", 4500, "afr", False, "all_births", 49),
        ("births", 300, "afr", False, None, 19),
        ("births", 4500, "gfr", False, None, 44),
        ("births 15-19", 300, "tfr", True, "afr", 19),
        ("births 15-19", 300, "afr", True, None, 19),
    ],
)
def test_whose_births_they_are(read, heading, births, indicator, survey, measure, oldest):
    found = read(by_area(**{heading: births}), "t.csv", indicator, survey, across(PEOPLE))[None]
    assert found.measure == measure
    assert dict(found.areas["size"]) == dict(women_aged(PEOPLE, 15, oldest))


def test_an_area_with_no_women_or_no_births_is_named(read):
    found = read(by_area(births=[4500, None, 4000]), "t.csv", "gfr", False, across(PEOPLE)[:2])[
        None
    ]
    assert list(found.areas.index) == ["3601"]
    assert "left out Lebak, for lack of a number of births" in told(found, warnings=True)
    assert "no women for Kota Cilegon" in told(found, warnings=True)


def test_births_beside_all_people_are_not_read_as_beside_women(read):
    with pytest.raises(Refusal, match=r"“penduduk” seems to count all people\. Add a table"):
        read(by_area(kelahiran=4500, penduduk=240_000), indicator="gfr")


def test_a_population_beside_a_mothers_age_is_women_with_a_warning(read):
    found = read(register("ages down").assign(population=10_000))[None]
    assert found.overall == approx(2.25)
    assert "“population” was taken to count women" in told(found, warnings=True)


def test_rates_per_woman(read):
    rates = register("ages down").assign(asfr=lambda table: table.pop("births") / 10_000)
    assert read(rates)[None].overall == approx(2.25)
    found = read(by_area(afr=0.0305, se=0.0042), indicator="afr")[None]
    assert list(found.areas.iloc[0][["direct", "variance"]]) == approx([30.5, 4.2**2])


def test_a_setting_that_a_summed_table_cannot_apply_is_warned_of(read):
    found = read(register("ages down").assign(women=10_000), shift_ages=True)[None]
    assert "changes nothing: shift_ages" in told(found, warnings=True)


def test_births_at_an_unknown_age_are_counted_in_a_warning(read):
    table = pd.concat([register("ages down"), by_area(age="not stated", births=500)])
    found = read(table, population=across(PEOPLE))[None]
    assert "about 10.0% too low" in told(found, warnings=True)


@pytest.mark.parametrize("mark", [".", ",", " ", "\N{NO-BREAK SPACE}"])
def test_years_and_codes_with_a_thousands_mark(read, mark):
    table = "kode;tahun;tfr\n3.601;2.020;2,4\n3.602;2.020;2,6\n3.601;2.025;2,2\n3.602;2.025;2,3\n"
    table = table.replace(".", mark)
    found = {year: dict(one.areas["direct"]) for year, one in read(table).items()}
    assert found == {2020: {"3601": 2.4, "3602": 2.6}, 2025: {"3601": 2.2, "3602": 2.3}}


COUNTED = {"area": "area", "births": "births", "exposure": "women"}


@pytest.mark.parametrize(
    ("heading", "per_1000", "measure"), [("15-19", 190, None), ("15-49", 80, "all_births")]
)
def test_a_heading_overrules_the_size_of_the_rate(read, heading, per_1000, measure):
    table = by_area(**{f"births {heading}": per_1000}, women=1000)
    assert read(table, "t.csv", "afr", True)[None].measure == measure


def test_teenage_births_beside_estimates_keep_their_meaning(read, put):
    read(by_area(births=30, women=1000), indicator="afr")
    estimates = {
        "file": put(by_area(afr=31, se=4), "estimates.csv"),
        "layout": "area_estimates",
        "columns": {"area": "area", "estimate": "afr", "se": "se"},
    }
    analysis = read.analysis.edited({("rounds",): [estimates]})
    assert read.runner.rounds(analysis, analysis.survey)[0].evidence.measure is None


@pytest.mark.parametrize("column", ["SE", "rse", "variance"])
def test_the_errors_of_a_lone_estimate_must_be_given_their_role(read, column):
    table, columns = by_area(tfr=2.1, **{column: 4}), {"area": "area", "estimate": "tfr"}
    with pytest.raises(Refusal, match=f"“{column}” the role “{column.lower()}”"):
        read(table, layout="area_estimates", columns=columns)
    found = read(table, layout="area_estimates", columns=columns | {column.lower(): column})[None]
    assert found.areas["variance"].notna().all()


def test_another_rates_error_does_not_stop_official_figures(read):
    found = read(by_area(afr=30, se=4, tfr=2.1))[None]
    assert (found.is_official, found.overall) == (True, approx(2.1))


@pytest.mark.parametrize(
    ("columns", "is_guess"),
    [({"TFR": 2.1}, False), ({"estimate": 2.1}, True), ({"TFR urban": 2, "TFR rural": 3}, True)],
)
def test_plain_headings_are_no_guess(analyse, columns, is_guess):
    warnings = analyse(by_area(**columns), model={"estimator": "auto"}).warnings
    assert any("were guessed" in str(warning) for warning in warnings) == is_guess


def test_marital_rates_per_woman_may_be_near_a_half(read):
    rates = register("ages down").assign(asfr=lambda table: table.pop("births") / 2600)
    assert read(rates)[None].overall == approx(5 * sum(BIRTHS) / 2600)


def test_all_births_stay_so_when_the_analyst_turns_to_the_afr(read):
    read(by_area(births=80, women=1000), survey=True)
    analysis = read.analysis.edited({("indicator",): "afr"})
    assert read.runner.rounds(analysis, analysis.survey)[0].evidence.measure == "all_births"


@pytest.mark.parametrize("indicator", ["tfr", "afr", "gfr"])
@pytest.mark.parametrize(("ages", "measure"), [("15-49", "all_births"), ("15-44", "gfr")])
def test_a_registers_women_have_the_ages_of_their_heading_in_every_view(
    read, indicator, ages, measure
):
    table = by_area(**{"births": 80, f"women {ages}": 1000})
    columns = COUNTED | {"exposure": f"women {ages}"}
    found = read(table, indicator=indicator, survey=True, layout="area_counts", columns=columns)
    assert (found[None].measure or indicator) == measure


def test_a_table_is_not_said_to_lack_the_women_that_it_has(read):
    settings = {"layout": "area_counts", "columns": {"area": "area", "births": "births"}}
    with pytest.raises(Refusal, match="If “women” counts them, give it the role “exposure”"):
        read(by_area(births=70, women=1000), indicator="gfr", **settings)
