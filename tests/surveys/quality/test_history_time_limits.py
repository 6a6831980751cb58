"""A history that lists only some births is read as far as it goes, and gives the whole's rates."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.surveys.quality.populations import HISTORY, LATE, ROSTER, Population

JANUARY_2015, JANUARY_2018 = 1381, 1417
PEOPLE = Population(1)


def told(found):
    return " ".join(map(str, found.notices))


def by_hand(frame, first_month):
    """The TFR from `first_month` of each woman to the month before her interview."""
    births, years = np.zeros(7), np.zeros(7)
    dates = frame.filter(like="child_").to_numpy()
    for back in range(1, 121):
        month = frame["interview"] - back
        group = (month - frame["born"]) // 60 - 3
        seen = (month >= first_month) & (group >= 0)
        born = (dates == month.to_numpy()[:, None]).sum(axis=1)
        births += np.bincount(group[seen], (born * frame["weight"])[seen], 7)
        years += np.bincount(group[seen], frame["weight"][seen] / 12, 7)
    return 5 * (births / years).sum()


def test_a_period_that_reaches_past_the_first_listed_month_stops_there(read):
    cut = PEOPLE.histories(lambda date, _: date >= JANUARY_2018)
    found = read(cut, HISTORY)
    assert "lists births only from 2018-01 on" in told(found)
    assert found.overall == approx(by_hand(cut, JANUARY_2018))
    assert found.women == len(cut)
    assert found.period == (2018, 2019)


def test_a_year_that_is_partly_listed_has_only_its_listed_months(read):
    cut = read(PEOPLE.histories(lambda date, _: date >= JANUARY_2015 + 6), HISTORY).sample.yearly()
    whole = read(PEOPLE.histories(), HISTORY).sample.yearly()
    assert (len(cut), len(whole)) == (5, 10)
    assert cut[3].exposure.sum() == approx(whole[3].exposure.sum())
    assert cut[4].exposure.sum() == approx(whole[4].exposure.sum() / 2, rel=0.03)


@pytest.mark.parametrize(
    ("listed", "words"),
    [
        (lambda date, interview: interview - date < 60, "for the 59 months before each interview"),
        (lambda date, _: (date >= JANUARY_2015) | (date.index % 150 == 0), "from 2015-01 on"),
        (
            lambda date, interview: (date - 1) // 12 >= (interview - 1) // 12 - 5,
            "from January, 5 years before the interview",
        ),
    ],
    ids=["before each interview", "stray earlier dates", "by the year of the interview"],
)
def test_each_kind_of_start_is_found(read, listed, words):
    assert words in told(read(PEOPLE.histories(listed), HISTORY))


def test_a_start_is_found_in_a_small_sample(read):
    small = Population(2, 150).histories(lambda date, _: date >= JANUARY_2015)
    assert "from 2015-01 on" in told(read(small, HISTORY))


@pytest.mark.parametrize(
    "population",
    [
        Population(3, 30, 7.5),
        Population(4, 3000, 0.8, LATE),
        Population(5, 3000, 3, yearly_change=0.07),
        Population(6, 3000, 1.2, LATE, oldest=29),
    ],
    ids=["tiny", "late", "rising", "young"],
)
def test_a_complete_history_has_no_limit(read, population):
    assert " lists " not in told(read(population.histories(), HISTORY))


def test_last_births_alone_are_read_over_twelve_months(read):
    whole = PEOPLE.histories()
    last = whole.drop(columns=whole.filter(like="child_").columns[1:]).assign(child_02=np.nan)
    found = read(last, HISTORY)
    assert "last birth" in told(found) and "last 12 months alone" in told(found)
    assert found.overall == approx(by_hand(last, last["interview"] - 12))
    assert len(found.sample.yearly()) == 1


def test_three_columns_serve_the_recent_years_only(read):
    whole = PEOPLE.histories()
    found = read(whole.drop(columns=whole.filter(like="child_").columns[3:]), HISTORY)
    assert "last 3 births" in told(found)
    assert 3 <= len(found.sample.yearly()) <= 5


def test_full_columns_in_no_order_are_no_sign_of_a_limit(read):
    random, women = np.random.default_rng(1), PEOPLE.women
    dates = women[["interview"]].to_numpy() - random.integers(0, 120, (len(women), 3))
    age = (dates - women[["born"]].to_numpy()) / 12
    born = (age > 17) & (age < 40) & (random.random(age.shape) < 0.6)
    children = pd.DataFrame(np.where(born, dates, np.nan)).add_prefix("child_")
    assert "each woman's" not in told(read(women.join(children), HISTORY))


def test_a_roster_and_a_history_name_their_clusters_alike(analyse):
    keys = [
        analyse(
            frame, settings, {"life_table_level": 25}, geography="none"
        ).problem.evidence.sample.cells
        for frame, settings in ((PEOPLE.roster(), ROSTER), (PEOPLE.histories(), HISTORY))
    ]
    for cells in keys:
        cluster = cells.cluster_keys[cells.cluster]
        assert sorted(cluster) == list(range(1, 201))
        assert list(cells.areas[cells.area]) == [f"area {(key - 1) % 4}" for key in cluster]
