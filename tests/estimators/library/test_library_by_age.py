"""`estimators.recommended` with areas, ages and years: against the application and a truth."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import estimators
from estimators import Refusal
from tests.results.simulated import AGES, YEARS, Country, Source, Study, unmapped

FIGURES = ["estimate", "lower", "upper"]
COUNTS = {"births": "births", "exposure": "women"}
ROLES = COUNTS | {"area": "area", "age": "age", "year": "year"}


@pytest.fixture
def country():
    return Country(unmapped(12), growth=0.96, women=500)


def stacked(sources):
    frames = [source.frame.assign(year=source.settings["year"]) for source in sources]
    return pd.concat(frames, ignore_index=True)


@pytest.fixture
def cells(country):
    return stacked(map(country.register, (2019, 2020, 2022)))


def unobserved(cells, year):
    return cells[cells["year"] == 2019].assign(year=year, births=np.nan, women=np.nan)


def test_it_is_the_applications_model_with_covariates_neighbours_and_a_projection(
    tmp_path, country
):
    study, registers = Study(tmp_path), list(map(country.register, (2019, 2020, 2022)))
    schooling = (20 - 4 * country.tfr(2020)).round().rename_axis("area").reset_index(name="x")
    pairs = pd.DataFrame({"area": country.areas[1:], "neighbour": country.areas[:-1]})
    model = {"covariates": ["x"], "neighbours": study.put(pairs), "project_to": 2024}
    theirs = study.run(*registers, auxiliary=[schooling], model=model).tables

    cells = stacked(registers)
    cells = pd.concat([cells, unobserved(cells, 2024)]).merge(schooling)
    ours = estimators.recommended(cells, **ROLES, covariates="x", neighbours=pairs)
    keys = ["area", "indicator", "year"]
    series, indicators = (
        rows.sort_values(keys)[FIGURES].to_numpy() for rows in (theirs["series"], ours.indicators)
    )
    assert indicators == approx(series, rel=1e-6)
    by_age = ours.table.query("year == 2022").sort_values(["area", "age"])
    assert by_age[FIGURES].to_numpy() == approx(theirs["modelled_ages"][FIGURES].to_numpy())
    assert ours.coefficients["upper"]["x"] < 0


def test_published_estimates_by_year_give_the_applications_series(tmp_path, country):
    tables = [country.estimates(year) for year in (2019, 2021)]
    for table in tables:
        del table.settings["columns"]["sample_size"]
    theirs = Study(tmp_path).run(*(Source(t.frame.iloc[:, :3], t.settings) for t in tables))
    frame = stacked(tables).assign(variance=lambda rows: rows["se"] ** 2)
    ours = estimators.recommended(
        frame, direct="tfr", variance="variance", area="area", year="year"
    )
    latest = ours.table.query("year == 2021")
    assert latest[FIGURES].to_numpy() == approx(theirs.table[FIGURES].to_numpy(), rel=1e-6)


def test_rows_keep_their_order_and_index_and_come_closer_to_the_truth(country, cells):
    cells = pd.concat([cells, unobserved(cells, 2021)]).sample(frac=1, random_state=1)
    labelled = cells.assign(age=[f"{age}-{age + 4}" for age in cells["age"]])
    table = estimators.recommended(labelled, **ROLES).table
    keys = ["area", "age", "year"]
    pd.testing.assert_frame_equal(table[keys], labelled[keys])
    place = (
        country.areas.get_indexer(cells["area"]),
        np.searchsorted(YEARS, cells["year"]),
        np.searchsorted(AGES, cells["age"]),
    )
    truth = 1000 * country.rates[place]
    direct_error, error = ((table[name] - truth).abs().mean() for name in ("direct", "estimate"))
    assert error < 0.5 * direct_error
    assert ((table["lower"] < truth) & (truth < table["upper"])).mean() > 0.9


def test_naming_the_areas_of_a_frame_with_a_row_an_area_changes_no_figure(country):
    frame = country.teenage_births(2020).frame
    pairs = pd.DataFrame({"a": country.areas[1:], "b": country.areas[:-1]})
    named = estimators.recommended(frame, **COUNTS, area="area", neighbours=pairs).table
    indexed = estimators.recommended(frame.set_index("area"), **COUNTS, neighbours=pairs).table
    pd.testing.assert_frame_equal(named.set_index("area"), indexed)
    assert "gamma" in named


def test_an_age_with_no_births_has_a_small_rate_and_error(cells):
    cells.loc[cells["age"] == 45, "births"] = 0
    oldest = estimators.recommended(cells, **ROLES).table.query("age == 45")
    assert oldest["lower"].min() > 0 and oldest["upper"].max() < 1


@pytest.mark.parametrize(
    ("change", "arguments", "words"),
    [
        (None, {"area": None}, "also give area"),
        (None, {"year": None}, "252 rows have the same area, age and year.*give that column too"),
        (None, {"year": None, "age": None}, "252 rows have the same area"),
        (None, {"births": None, "exposure": None, "direct": "births"}, "give births and exposure"),
        (None, {"covariates": "women"}, "several values for one area and year"),
        (None, {"neighbours": pd.DataFrame([["a01", "b"]])}, "not in the column of areas: b"),
        (lambda cells: cells.assign(women=cells["women"] / 1000), {}, "not in thousands"),
        (lambda cells: cells.assign(age=cells["age"] + 1), {}, "not a five-year group"),
        (lambda cells: cells.assign(year=cells["year"] + 0.5), {}, "not a whole one"),
        (lambda cells: cells.replace({"year": {2019: 219}}), {}, "219 to 2022. Check the column"),
        (lambda cells: cells.replace({"area": {"a00": None}}), {}, "“area” has no value in 21"),
        (lambda cells: cells[cells["area"] < "a03"], {}, "at least 4 areas"),
        (lambda cells: pd.concat([cells, unobserved(cells, 2028)]), {}, "too far after"),
        (lambda cells: pd.concat([cells, unobserved(cells, 2018)]), {}, "a year before the data"),
        (lambda cells: cells.assign(births=0), {}, "No area has any birth"),
    ],
)
def test_bad_input_is_refused(cells, change, arguments, words):
    with pytest.raises(Refusal, match=words):
        estimators.recommended(change(cells) if change else cells, **ROLES | arguments)
