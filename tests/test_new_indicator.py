"""One more entry in the table of indicators is all that a new birth rate needs."""

import io

import numpy as np
import pandas as pd
import pytest

from estimators.indicators import INDICATORS, Indicator
from estimators.notices import Refusal
from fertility_atlas import i18n
from fertility_atlas.export import output_files
from tests.helpers import HISTORY, WOMEN, histories, women

AT_20_24 = Indicator(
    key="asfr_20_24",
    name="Fertility at ages 20-24",
    short="ASFR 20-24",
    unit="births per 1,000 women aged 20-24",
    digits=1,
    ages=(20, 24),
    impossible=600,
)
AT_35_49 = Indicator(
    key="late_fertility",
    name="Fertility at ages 35-49",
    short="Late fertility",
    unit="children per woman",
    digits=2,
    ages=(35, 49),
    sums_ages=True,
)
AREAS = tuple("abcdefgh")


@pytest.fixture(autouse=True)
def added_indicators(monkeypatch):
    for indicator in (AT_20_24, AT_35_49):
        monkeypatch.setitem(INDICATORS, indicator.key, indicator)


def rate_by_hand(rows, first_age):
    """Births per woman and year in one five-year group, by area."""
    in_group = rows[rows["age"].between(first_age, first_age + 4)]
    sums = in_group.groupby("area")[["births", "exposure"]].sum()
    return sums["births"] / sums["exposure"]


# Each source gives the arguments of `run`, and its weighted births and exposure by area and age.
def womens_file():
    survey = women(count=4000, areas=AREAS)
    rows = survey.assign(births=survey["births"] * survey["weight"], exposure=survey["weight"])
    return (survey, "women", WOMEN), rows


def birth_history():
    survey = histories(count=4000)
    survey["area"] = np.array(AREAS)[survey["v021"] % len(AREAS)]
    months = []
    for months_ago in range(1, 37):
        month = survey["v008"] - months_ago
        births = survey.filter(like="b3_").eq(month, axis=0).sum(axis=1)
        months.append(
            survey[["area"]].assign(
                age=(month - survey["v011"]) // 12,
                births=births * survey["v005"],
                exposure=survey["v005"] / 12,
            )
        )
    return (survey, "birth_history", HISTORY), pd.concat(months)


def counts_by_age():
    random = np.random.default_rng(1)
    rows = pd.MultiIndex.from_product([AREAS, range(15, 50, 5)], names=["area", "age"]).to_frame()
    rows["exposure"] = random.integers(500, 3000, len(rows))
    rates = np.tile([0.03, 0.11, 0.13, 0.1, 0.06, 0.02, 0.004], len(AREAS))
    rows["births"] = random.poisson(rows["exposure"] * rates)
    rows = rows.reset_index(drop=True)
    return (rows, "age_counts", "area age births exposure"), rows


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ["direct", "fay_herriot", "auto"])
@pytest.mark.parametrize("source", [womens_file, birth_history, counts_by_age])
def test_a_new_rate_reaches_the_tables_and_the_report(run, source, estimator):
    survey, rows = source()
    result = run(*survey, model={"estimator": estimator}, indicator=AT_20_24.key)
    files = {name: make() for name, make in output_files.outputs(result, tables_only=True).items()}
    estimates = pd.read_csv(io.BytesIO(files["estimates.csv"]), index_col="area").sort_index()
    by_hand = 1000 * rate_by_hand(rows, 20)
    assert list(estimates["direct"]) == pytest.approx(list(by_hand))
    assert estimates["estimate"].notna().all()
    assert estimates["estimate"].mean() == pytest.approx(by_hand.mean(), rel=0.2)
    report = output_files.outputs(result)["report.html"]().decode()
    assert AT_20_24.name in report
    assert AT_20_24.unit in report


@pytest.mark.parametrize("source", [womens_file, birth_history, counts_by_age])
def test_a_new_sum_over_ages_agrees_with_a_count_by_hand(run, source):
    survey, rows = source()
    table = run(*survey, indicator=AT_35_49.key).table.sort_index()
    by_hand = 5 * sum(rate_by_hand(rows, age) for age in (35, 40, 45))
    assert list(table["direct"]) == pytest.approx(list(by_hand))


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ["direct", "auto"])
def test_the_expected_births_of_a_new_sum_are_those_of_its_own_ages(run, put, estimator):
    survey, rows = counts_by_age()
    older = rows[rows["age"] >= 35].groupby("area")[["births", "exposure"]].sum()
    people = put(older["exposure"].rename("women").reset_index(), "women.csv")
    result = run(
        *survey,
        model={"estimator": estimator, "covariates": []},
        indicator=AT_35_49.key,
        population="women",
        auxiliary={"file": people, "columns": {"area": "area"}},
    )
    assert result.table["expected_births"].sum() == pytest.approx(older["births"].sum(), rel=0.05)


@pytest.mark.slow
def test_a_benchmark_of_a_new_rate_moves_its_own_ages_alone(run):
    survey, _rows = counts_by_age()
    settings = {"model": {"estimator": "auto"}, "indicator": AT_20_24.key}
    before, after = (
        run(*survey, **settings, benchmark=benchmark).tables["modelled_ages"]
        for benchmark in ({}, {"level": "nation", "target": 150})
    )
    has_moved = ~np.isclose(before["estimate"], after["estimate"])
    assert set(after["age"][has_moved]) == {20}


def test_a_count_with_no_ages_is_not_read_as_a_new_rate(run):
    counts = pd.DataFrame({"area": AREAS, "births": 50, "exposure": 500})
    survey = (counts, "area_counts", "area births exposure")
    with pytest.raises(Refusal, match="cannot give the indicator asfr_20_24"):
        run(*survey, indicator=AT_20_24.key)
    with pytest.raises(Refusal, match="cannot give the indicator late_fertility"):
        run(*survey, options={"indicator": AT_35_49.key}, indicator="gfr")


def test_an_untranslated_name_is_shown_in_english():
    token = i18n.language.set("id")
    try:
        assert i18n._(INDICATORS["tfr"].name) != INDICATORS["tfr"].name
        assert i18n._(AT_20_24.name) == AT_20_24.name
    finally:
        i18n.language.reset(token)


@pytest.mark.parametrize("ages", [(18, 24), (20, 25), (10, 19), (45, 54), (30, 24)])
def test_ages_that_the_counts_cannot_give_are_refused(ages):
    with pytest.raises(ValueError, match="whole five-year groups"):
        Indicator(key="new", name="New", short="New", unit="births", digits=1, ages=ages)
