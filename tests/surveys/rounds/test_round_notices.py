"""With several rounds, a notice or a refusal says which round it is about."""

import numpy as np
import pandas as pd
import pytest

from estimators.notices import Refusal, note, warning
from fertility_atlas.surveys.evidence import Evidence
from fertility_atlas.surveys.own_children.mother_links import UNLINKED_CHILDREN
from fertility_atlas.surveys.rounds.round_notices import notices_of_rounds
from fertility_atlas.surveys.rounds.survey_round import PastEvidence, Round
from tests.helpers import WOMEN, women

SETTINGS = {"layout": "women", "columns": {role: role for role in [*WOMEN.split(), "year"]}}
FILE = "stacked.csv"


def stacked():
    years = [women(year).assign(year=year) for year in (2018, 2019, 2020)]
    return pd.concat(years, ignore_index=True)


def told(*rounds):
    """The notices of rounds that are given as a file, a year and its notices."""
    return notices_of_rounds(
        [
            Round(file, "", year, Evidence(pd.DataFrame(), np.nan, notices=notices), PastEvidence)
            for file, year, *notices in rounds
        ]
    )


@pytest.mark.parametrize("years", [["2018", "2019", "2020"], ["2018", "2020"]])
def test_the_rows_that_a_filter_leaves_out_are_counted_once_for_the_file(analyse, put, years):
    frame = stacked()
    settings = SETTINGS | {"filter": {"area": ["a", "b"], "year": years}}
    result = analyse(put(frame, FILE), settings, geography="none")
    left_out = (~(frame["year"].astype(str).isin(years) & (frame["area"] != "c"))).sum()
    assert [str(notice) for notice in result.notices if "filter left" in str(notice)] == [
        f"{FILE}: the filter left out {left_out:,} rows."
    ]


def test_a_doubt_names_its_year_and_is_the_same_among_the_warnings(analyse, put):
    frame = stacked()
    frame.loc[frame.index[-200:], "weight"] = -1
    result = analyse(put(frame, FILE), SETTINGS | {"invalid_rows": "leave_out"}, geography="none")
    (doubt,) = result.level_in_doubt
    assert str(doubt).startswith(f"{FILE} (2020), column weight: left out 200 rows")
    assert [notice for notice in result.warnings if "200 rows" in str(notice)] == [doubt]


def test_the_refusal_of_one_round_names_its_year(analyse, put):
    frame = stacked()
    frame.loc[1500, "weight"] = -1
    with pytest.raises(Refusal, match=r"stacked.csv \(2019\), column weight: .* in row 1502\."):
        analyse(put(frame, FILE), SETTINGS, geography="none")


def test_what_holds_for_a_whole_file_names_no_year():
    notice = note("{file} is odd.", file="a.csv")
    assert told(("a.csv", 2018, notice), ("a.csv", 2019, notice), ("b.csv", 2020)) == [notice]


def test_a_notice_with_no_file_is_given_its_rounds_unless_all_have_it():
    notice = warning("It is odd.")
    assert told(("a.csv", 2018, notice), ("b.csv", 2020, notice)) == [notice]
    (named,) = told(("a.csv", 2018, notice), ("b.csv", 2020))
    assert (str(named), named.is_warning) == ("a.csv (2018): It is odd.", True)


def test_a_notice_that_lists_its_rounds_is_not_given_them_twice():
    notice = warning("{rounds} are odd.", rounds=["a.csv (2018)", "a.csv (2019)"])
    assert told(("a.csv", 2018, notice), ("a.csv", 2019, notice), ("b.csv", 2020)) == [notice]


def test_the_areas_stay_where_suppression_finds_them():
    notice = warning("{fault} See {areas}.", fault=note("{file} is odd.", file="a"), areas=["x"])
    (named,) = told(("a", 2018, notice), ("a", 2019), ("a", 2020, notice))
    assert (str(named), named.values["areas"]) == ("a (2018, 2020) is odd. See x.", ["x"])


def test_a_count_that_two_rounds_share_by_chance_is_told_of_each():
    notice = note(UNLINKED_CHILDREN, file="a", count=2, reasons=["none"])
    named = told(("a", 2018, notice), ("a", 2020, notice))
    assert [str(one).split(":")[0] for one in named] == ["a (2018)", "a (2020)"]
